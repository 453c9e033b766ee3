import io
from pathlib import Path

import numpy as np
import pytest

from bitstream.errors import FormatError
from pipelines import read_packets, share
from pipelines.lqv.survey import survey
from pipelines.web.packing import ENCODING, packed
from tests.conformance.digest import STREAMS
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import Pipe, make_film
from tests.pipelines.web.clips import coded, encoded, flipped, frame_chunks, with_sound


@pytest.fixture
def clip(in_folder):
    Path("clip.lqv").write_bytes(coded())
    return Path("clip.lqv")


def files():
    return sorted(str(path) for path in Path().rglob("*"))


def facts(path):
    return survey(path, 1 << 20)


def test_the_page_goes_beside_the_clip_and_replaces_only_by_force(clip, capsys):
    assert lqv("share clip.lqv") == 0
    page = Path("clip.html").read_bytes()
    assert f"wrote {len(page):,} bytes to clip.html" in capsys.readouterr().err
    assert len(page) - clip.stat().st_size <= 600_000
    Path("clip.html").write_text("mine")
    assert lqv("share clip.lqv") == 1 and Path("clip.html").read_text() == "mine"
    assert lqv("share clip.lqv --force") == 0 and Path("clip.html").read_bytes() == page


def test_packing_adds_under_half_a_percent_and_nothing_that_html_would_change():
    data = np.random.default_rng(0).bytes(3_000_001)
    page = b"".join(packed("clip", io.BytesIO(data)))
    text = page.decode(ENCODING)
    assert len(page) < 1.005 * len(data) and len(text) == len(page) // 2
    assert text.count("<") == 2 * 3 and "\0" not in text and "\r" not in text


def test_a_folder_gets_the_clip_as_it_is_and_keeps_what_else_it_holds(clip):
    assert lqv("share clip.lqv --folder") == 0
    assert files()[1:4] == ["clip-web/clip.lqv", "clip-web/index.html", "clip-web/lqv.js"]
    assert Path("clip-web/clip.lqv").read_bytes() == clip.read_bytes()
    assert Path("clip-web/lqv.js").read_bytes().isascii()
    assert sum(path.stat().st_size for path in Path("clip-web").glob("[il]*")) <= 600_000
    assert lqv("share --player clip-web --folder") == 1
    assert lqv("share --player clip-web --folder -f") == 0 and len(files()) == 5


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "either an .lqv file or --player"),
        ("clip.lqv --player a.html", 2, "either an .lqv file or --player"),
        ("clip.lqv other.lqv", 2, "ends in .html"),
        ("clip.lqv . --folder -f", 2, "is also an input"),
        ("clip.lqv - --folder", 2, "needs the name of a folder"),
        ("-", 2, "name the output"),
        ("clip.lqv clip.lqv --folder -f", 1, "not a folder"),
        ("missing.lqv --folder", 1, "missing.lqv: No such file"),
        (f"{Path(__file__).resolve()} a.html", 1, "not an .lqv file"),
        (f"{STREAMS / 'quincunx-hybrid.lqv'} a.html", 1, "coded with quincunx,hybrid"),
        (f"{STREAMS / 'lossless-screen.lqv'} a --folder", 1, "play only the hybrid"),
        (f"{STREAMS / 'dpcm-e16-range.lqv'} a.html", 1, "coded with dpcm,e16,range"),
    ],
)
def test_a_refusal_names_its_cause_and_leaves_nothing(clip, capsys, line, status, message):
    assert lqv(f"share {line}") == status
    assert message in capsys.readouterr().err
    assert files() == ["clip.lqv"]


def test_python_shares_bytes_and_pipes_alike():
    pages = [io.BytesIO(), io.BytesIO()]
    sizes = [share(coded(), pages[0]).size, share(Pipe(coded(), 999), pages[1]).size]
    assert pages[0].getvalue() == pages[1].getvalue() and sizes == [pages[0].tell()] * 2
    with pytest.raises(FormatError, match="empty"):
        share(b"", io.BytesIO())


def test_damage_is_named_and_kept(clip, capsys):
    clip.write_bytes(flipped(coded(), frame_chunks(coded())[10].offset + 3))
    assert lqv("share clip.lqv --folder") == 3
    assert "damage at byte" in capsys.readouterr().err
    assert Path("clip-web/clip.lqv").read_bytes() == clip.read_bytes()


def test_an_only_header_is_mended(clip):
    clip.write_bytes(flipped(coded(count=3), 9))
    assert lqv("share clip.lqv --folder") == 3
    assert Path("clip-web/clip.lqv").read_bytes() == coded(count=3)
    assert "in the only header" in Path("clip-web/index.html").read_text()


@pytest.mark.parametrize(
    ("codec", "layout", "result"),
    [
        ("aac", "5.1", None),
        ("libmp3lame", "stereo", None),
        ("aac", "7.1", "stereo AAC"),
        ("libopus", "mono", "mono AAC"),
        ("ac3", "5.1", "stereo AAC"),
    ],
)
def test_sound_is_converted_only_if_some_browser_needs_it(in_folder, capsys, codec, layout, result):
    clip = with_sound(Path("a.mkv"), codec, layout=layout)
    assert lqv("share a.lqv --folder") == 0
    copy = Path("a-web/a.lqv")
    assert (copy.read_bytes() == clip.read_bytes()) == (result is None)
    assert [each.data for each in read_packets(copy)] == [each.data for each in read_packets(clip)]
    if result:
        assert result in capsys.readouterr().err and facts(copy)["audio"] == ["aac"]


def test_sound_and_tags_can_be_left_out(in_folder):
    with_sound(Path("a.mkv"), "aac")
    assert lqv("share a.lqv --folder --no-audio") == 0
    assert facts("a-web/a.lqv")["audio_bytes"] == 0
    encoded(make_film(Path("b.mkv")))
    assert lqv("share b.lqv --folder --no-metadata") == 0
    assert (facts("b-web/b.lqv")["tags"], facts("b-web/b.lqv")["subtitles"]) == ({}, ["ass"])
    assert "Picnic" not in Path("b-web/index.html").read_text()
