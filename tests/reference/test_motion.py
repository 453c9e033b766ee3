"""The reference decoder agrees on long interpolation and overlap, in streams with much motion."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import codec
from codec.packet import Packet
from tests.codec.moving_pictures import pan
from tests.reference.frames import TOOL_BITS, C
from tests.reference.steering import steered_stream
from tests.reference.test_reference import (
    FADING,
    FIRST_PRIORS,
    PYRAMID,
    SCREEN,
    SHORT,
    SIDES,
    UNFILTERED,
    compare,
    pairs,
    steered_packets,
)

MOVING = UNFILTERED | SCREEN | FADING
LIVELY = [(C.SKIPPED, 0.4), (C.IS_INTRA, 0.1), (C.MERGED, 0.3), (C.TWO_HYPOTHESES, 0.5)]
LIVELY += [(C.COARSENESS, 0.2), (C.VECTOR_MOVES, 0.8), (C.REFERENCE, 0.5)]
LIVELY += [(C.SPLIT[1:], 0.7), (C.SPLIT_IN_FOUR, 0.3), (C.SPLIT_IN_COLUMNS, 0.5)]
PLAIN = [*LIVELY, (["rare"], 0)]
SCREENS_AND_FADES = [*LIVELY, (["rare"], 0.5)]
FAR_VECTORS = [*PLAIN, (C.VECTOR_LENGTH, 0.9)]
EIGHT_TAPS = MOVING ^ 1 << TOOL_BITS["long_interpolation"]
# As the steered streams, and then the decisions.
MOVING_STREAMS = {
    f"{name} {layout}": ((70, 42, layout, 10), tools, frames, (16, 40), decisions)
    for layout in ("420", "422", "444", "gray")
    for name, tools, frames, decisions in [
        ("plain", MOVING, SHORT, PLAIN),
        ("screens", MOVING, PYRAMID, SCREENS_AND_FADES),
        ("fades", MOVING ^ SCREEN, SHORT, [*LIVELY, (["rare"], 1)]),
        ("far vectors", MOVING, SHORT, FAR_VECTORS),
    ]
} | {
    "all shapes": ((256, 192, "gray", 10), MOVING, PYRAMID, (24, 40), PLAIN),
    "eight taps": ((70, 42, "420", 10), EIGHT_TAPS, PYRAMID, (16, 40), SCREENS_AND_FADES),
    "deep filter": ((70, 42, "420", 10), FIRST_PRIORS, SHORT, (16, 40), [*PLAIN, (C.STRENGTH, 1)]),
}


@cache
def compare_moving(name):
    return compare(steered_packets(list(name.encode()), *MOVING_STREAMS[name]))


@pytest.mark.parametrize("name", MOVING_STREAMS)
def test_streams_with_much_motion_decode_alike(name):
    assert ("overlap", "inter") in compare_moving(name)


@pytest.mark.parametrize("layout", ["420", "422", "444", "gray"])
def test_overlap_meets_screens_fades_and_far_vectors_in_each_layout(layout):
    assert ("no overlap", "screen") in compare_moving(f"screens {layout}")
    assert ("overlap", "fading") in compare_moving(f"fades {layout}")
    assert ("overlap", "far vector") in compare_moving(f"far vectors {layout}")


def test_long_interpolation_decodes_alike_without_overlap():
    tools = MOVING ^ 1 << TOOL_BITS["overlap"]
    met = compare(steered_packets(0, (70, 42, "420", 10), tools, SHORT, (16, 40), PLAIN))
    assert ("12 taps", ("across", 2)) in met


def test_every_case_of_long_interpolation_and_overlap_is_reached():
    extremes = ("far left", "far right", "far above", "far below", "below black", "above white")
    wanted = {
        "4 taps": [*product(("across", "down"), range(16)), *extremes],
        "12 taps": [*product(("across", "down"), range(0, 16, 2)), *extremes],
        "overlap": [
            *product(["top"], (8, 16), SIDES),
            *product(["left"], SIDES, (8, 16)),
            *("skip", "merge", "inter", "limited upwards", "limited downwards"),
            *("after flow", "neighbour with flow", "one hypothesis shared"),
            *("long taps", "eight taps"),
        ],
        "no overlap": ("outside", "intra", "same motion"),
    }
    assert pairs(wanted) - set().union(*map(compare_moving, MOVING_STREAMS)) == set()


@pytest.mark.parametrize("layout", ["420", "422", "444", "gray"])
@pytest.mark.parametrize("preset", ["balanced", "best"])
def test_the_encoders_long_interpolation_and_overlap_decode_alike(preset, layout):
    """Two pans, which change places from one square to the next."""
    rows, columns = np.ogrid[:48, :64]
    frames = []
    slow, fast = (pan(64, 48, 4, layout, 10, speed=speed) for speed in (1, 3))
    for one, other in zip(slow, fast, strict=True):
        luma = np.where((rows // 12 + columns // 12) % 2, one.planes[0], other.planes[0])
        frames.append(replace(one, planes=(luma, *one.planes[1:])))
    met = compare(list(frames | codec.Hybrid(preset=preset, qp=22, screen=False)))
    assert ("overlap", "long taps") in met


def test_interpolation_that_overshoots_16_bits_decodes_alike():
    """It takes a picture that is white where the taps are positive, and black elsewhere."""
    signs = np.resize([1, 1, -1, 1, -1], 64)
    picture = codec.Frame.from_array(np.uint8(255) * (np.outer(signs, signs) > 0), 0)
    (key,) = [picture] | codec.Hybrid(preset="balanced", qp=4, screen=False)
    starts = [key.data, *[(20 << 10 | 7 << 7 | 1).to_bytes(2)] * 3]
    header, random = key.header, np.random.default_rng(0)
    datas = steered_stream(starts, header.format, header.stages[0].attachment, PLAIN, random)
    packets = [Packet(data, index, index == 0, header) for index, data in enumerate(datas)]
    assert ("overshoot", "interpolation") in compare(packets)
