import hashlib
import json
from dataclasses import asdict

import numpy as np
import pytest

from codec import Codebook
from codec.hybrid.format.grain import noise_fields
from codec.hybrid.format.residual.weighting import FACTORS
from codec.registry import STAGES
from pipelines import Results, load_plugin, read_lqv, read_packets
from tests.conformance.digest import HERE, STREAMS, digest_frames

ROOT, FILES = HERE.parents[1], HERE / "files"


def test_the_tables_that_streams_depend_on_never_change():
    lines = (HERE / "tables.sha256").read_text(encoding="utf-8").splitlines()
    frozen = {name: sha256 for sha256, name in map(str.split, lines)}
    tables = [*ROOT.glob("codec/**/*.lqvc"), *ROOT.glob("codec/**/*.np[yz]")]
    assert frozen == {
        path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
        for path in tables
    }


@pytest.mark.parametrize(
    ("table", "sha256"),
    [
        (FACTORS.array, "03d0055064e316f12eea9d064a9abc01e79e1601be52c0e033efcbb329f0b8e1"),
        (noise_fields().array, "ef86d5250fc07151f6a8e4837827e91b6bd2cc2ca90cbd9058e818d512940264"),
    ],
    ids=["weighting", "grain"],
)
def test_the_tables_that_follow_from_formulas_never_change(table, sha256):
    assert hashlib.sha256(table.astype("<i2").tobytes()).hexdigest() == sha256


@pytest.mark.parametrize(
    ("kind", "sha256"),
    [
        ("pixels", "82bee8328f7cf0ab"),
        ("residual", "f4a4194a138ae9a0"),
        ("shapes", "34ef78c47c444ddc"),
    ],
)
def test_a_stored_codebook_still_opens(kind, sha256):
    codebook = Codebook.load(FILES / f"{kind}.lqvc")
    assert (codebook.kind, codebook.codewords.shape) == (kind, (16, 16))
    assert hashlib.sha256(codebook.codewords.astype("<i2").tobytes()).hexdigest()[:16] == sha256
    packet, *_ = read_packets(STREAMS / f"own-codebook-{kind}.lqv")
    carried = Codebook.from_bytes(packet.header.stages[1].attachment)
    assert np.array_equal(carried.codewords, codebook.codewords)


@pytest.mark.parametrize(
    ("kind", "stage", "sha256"),
    [
        ("quantizer", "frozen", "0abfb2f518b1b1af5aac0a0488b52285f1d514fb8feed5791c34557d3eb6f4be"),
        (
            "filter",
            "frozen-filter",
            "1539f05455749f8d7ed0f6a2a3dd9967102794fb35a58ce30d86754d0bd1f477",
        ),
    ],
)
def test_a_stored_plug_in_still_opens_its_file(kind, stage, sha256):
    load_plugin(FILES / f"own_{kind}.py")
    try:
        frames = list(read_lqv(FILES / f"own-{kind}.lqv", strict=True))
    finally:
        del STAGES[stage]
    assert digest_frames(frames)["samples"] == sha256


def test_stored_results_still_open_and_give_their_figures(tmp_path):
    stored = json.loads((FILES / "results.json").read_bytes())
    results = Results.load(FILES / "results.json")
    for point, written in zip(results.points, stored["points"], strict=True):
        assert written.items() <= asdict(point).items()
    assert len(stored["bd_rates"]) == 10
    for rate in stored["bd_rates"]:
        again = results.bd_rate(rate["codec"], clip=rate["clip"], metric=rate["metric"])
        assert again.percent == pytest.approx(rate["percent"])
    results.write(tmp_path)
    assert "x264:veryfast" in (tmp_path / "report.html").read_text(encoding="utf-8")
