import hashlib
import io
import json
import os
import subprocess
import sys

import pytest

from bitstream import chunks
from codec.hybrid.format.contexts import PRIOR_COUNT, prior_of
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.tools import SECOND_PRIORS, TOOLS, tools_from_bytes
from codec.registry import STAGES
from codec.video_format import DEPTHS
from pipelines import read_packets
from pipelines.lqv.header import LAYOUTS
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.raw import PIXEL_FORMATS
from tests.conformance.digest import HERE, STREAMS, digest, expected
from tests.reference.test_reference import DITHER_CASES, SCREEN_CASES, compare

EXPECTED = expected()
SIGNS = {
    "frame-tuning": ("deblocking offset", -2),
    "flow": ("flow", (16, 16)),
    "learned-filter": ("learned plane", 0),
    "fine-qp": ("fine qp", True),
    "weighting": ("weighting", (8, 8)),
    "grain": ("grain", 0),
    "screen": ("painted", (0, "intra")),
    "fading": ("fade", "out"),
    "dither": ("dither", ("ordinary", 0)),
}
"""For each tool of format 2, a case that the reference decoder meets only where it acts."""
SCREENS_AND_FADES = (
    *("screen-yuv420p", "screen-yuv422p", "screen-yuv444p10le", "screen-mixed"),
    *("fade-out", "random-repeats", "random-screens"),
)
RAMPS = ("dither-ramps", "random-dither-10-bit", "random-dither-grain", "random-dither-screens")


@pytest.fixture(scope="module")
def packets():
    return [packet for name in EXPECTED for packet in read_packets(STREAMS / name, strict=True)]


def coded_by(stage, packets):
    return [p for p in packets if any(record.name == stage for record in p.header.stages)]


def test_the_streams_are_those_that_were_frozen():
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in STREAMS.iterdir()}
    assert found == {name: entry["file"] for name, entry in EXPECTED.items()}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stream_decodes_as_it_always_has(name):
    assert digest(name, threads=1) == digest(name, threads=3) == EXPECTED[name]["decoded"]


def test_a_processor_without_extensions_decodes_the_same():
    printed = subprocess.check_output(
        [sys.executable, "-m", "tests.conformance.digest"],
        cwd=HERE.parents[1],
        env=os.environ | {"NUMBA_CPU_NAME": "generic"},
    )
    assert json.loads(printed) == {name: entry["decoded"] for name, entry in EXPECTED.items()}


def test_every_built_in_stage_has_a_stream(packets):
    built_in = {name for name, entry in STAGES.items() if isinstance(entry, str)}
    assert {record.name for packet in packets for record in packet.header.stages} == built_in


def test_every_optional_chunk_has_a_stream():
    streams = (io.BytesIO((STREAMS / name).read_bytes()) for name in EXPECTED)
    tags = {chunk.tag for stream in streams for chunk in chunks.ChunkReader(stream)}
    assert tags >= set(range(chunks.OPTIONAL, chunks.ATTACHMENT + 1))


@pytest.mark.parametrize(
    ("coder", "more"), [("hybrid", {"yuv422p", "yuv422p10le"}), ("dpcm", set())]
)
def test_every_pixel_format_has_a_stream(packets, coder, more):
    found = {pixel_format_of(packet.header.format) for packet in coded_by(coder, packets)}
    assert found == set(PIXEL_FORMATS) | more


def test_every_layout_and_depth_has_a_lossless_stream(packets):
    formats = {packet.header.format for packet in coded_by("lossless", packets)}
    assert {format.layout for format in formats} == set(LAYOUTS)
    assert {format.bit_depth for format in formats} == set(DEPTHS)
    assert {format.alpha for format in formats} == {False, True}


@pytest.mark.parametrize("tool", TOOLS)
def test_every_tool_has_streams_with_and_without_it(packets, tool):
    every = [*packets, *read_packets(HERE / "files" / "own-filter.lqv")]
    flags = {s.attachment for packet in every for s in packet.header.stages if s.name == "hybrid"}
    assert {tools_from_bytes(each) & TOOLS[tool].flag for each in flags} == {0, TOOLS[tool].flag}


def cases_in(name):
    """Those that the reference decoder meets, which must also give the same frames."""
    return compare(list(read_packets(STREAMS / f"hybrid-2-{name}.lqv")))


@pytest.mark.parametrize("tool", SIGNS)
def test_a_tool_acts_in_the_stream_that_is_named_for_it(tool):
    cases = cases_in(f"only-{tool}")
    assert {name for name, sign in SIGNS.items() if sign in cases} == {tool}


def test_the_streams_of_screens_and_fades_reach_every_case():
    assert SCREEN_CASES - set().union(*map(cases_in, SCREENS_AND_FADES)) == set()


def test_the_streams_of_ramps_reach_every_case():
    assert DITHER_CASES - set().union(*map(cases_in, RAMPS)) == set()


def test_the_stream_of_black_bars_reaches_every_case():
    cases = compare(list(read_packets(STREAMS / "hybrid-3-true-black.lqv")))
    assert {("wiener rounding", "both ways"), ("black cell", 0), ("black cell", 1)} <= cases


@pytest.mark.parametrize("flag", [0, SECOND_PRIORS])
def test_every_set_of_trained_contexts_has_a_stream(packets, flag):
    def has_flag(packet):
        (record,) = (each for each in packet.header.stages if each.name == "hybrid")
        return tools_from_bytes(record.attachment) & SECOND_PRIORS == flag

    chosen = filter(has_flag, coded_by("hybrid", packets))
    headers = (FrameHeader.from_bytes(packet.data) for packet in chosen)
    assert {prior_of(each.is_key, each.layer, each.qp) for each in headers} == set(
        range(PRIOR_COUNT)
    )
