"""The learned filter, with its syntax."""

import numpy as np

from tests.reference.common import REPOSITORY, clamp, clip, length, reached, window
from tests.reference.deblocking import step
from tests.reference.frames import INTRA, Area, C

WEIGHTS = np.load(REPOSITORY / "codec/hybrid/format/filters/network.npy").astype(np.int64)
LIMITS = [(0, 128), (0, 16383), (0, 16383), (-16383, 16383)]
DEEP_WEIGHTS = np.load(REPOSITORY / "codec/hybrid/format/filters/network-3.npy").astype(np.int64)
DEEP_LIMITS = [LIMITS[0], *[LIMITS[1]] * 6, LIMITS[3]]
CORNERS = [(0, 0), (1, 0), (0, 1), (1, 1)]


def _tiles(frame):
    tops = [max(y - 24, 0) for y in range(0, frame.height, 64)]
    return [
        Area(x, top, min(64, frame.width - x), bottom - top)
        for top, bottom in zip(tops, [*tops[1:], frame.height], strict=True)
        for x in range(0, frame.width, 64)
    ]


def read_learned(frame):
    """The strength of each corrected plane, and the tiles that are on."""
    corrected = 3 if frame.shifts[-1] == (1, 1) else 1
    strengths = [frame.coder.unary(C.STRENGTH[n], 7) for n in range(corrected)]
    reached.update(("strength", strength) for strength in strengths)
    tiles = _tiles(frame) if any(strengths) else []
    return strengths, read_tiles(frame, tiles, C.TILE_FILTERED, "tile")


def read_tiles(frame, tiles, contexts, topic):
    """Those that are on."""
    on, columns = [], -(-frame.width // 64)
    for t in range(len(tiles)):
        a = on[t - 1] if t else 1
        b = on[t - columns] if t >= columns else a
        on.append(frame.coder.bit(contexts[a + b]))
        reached[topic, (a + b, on[t])] += 1
    return [tile for tile, is_on in zip(tiles, on, strict=True) if is_on]


def run_network(values, deep=False):
    """From rows x columns x inputs to the outputs. Each layer takes one place from every side."""
    network = (DEEP_WEIGHTS, DEEP_LIMITS) if deep else (WEIGHTS, LIMITS)
    for weights, limits in zip(*network, strict=True):
        rows, columns, n = values.shape[0] - 2, values.shape[1] - 2, values.shape[2]
        around = [values[dy : dy + rows, dx : dx + columns] for dy in range(3) for dx in range(3)]
        sums = np.concatenate(around, -1) @ weights[:, 1 : 1 + 9 * n].T
        values = np.clip(((weights[:, 0] << 10) + 512 + sums) >> 10, *limits)
    return values


def _block_inputs(frame, x, y):
    """Inputs 6, 7 and 12 to 15."""
    block = frame.at(clamp(x, 0, frame.width - 1), clamp(y, 0, frame.height - 1))
    is_coded = any(unit.coded for unit in block.units if unit.plane == 0)
    unit = block.units[0].area
    return (
        128 * (2 * (block.kind == INTRA) + is_coded),
        128 * ((x % unit.w == 0) + (y % unit.h == 0)),
        128 * (x % unit.w == 0),
        32 * (length(unit.w * unit.h) - 8),
        128 * (len(set(block.motion)) == 2),
        8 * (block.qp - 30),
    )


def _inputs(frame, deblocked, tile, units):
    margin, count = (16, 16) if frame.tools.deep_filter else (8, 8)
    x, y, w, h = tile.x - margin, tile.y - margin, tile.w + 2 * margin, tile.h + 2 * margin
    inputs = np.zeros((h // 2, w // 2, 16), np.int64)
    for n, (plane, (sx, sy)) in enumerate(zip(deblocked, frame.shifts, strict=True)):
        scaled = window(plane, x >> sx, y >> sy, w >> sx, h >> sy) * ((1 << 24) // units[n]) >> 16
        if n:
            inputs[..., 3 + n] = scaled[:: 2 >> sy, :: 2 >> sx]
        else:
            inputs[..., :4] = np.dstack([scaled[dy::2, dx::2] for dx, dy in CORNERS])
    added = (deblocked[0] - frame.luma_prediction) * ((1 << 24) // units[0]) >> 16
    for index, (dx, dy) in enumerate(CORNERS, 8):
        inputs[..., index] = window(added[dy::2, dx::2], x // 2, y // 2, w // 2, h // 2)
    inputs[..., [6, 7, 12, 13, 14, 15]] = [
        [_block_inputs(frame, left, top) for left in range(x, x + w, 2)]
        for top in range(y, y + h, 2)
    ]
    return inputs[..., :count]


def apply_learned(frame, strengths, tiles):
    deblocked = [plane.copy() for plane in frame.planes]
    for tile in tiles:
        qp = frame.at(tile.x, tile.y + tile.h // 2).qp
        units = [step(max(qp + offset, 16)) for offset in frame.offsets]
        outputs = run_network(_inputs(frame, deblocked, tile, units), frame.tools.deep_filter)
        luma = frame.planes[0][tile.samples]
        targets = [(0, luma[dy::2, dx::2]) for dx, dy in CORNERS]
        targets += [
            (n, frame.planes[n][tile.shrunk(1, 1).samples]) for n in (1, 2)[: len(strengths) - 1]
        ]
        for index, (n, samples) in enumerate(targets):
            change = np.clip((outputs[..., index] * units[n] + 128) >> 8, -4095, 4095)
            corrected = clip(samples + ((change * strengths[n] + 2) >> 2))
            if (corrected != samples).any():
                reached["deep plane" if frame.tools.deep_filter else "learned plane", n] += 1
            samples[:] = corrected
