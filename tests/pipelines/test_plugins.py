import runpy
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from skimage import data

import codec
from bitstream.errors import SettingError
from codec.registry import STAGES, load_installed
from pipelines import Experiment, Results, load_plugin
from pipelines.cli import main
from pipelines.parallel.portable import PortableChain, stages_of

ROOT = Path(__file__).parents[2]
EXAMPLE, CLIP = str(ROOT / "examples/checkerboard.py"), str(ROOT / "testclips/realshort.mp4")


@pytest.fixture(autouse=True)
def forget_stages():
    before = dict(STAGES)
    yield
    STAGES.clear()
    STAGES.update(before)


def test_the_example_finds_the_nearest_point_with_an_even_sum():
    load_plugin(EXAMPLE)
    quantizer = STAGES["checkerboard"]()
    vectors = np.random.default_rng(0).integers(-90, 90, (200, 16)).astype(np.int32)
    found = quantizer.reconstruct(quantizer.quantize(vectors, 8.0).astype(np.int32), 8.0)
    assert not np.any(found.sum(axis=1) % 16)
    # No step of the lattice's shortest kind, two coordinates by one each, leads nearer.
    assert np.all(np.sort(np.abs(found - vectors))[:, -2:].sum(axis=1) <= 8)


def test_the_example_experiment_compares_it_with_e16(tmp_path, capsys, no_plots):
    experiment = str(ROOT / "examples/checkerboard.toml")
    flags = ["--frames=3", "--size=96x72", "--jobs=1", "--out", str(tmp_path)]
    assert main(["rd", experiment, CLIP, *flags]) == 0
    results = Results.load(tmp_path / "results.json")
    rate = results.bd_rate("checkerboard (scale=1.0)")
    assert results.anchor == "e16" and -50 < rate.percent < 100
    assert f"(realshort {rate.percent:+.1f}%)" in capsys.readouterr().out


def test_a_file_needs_its_plugin_to_decode(tmp_path, capsys):
    coded, decoded = str(tmp_path / "a.lqv"), str(tmp_path / "a.y4m")
    flags = ["--frames=2", "--pipeline=checkerboard", "--plugin", EXAMPLE]
    assert main(["encode", CLIP, coded, *flags]) == 0
    del STAGES["checkerboard"]
    assert main(["decode", coded, decoded]) == 1
    assert "'checkerboard', which needs its plug-in" in capsys.readouterr().err
    assert main(["decode", coded, decoded, "--plugin", EXAMPLE]) == 0


def test_workers_find_a_stage_through_its_entry_point(tmp_path, monkeypatch, no_plots):
    shutil.copy(EXAMPLE, tmp_path / "lattices.py")
    (info := tmp_path / "lattices-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lattices\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[lqv.stages]\ncheckerboard = lattices:Checkerboard\n")
    flags = ["--pipeline=checkerboard", "--frames=2", "--size=32x24", "--metric=psnr", "--jobs=1"]
    monkeypatch.syspath_prepend(tmp_path)
    load_installed.cache_clear()
    assert main(["rd", CLIP, *flags, "--out", str(tmp_path)]) == 0
    assert len(Results.load(tmp_path / "results.json").points) == 4


def test_a_packed_chain_needs_neither_plugin_nor_named_file(tmp_path):
    @codec.register
    @dataclass(frozen=True)
    class Lookup(codec.Filter):
        name = "lookup"
        table: str = ""

    plugin, table = Path(shutil.copy(EXAMPLE, tmp_path)), tmp_path / "a,b.txt"
    load_plugin(plugin)
    digests = set()
    for text in ("first", "second"):
        table.write_text(text)
        packed = PortableChain.pack(codec.parse_chain(f"lookup:table='{table}',checkerboard"))
        digests.add(packed.digest())
    assert len(digests) == 2
    plugin.unlink(), table.unlink()
    del STAGES["checkerboard"], STAGES["lookup"]
    with packed.unpacked(qp=30) as chain:
        lookup, coder, quantizer, _ = stages_of(chain)
        assert Path(lookup.table).read_text() == "second"
        assert (coder.qp, quantizer.name) == (30, "checkerboard")


@pytest.fixture
def network(tmp_path):
    """A copy of the example's loop filter, with its weights."""
    shutil.copy(ROOT / "examples/loop_filter.npz", tmp_path)
    return Path(shutil.copy(ROOT / "examples/loop_filter.py", tmp_path))


def halve_weights(network):
    with np.load(path := network.with_suffix(".npz")) as file:
        first, second = file["first"], file["second"]
    np.savez(path, first=first, second=second / 2)


def test_weights_beside_a_plugin_are_watched_and_travel_with_it(network):
    load_plugin(network)
    chain = codec.parse_chain("network")
    packed, (_, weights) = PortableChain.pack(chain), chain.stages[0].loop_filter.layers
    network.with_suffix(".txt").write_text("a file that the plug-in does not name")
    assert PortableChain.pack(chain).digest() == packed.digest()
    halve_weights(network)
    assert PortableChain.pack(chain).digest() != packed.digest()
    with packed.unpacked() as unpacked:
        assert np.array_equal(unpacked.stages[0].loop_filter.layers[1], weights)


def test_a_loop_filter_goes_through_every_command(network, tmp_path, capsys):
    coded, decoded = str(tmp_path / "a.lqv"), str(tmp_path / "a.y4m")

    def outcome(*words):
        STAGES.pop("network", None)
        return main(words), "".join(capsys.readouterr())

    plugin, chain = f"--plugin={network}", "--pipeline=hybrid:wiener=false,network"
    assert outcome("encode", CLIP, coded, "--frames=2", "--size=160x120", chain, plugin)[0] == 0
    assert outcome("decode", coded, decoded, plugin)[0] == 0
    for words, status, text in [
        (("stages", plugin), 0, "network (loop filter): A trained network"),
        (("info", coded), 0, "hybrid,network"),
        (("share", coded), 1, "browsers play only the hybrid coder alone"),
        (("decode", coded, decoded, "-f"), 1, "'network', which needs its plug-in"),
    ]:
        found, said = outcome(*words)
        assert found == status and text in said
    halve_weights(network)
    status, said = outcome("decode", coded, decoded, "-f", plugin)
    assert status == 1 and "network gives other samples here" in said


def test_the_example_learns_a_filter_that_saves_bits_on_another_clip(network, tmp_path, no_plots):
    example = runpy.run_path(str(network))
    astronaut = [codec.Frame.from_array(data.astronaut()[:256, 128:384])]
    np.savez(network.with_suffix(".npz"), **example["train"]([astronaut], rounds=1500))
    del STAGES["network"]
    keys = {"clips": CLIP, "plugins": network, "frames": 1, "qp": [30, 36]}
    results = Experiment.load(ROOT / "examples/loop_filter.toml", **keys).run(tmp_path, jobs=1)
    assert results.bd_rate("network", metric="psnr_y").percent < 0


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f(:", "is not valid Python"),
        ("x = 1\n1 / 0", "failed at line 2: ZeroDivisionError"),
        ("x = 1", "registers no stage"),
    ],
)
def test_a_bad_plugin_is_explained(tmp_path, source, message):
    (tmp_path / "bad.py").write_text(source)
    with pytest.raises(SettingError, match=message):
        load_plugin(tmp_path / "bad.py")
