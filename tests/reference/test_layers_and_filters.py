"""Frame numbers, temporal layers and a user's loop filter, against the reference.

Random bytes would have wrong numbers and checksums, so the streams here are steered.
"""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import codec
from codec.packet import StageRecord
from codec.registry import STAGES
from tests.reference.frames import TOOL_BITS, C
from tests.reference.test_reference import (
    ALL_TOOLS,
    BACKGROUND,
    FAR_REFERENCES,
    FORMAT_1,
    PYRAMID,
    PYRAMIDS,
    SELDOM_RENEWED,
    SHORT,
    compare,
    pairs,
    steered_packets,
)

OWN_FILTER, NUMBERS, LAYERS = (
    1 << TOOL_BITS[name] for name in ("loop_filter", "frame_numbers", "temporal_layers")
)
EVERY_KIND = ALL_TOOLS ^ 1 << TOOL_BITS["learned_filter"]
DECISIONS = [*FAR_REFERENCES, *SELDOM_RENEWED, (["rare"], 0.5)]


def layered(layers):
    """Frames that are shown one after another. Orders here only give each its `order_change`."""
    frames, order = [(0, layers[0])], 0
    for index in range(1, len(layers)):
        last = max(i for i in range(index) if i == 0 or layers[i] <= layers[index])
        order += index - last
        frames.append((order, layers[index]))
    return frames


ANY_LAYERS = layered(
    [0, *np.random.default_rng(0).choice([0, 0, 1, 1, 2, 3, 6, 7, 7], 70).tolist()]
)
HIGH_KEYS = layered([1, 1, 2, 1, 7, 1]) * 6
TINY = (8, 8, "420", 10)
# Width, height, layout, bit depth; tools; frames.
STREAMS = {
    "numbers": (TINY, EVERY_KIND | NUMBERS | BACKGROUND, PYRAMIDS),
    "layers": ((16, 8, "gray", 8), EVERY_KIND | LAYERS, ANY_LAYERS),
    "numbered layers": (TINY, EVERY_KIND | LAYERS | NUMBERS | BACKGROUND, ANY_LAYERS),
    "high keys": ((8, 8, "gray", 8), EVERY_KIND | LAYERS | NUMBERS, HIGH_KEYS),
}


@cache
def compare_named(name):
    return compare(steered_packets(list(name.encode()), *STREAMS[name], (20, 40), DECISIONS))


@pytest.mark.parametrize("name", STREAMS)
def test_numbered_and_layered_streams_decode_alike(name):
    assert compare_named(name)


def test_they_reach_every_case():
    wanted = {
        "frame number": ("ordinary", "screen", "repeat"),
        "forerunners": (1, 30, 31, 32),
        "follows the frame before": (False, True),
        "layer inherits": product(("ordinary", "screen"), ("ordinary", "screen", None)),
        "from background": ("last", "replaces the fourth"),
    }
    assert pairs(wanted) - set().union(*map(compare_named, STREAMS)) == set()


def disturbed(planes):
    """Exact in float32. It has ties, and changes beyond both limits."""
    results = []
    for plane in planes:
        y, x = np.indices(plane.shape)
        results.append((plane + np.roll(plane, 1, 1)) / 2 + (x % 7 == 3) * (y % 3 - 1) * 300)
    return results


def smoothed(planes):
    around = np.pad(planes[0], 1, mode="edge")
    return [(around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]) / 4]


PLUG_INS = {"disturbed": disturbed, "smoothed": smoothed}


@pytest.fixture
def stages(monkeypatch):
    """The plug-ins as stages, which are registered only for one test."""
    classes = {}
    for name, plug_in in PLUG_INS.items():

        def apply(self, insides, plug_in=plug_in):
            planes = plug_in(insides.filtered)
            return planes if len(planes) > 1 else planes[0]

        classes[name] = type(name, (codec.LoopFilter,), {"name": name, "apply": apply})
        monkeypatch.setitem(STAGES, name, classes[name])
    return classes


def compare_filtered(name, format, tools, frames):
    decisions = [(C.OWN_STRENGTH, 0.7), (C.OWN_TILE_FILTERED, 0.5), (["rare"], 0.2)]
    plug_in = PLUG_INS[name]
    packets = steered_packets(0, format, tools | OWN_FILTER, frames, (20, 40), decisions, plug_in)
    header = packets[0].header
    header = replace(header, stages=(*header.stages, StageRecord(name)))
    return compare([replace(packet, header=header) for packet in packets], plug_in)


def test_a_users_loop_filter_decodes_alike(stages):
    met = compare_filtered("disturbed", (131, 67, "420", 8), FORMAT_1, SHORT)
    met |= compare_filtered("disturbed", (67, 9, "422", 10), ALL_TOOLS | NUMBERS, PYRAMID)
    met |= compare_filtered("smoothed", (13, 70, "444", 10), 0, SHORT)
    met |= compare_filtered("disturbed", (5, 3, "gray", 8), EVERY_KIND, PYRAMID * 2)
    wanted = {
        "own strength": range(8),
        "own filter is called": (False, True),
        "own tile": product(range(3), range(2)),
        "own change": ("tie", "least", "most"),
        "own plane": range(3),
    }
    assert pairs(wanted) - met == set()


def test_the_encoders_stream_with_a_loop_filter_decodes_alike(stages):
    """The filter pays here, since it is the only one."""
    y, x = np.indices((70, 130))
    waves = [(128 + 100 * np.sin((x + pts) / 7 + y / 9)).astype(np.uint8) for pts in range(3)]
    frames = [codec.Frame.from_array(wave, pts) for pts, wave in enumerate(waves)]
    others = {"deblocking": False, "learned_filter": False, "wiener": False}
    coder = codec.Hybrid(
        preset="realtime", tune="psnr", qp=40, loop_filter=stages["smoothed"](), **others
    )
    assert ("own plane", 0) in compare(list(frames | coder), smoothed)
