"""The decoder that was written from the specification gives lqv's frames, bit for bit.

Any bytes are a valid frame, so most streams here are random. They go where no encoder would, and
what they cover does not change when the encoder does.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import count, product
from types import SimpleNamespace

import numpy as np
import pytest

import codec
from codec.packet import Packet, StageRecord, StreamHeader
from tests.codec.moving_pictures import pan
from tests.reference import decoder
from tests.reference.common import RangeDecoder, reached
from tests.reference.frames import PRIORS, TOOL_BITS, C
from tests.reference.reconstruction import exact_basis
from tests.reference.steering import steered, steered_stream
from tests.reference.tuning import read_tuning
from tests.reference.weighting import exact_factors

FORMAT_1 = 1023
USUAL_TOOLS = 65535
"""All but `screen`, `fading` and `dither`, which random bytes would seldom call on."""
NO_GRAIN = USUAL_TOOLS ^ 1 << TOOL_BITS["grain"]
SCREEN, FADING, DITHER = (1 << TOOL_BITS[name] for name in ("screen", "fading", "dither"))
TRUE_BLACK = 1 << TOOL_BITS["true_black"]
ONE_QP = FORMAT_1 ^ 1 << TOOL_BITS["block_qp"]
# Each frame's order and layer, in coding order.
PYRAMID = [(0, 0), (8, 0), (4, 1), (2, 2), (1, 7), (3, 7), (6, 2), (5, 4), (7, 7)]
LOW_DELAY = [(0, 0), (1, 2), (2, 1), (3, 2), (4, 0), (5, 2), (0, 3), (1, 0)]
FAR_APART = [(0, 0), (60, 1), (120, 2), (180, 3), (240, 5), (300, 6), (290, 6), (301, 6)]
SHORT = [(0, 0), (2, 0), (1, 1), (3, 1)]
STILLS = [(0, 0)] * 6

# Width, height, layout, bit depth; tools; frames; the range of QPs; the most bytes in a frame.
RANDOM_STREAMS = {
    "pyramid": ((150, 131, "420", 8), FORMAT_1, PYRAMID, (20, 40), 4000),
    "low delay": ((136, 72, "444", 10), FORMAT_1, LOW_DELAY, (10, 36), 4000),
    "far apart": ((192, 128, "gray", 10), FORMAT_1, FAR_APART, (16, 44), 4000),
    "stills": ((128, 128, "420", 10), FORMAT_1, STILLS, (18, 48), 4000),
    "fine": ((64, 64, "gray", 8), FORMAT_1, PYRAMID, (0, 8), 4000),
    "coarse": ((72, 64, "444", 8), FORMAT_1, PYRAMID, (56, 64), 4000),
    "one pixel": ((1, 1, "420", 10), FORMAT_1, PYRAMID, (0, 64), 100),
    "many filters": ((16, 16, "gray", 10), FORMAT_1, SHORT * 20, (8, 24), 400),
    "empty frames": ((24, 16, "420", 10), FORMAT_1, SHORT, (0, 64), 0),
    "empty and coarse": ((16, 16, "420", 10), ONE_QP, SHORT * 2, (44, 64), 0),
    "no tools": ((88, 72, "420", 10), 0, SHORT, (20, 40), 4000),
    "4:2:2": ((139, 77, "422", 10), FORMAT_1, PYRAMID, (16, 44), 4000),
    "pyramid 2": ((150, 131, "420", 8), USUAL_TOOLS, PYRAMID, (20, 40), 4000),
    "low delay 2": ((136, 72, "444", 10), NO_GRAIN, LOW_DELAY, (10, 36), 4000),
    "large 2": ((256, 192, "gray", 8), NO_GRAIN, PYRAMID, (24, 40), 4000),
    "far apart 2": ((192, 128, "gray", 10), NO_GRAIN, FAR_APART, (16, 44), 4000),
    "4:2:2 2": ((131, 67, "422", 10), USUAL_TOOLS, PYRAMID, (16, 44), 4000),
    "fine 2": ((64, 64, "420", 10), NO_GRAIN, PYRAMID, (0, 8), 4000),
    "coarse 2": ((72, 64, "420", 10), USUAL_TOOLS, PYRAMID, (56, 64), 4000),
    "one pixel 2": ((1, 1, "420", 10), USUAL_TOOLS, PYRAMID, (0, 64), 100),
    "true black": ((136, 72, "420", 10), USUAL_TOOLS | TRUE_BLACK, PYRAMID, (20, 40), 4000),
    "many fields": ((16, 16, "420", 10), USUAL_TOOLS, SHORT * 40, (0, 64), 400),
    "empty frames 2": ((24, 16, "420", 10), USUAL_TOOLS, SHORT * 2, (0, 64), 0),
} | {
    f"no {tool}": ((72, 56, "420", 10), USUAL_TOOLS ^ 1 << bit, SHORT, (20, 40), 4000)
    for tool, bit in TOOL_BITS.items()
    if USUAL_TOOLS >> bit & 1
}

# How many 1s the code starts with, at even chances, and whether a 0 follows. Five make a rare bit.
OPENINGS = {"o": (0, True), "s": (5, True), "r": (6, False), "f": (5, False), "b": (10, False)}
"""Ordinary, screen, repeat (in layer 7), fade, and both screen and fade."""
NO_FIELDS = USUAL_TOOLS - sum(1 << TOOL_BITS[t] for t in ("block_qp", "frame_tuning", "fine_qp"))
"""Nothing is read between a frame's kind and its fading."""
ALL_TOOLS = USUAL_TOOLS | SCREEN | FADING
FOUR_KEPT = [(0, 0), (8, 0), (4, 1), (2, 2), *((order, 7) for order in (1, 3, 5, 6, 7))]
STILL_PAIRS = [(0, 0), (1, 7)] * 4
# As above, and then the frames' openings, which go round.
RANDOM_STREAMS |= {
    "screens": ((136, 72, "420", 8), ALL_TOOLS, PYRAMID, (20, 40), 4000, "s"),
    "mixed": ((67, 35, "422", 10), ALL_TOOLS, PYRAMID * 2, (16, 44), 4000, "osoosroor"),
    "mixed low delay": ((40, 40, "444", 8), ALL_TOOLS, LOW_DELAY * 2, (10, 36), 4000, "soo"),
    "only screens": ((72, 40, "422", 10), SCREEN, SHORT, (20, 40), 4000, "s"),
    "one pixel screens": ((1, 1, "420", 10), ALL_TOOLS, PYRAMID, (0, 64), 400, "sssrs"),
    "repeats": ((8, 8, "420", 10), ALL_TOOLS, FOUR_KEPT * 3, (20, 40), 400, "ososrrrrr"),
    "early repeats": ((8, 8, "gray", 8), ALL_TOOLS, STILL_PAIRS, (20, 40), 400, "or"),
    "fades": ((72, 56, "420", 10), NO_FIELDS | FADING, PYRAMID, (16, 44), 4000, "f"),
    "fading screens": ((40, 24, "444", 8), NO_FIELDS | SCREEN | FADING, SHORT, (16, 44), 4000, "b"),
    "all fields": ((8, 8, "420", 10), ALL_TOOLS, SHORT * 10, (0, 64), 200, "os"),
    "empty screens": ((24, 16, "420", 10), ALL_TOOLS, PYRAMID, (0, 64), 0),
    "ramps": ((131, 67, "420", 8), ONE_QP | DITHER, SHORT * 2, (0, 12), 4000),
    "ramps of 10 bits": ((40, 24, "gray", 10), ONE_QP | DITHER, SHORT, (0, 12), 400),
    "ramps and grain": ((16, 16, "gray", 8), ALL_TOOLS | DITHER, SHORT * 10, (0, 12), 200, "o"),
    "ramp screens": ((24, 24, "422", 8), SCREEN | DITHER, FOUR_KEPT * 2, (0, 8), 400, "ososrrrrr"),
    "ramp repeats": ((16, 16, "gray", 8), ALL_TOOLS | DITHER, STILL_PAIRS, (0, 8), 200, "or"),
}

THIRD_TOOLS = ("trellis", "second_priors", "strips", "unit_modes", "wide_angles", "deep_filter")
THIRD_TOOLS += ("long_interpolation", "overlap")
THIRD = sum(1 << TOOL_BITS[tool] for tool in THIRD_TOOLS)
TOOLS_3 = NO_GRAIN | TRUE_BLACK | THIRD
FIRST_PRIORS = TOOLS_3 ^ 1 << TOOL_BITS["second_priors"]
UNFILTERED = FIRST_PRIORS ^ 1 << TOOL_BITS["learned_filter"]
RANDOM_STREAMS |= {
    "pyramid 3": ((86, 75, "420", 8), TOOLS_3, PYRAMID, (20, 40), 4000),
    "4:2:2 3": ((67, 35, "422", 10), TOOLS_3, SHORT, (16, 44), 4000),
    "low delay 3": ((40, 40, "444", 10), TOOLS_3, LOW_DELAY, (10, 36), 4000),
    "screens 3": ((40, 40, "420", 10), TOOLS_3 | SCREEN, SHORT * 2, (20, 40), 4000, "sso"),
    "fine 3": ((32, 32, "420", 10), TOOLS_3, SHORT * 2, (0, 8), 4000),
    "coarse 3": ((32, 32, "420", 10), TOOLS_3, SHORT * 2, (56, 64), 4000),
    # With the thin strips, these reach all of THIRD_CASES, whatever the second priors are.
    "first priors": ((136, 72, "420", 10), FIRST_PRIORS, PYRAMID, (16, 40), 4000),
    "large 3": ((256, 192, "gray", 10), UNFILTERED, PYRAMID, (16, 32), 4000),
    "wide units": ((256, 16, "gray", 10), UNFILTERED, STILLS * 8, (32, 44), 4000),
    "high units": ((16, 256, "422", 10), UNFILTERED, STILLS * 4, (32, 44), 4000),
} | {
    f"no {tool}": ((32, 24, "420", 10), TOOLS_3 ^ 1 << TOOL_BITS[tool], SHORT, (20, 40), 4000)
    for tool in THIRD_TOOLS
}

BACKGROUND = 1 << TOOL_BITS["background"]
CHAIN = [(order, 0) for order in range(12)]
LASTING = ALL_TOOLS | BACKGROUND
RANDOM_STREAMS["lasting screens"] = (8, 8, "420", 10), LASTING, CHAIN * 2, (20, 40), 400, "osoob"


def pairs(cases):
    return {(topic, case) for topic, each in cases.items() for case in each}


def opened_with(data, ones, then_zero):
    bits = 8 * len(data) - ones
    value = int.from_bytes(data) % (1 << bits) | then_zero << bits - 1
    return value.to_bytes(len(data))


def random_packets(seed, format, tools, frames, qps, size, openings=""):
    random = np.random.default_rng(seed)
    record = StageRecord("hybrid", attachment=tools.to_bytes(4, "little").rstrip(b"\0"))
    header, before = StreamHeader(codec.VideoFormat(*format), (record,)), 0
    for index, (order, layer) in enumerate(frames):
        change, before = order and order - before, order
        start = int(random.integers(*qps)) << 10 | layer << 7 | change & 127
        data = random.bytes(size)
        if openings:
            data = opened_with(data, *OPENINGS[openings[index % len(openings)]])
        yield Packet(start.to_bytes(2) + data, index, order == 0, header)


def compare(packets, plug_in=None):
    """Returns the cases that the stream reached."""
    header = packets[0].header
    reached.clear()
    datas = [packet.data for packet in packets]
    expected = decoder.decode(datas, header.format, header.stages[0].attachment, plug_in)
    for threads in 1, 3:
        frames = codec.decode(packets, threads=threads)
        for number, (frame, planes) in enumerate(zip(frames, expected, strict=True)):
            for ours, theirs in zip(frame.planes, planes, strict=True):
                np.testing.assert_array_equal(ours, theirs, f"frame {number}")
    return set(reached)


@cache
def compare_random(name):
    return compare(list(random_packets(list(name.encode()), *RANDOM_STREAMS[name])))


@pytest.mark.parametrize("name", RANDOM_STREAMS)
def test_random_streams_decode_alike(name):
    assert compare_random(name)


@cache
def compare_thin_strips(columns):
    """Units of 64x4 or 4x64 with any mode are too rare to be left to chance."""
    names = "binary_splits quartering edge_blending trellis strips unit_modes wide_angles"
    tools = sum(1 << TOOL_BITS[name] for name in names.split())
    ones = C.SPLIT[5:], C.LUMA_CODED, C.FOUR_UNITS, C.IN_STRIPS, C.FOUR_STRIPS, C.OWN_MODES
    zeros = C.SPLIT[:5], C.SPLIT_IN_FOUR, C.MODE_IS_LIKELY, C.UNIT_MODE_IS_LIKELY
    decisions = [*product(ones, [1]), *product(zeros, [0])]
    decisions += [(C.SPLIT_IN_COLUMNS, columns), (C.STRIPS_ARE_COLUMNS, columns)]
    (packet,) = random_packets(0, (320, 256, "gray", 10), tools, [(0, 0)], (24, 25), 0)
    data = steered(packet.data, packet.header.format, tools, decisions)
    return compare([replace(packet, data=data)])


@pytest.mark.parametrize(("columns", "shape"), [(0, "wide"), (1, "high")])
def test_the_thinnest_strips_decode_alike_at_every_wide_angle(columns, shape):
    wanted = {("wide angle", (shape, 16)), *product(["wide turn"], range(17, 31))}
    assert wanted - compare_thin_strips(columns) == set()


def data_with(case):
    """Random bytes for a key frame without `block_qp`, whose tuning has the case."""
    for seed in count():
        data = np.random.default_rng(seed).bytes(4000)
        coder = RangeDecoder(data, defaultdict(lambda: [32768, 32768, 0]))
        reached.clear()
        read_tuning(SimpleNamespace(coder=coder, planes=range(3)))
        if case in reached:
            return data


@pytest.mark.parametrize(
    "case", [*product(("chroma offset", "deblocking offset"), (-9, 9))], ids=str
)
def test_the_furthest_offsets_decode_alike_at_any_qp(case):
    """They are too rare to be left to chance."""
    tools, data = NO_GRAIN ^ 1 << TOOL_BITS["block_qp"], data_with(case)
    for qp in 0, 30, 63:
        (packet,) = random_packets(0, (72, 72, "420", 10), tools, [(0, 0)], (qp, qp + 1), 0)
        assert case in compare([replace(packet, data=packet.data + data)])


@pytest.mark.parametrize(
    ("layout", "bit_depth", "options"),
    [
        ("420", 8, {"preset": "best", "qp": 22}),
        ("422", 10, {"preset": "best", "grain": True}),
        ("444", 10, {"preset": "realtime"}),
        ("gray", 8, {"quantizer": "scalar"}),
    ],
)
def test_the_encoders_streams_decode_alike(layout, bit_depth, options):
    packets = list(pan(70, 42, 5, layout, bit_depth, speed=3) | codec.Hybrid(**options))
    levels = (
        ("trellis state", (0, 1)) if options.get("preset") == "best" else ("gain class", "sparse")
    )
    assert {("kind", "intra"), levels} <= compare(packets)


# Layers 1 to 3 fill the references, or grow older than the background.
LAYERED = [(0, 0), *((order, (0, 1, 2, 3, 0, 7)[order % 6]) for order in range(1, 25))]
STALE = [(0, 0), (1, 1), *((order, 7 * (order % 2)) for order in range(2, 30))]
HIGH_KEY = [(0, 2), (1, 1), (2, 3), (3, 4), (4, 5), (5, 2), (6, 6), (7, 0), (8, 0), (9, 0)]
PYRAMIDS = [(0, 0), *((8 * n + order, layer) for n in range(5) for order, layer in PYRAMID[1:])]
FAR_REFERENCES = [(C.SKIPPED, 0.2), (C.IS_INTRA, 0.1), (C.MERGED, 0.3), (C.REFERENCE, 0.8)]
"""The priors would hardly ever choose the last reference."""
SELDOM_RENEWED = [(["background"], 0.2)]
# Width, height, layout, bit depth; tools; frames; the range of QPs.
STEERED_STREAMS = {
    "background": ((24, 16, "420", 8), FORMAT_1 | BACKGROUND, CHAIN + STALE * 2, (20, 40)),
    "background layers": ((16, 16, "gray", 10), UNFILTERED | BACKGROUND, LAYERED * 2, (20, 40)),
    "background ahead": ((16, 16, "gray", 8), FORMAT_1 | BACKGROUND, PYRAMIDS + HIGH_KEY, (20, 40)),
}


def steered_packets(
    seed, format, tools, frames, qps, decisions=FAR_REFERENCES + SELDOM_RENEWED, plug_in=None
):
    packets = list(random_packets(seed, format, tools, frames, qps, 0))
    header, random = packets[0].header, np.random.default_rng(seed)
    starts = [packet.data for packet in packets]
    datas = steered_stream(
        starts, header.format, header.stages[0].attachment, decisions, random, plug_in
    )
    return [replace(packet, data=data) for packet, data in zip(packets, datas, strict=True)]


@cache
def compare_steered(name):
    return compare(steered_packets(list(name.encode()), *STEERED_STREAMS[name]))


@pytest.mark.parametrize("name", STEERED_STREAMS)
def test_steered_streams_decode_alike(name):
    assert compare_steered(name)


def test_backgrounds_are_kept_renewed_and_referred_to():
    wanted = {
        "background": ("key frame", "key frame above layer 0", "renewed", "not renewed", "screen"),
        "old background": ("last", "before the last", "replaces the fourth", "left out"),
        "from background": (
            "last",
            "before the last",
            "replaces the fourth",
            "key frame",
            "renewed",
        ),
    }
    met = set().union(compare_random("lasting screens"), *map(compare_steered, STEERED_STREAMS))
    assert pairs(wanted) - met == set()


@pytest.mark.parametrize(
    "options",
    [{"preset": "realtime"}, {"preset": "realtime", "temporal_layers": True}, {"pyramid": 4}],
    ids=str,
)
def test_the_encoders_backgrounds_decode_alike(options):
    """A wall is covered and seen again, and then so is another."""
    walls = (
        np.random.default_rng(0).integers(40, 216, (2, 4, 8), np.uint8).repeat(4, 1).repeat(4, 2)
    )
    pictures = []
    for wall in walls:
        covered = np.where(np.arange(32) < 16, np.uint8(128), wall)
        pictures += [wall] * 2 + [covered] * 10 + [wall] * 4
    frames = [codec.Frame.from_array(picture, pts) for pts, picture in enumerate(pictures)]
    stage = codec.Hybrid(tune="psnr", scene_cuts=False, screen=False, **options)
    met = compare(list(frames | stage))
    assert {*product(["from background"], ("key frame", "renewed"))} <= met


SIDES = (8, 16, 32, 64)
SCREEN_CASES = {
    "inherits": [
        *product(("ordinary", "screen"), ("ordinary", "screen", "repeat"), [True]),
        *[("screen", "ordinary", False), ("ordinary", "screen", False)],
    ],
    "repeat": (0, 1, 2, 3, "past the last", "of grain"),
    "copy vector": ("recent", "new", "level"),
    "copy source": ("behind", "further right", "outside", "not yet there"),
    "copy halves": product((0, 1), repeat=2),
    "painted": product(range(3), ("merge", "inter", "intra", "copy")),
    "guide": ("none", "none in chroma", "u", ("luma", 0, 0), ("luma", 1, 0), ("luma", 1, 1)),
    "colour": ("flat", "stirred flat", "refused", "clear", "new of 8 bits", "new of 10 bits"),
    # Where the shape is 3, the colour above has been offered as that to the left.
    "offer": set(product(range(5), range(4))) - {(3, 3)},
    "fade": ("in", "out", "clipped", "of two hypotheses", "with flow"),
}
SCREEN_CASES = pairs(SCREEN_CASES)
DITHER_CASES = {
    "dither": [("ordinary", 0), ("repeat", 1)],
    "no dither": ("bit depth", "grain", "grain of no strength", "screen", "repeated screen"),
    "dither span": (2, 3, 112, 113),
}
DITHER_CASES = pairs(DITHER_CASES)
TOO_RARE = ("copy source", "copy halves", "offer", "dither span")
"""Random bytes reach only some of these. The conformance streams reach all."""
THIRD_CASES = {
    "trellis state": product(range(8), range(2)),
    "band": product(range(8), range(2)),
    "trellis hood": range(16),
    "trellis group": ["of zeros"],
    "strips": product((False, True), (2, 4), ("columns", "rows")),
    "own modes": (2, 4),
    "wide angle": product(("wide", "high"), (2, 4, 8, 16)),
    "deep plane": range(3),
}
CASES = THIRD_CASES | {
    "block": product(SIDES, SIDES),
    "own qp": (False, True),
    "kind": ("skip", "merge", "inter", "intra", "copy"),
    "mode": range(67),
    "chroma mode": range(3),
    "candidate": [
        *("left", "above", "above right", "below left", "corner"),
        *("temporal", "blend", "far left", "far above", "zero"),
    ],
    "role": range(4),
    "reference": range(4),
    "vector unit": range(3),
    "phase": range(16),
    "four_units": product((False, True), repeat=2),
    "basis_choice": product((False, True), (None, *range(6))),
    "basis": [("dct", 64), *product(("dct", "rising", "falling", "identity"), (4, 8, 16, 32))],
    "gain class": ("zero", "sparse", "whole", "half"),
    "hood": range(16),
    "deblocking": product((1, 2, 3), (2, 4, 8)),
    "luma filters": range(9),
    "chroma filter": (0, 1),
    "wiener class": range(25),
    "chroma offset": (-9, -3, 0),
    "deblocking offset": (-1, 0, 1),
    "fine qp": (False, True),
    "weighting": [(4, 4), (4, 32), (32, 4), *product(SIDES, SIDES)],
    "weighted plane": range(3),
    "flow": product(SIDES, SIDES),
    "strength": range(8),
    "tile": product(range(3), range(2)),
    "learned plane": range(3),
    "grain": range(4),
    "wrap": ("coefficient", "halfway", "sample", "wiener"),
}


def test_the_random_streams_reach_every_case():
    wanted = pairs(CASES)
    wanted |= {each for each in SCREEN_CASES | DITHER_CASES if each[0] not in TOO_RARE}
    met = set().union(*map(compare_random, RANDOM_STREAMS), *map(compare_thin_strips, (0, 1)))
    assert wanted - met == set()


def test_the_context_arrays_fill_a_prior():
    numbers = np.concatenate([np.ravel(array) for array in vars(C).values()])
    assert sorted(numbers) == list(range(len(numbers)))
    assert C.TUNING[0][0] == PRIORS.shape[1]


def test_no_basis_is_near_a_tie():
    for name, size in product(("dct", "rising", "identity"), (4, *SIDES)):
        assert abs(exact_basis(name, size) % 1 - 0.5).min() > 0.0002


def test_no_weighting_factor_is_near_a_tie():
    for w, h in product((4, *SIDES), repeat=2):
        assert abs(exact_factors(w, h) % 1 - 0.5).min() > 0.00009
