"""The deblocking filter."""

import numpy as np

from tests.reference.common import clip, reached
from tests.reference.frames import COPY, INTRA
from tests.reference.reconstruction import half


def step(qp):
    return half(qp + 15) >> 3


def deblock(frame):
    for plane, (sx, sy) in enumerate(frame.shifts):
        for upright in True, False:
            # Transposed, a lying edge is an upright one.
            samples = frame.planes[plane] if upright else frame.planes[plane].T
            for start in range(0, samples.shape[0], 8):
                for edge in range(8, samples.shape[1], 8):
                    x, y = (edge, start) if upright else (start, edge)
                    after = frame.at(x << sx, y << sy)
                    before = frame.at((x << sx) - upright, (y << sy) - (not upright))
                    qp = ((before.qp + after.qp) >> 1) + frame.deblocking_offset
                    lines = samples[start : start + 8]
                    _filter_piece(lines, edge, before, after, plane, upright, qp)


def _strength(before, after, plane):
    if COPY in (before.kind, after.kind) or plane in before.painted | after.painted:
        return 0
    if INTRA in (before.kind, after.kind):
        return 3
    if any(unit.coded for unit in before.units + after.units if unit.plane == plane):
        return 2
    pairs = zip(before.motion, after.motion, strict=True)
    apart = any(a[0] != b[0] or np.abs(np.subtract(a[1], b[1])).max() >= 4 for a, b in pairs)
    return int(plane == 0 and apart)


def _spans(block, plane, upright):
    """Where each of the block's units starts across the edge, and what it measures."""
    areas = [unit.area for unit in block.units if unit.plane == plane]
    return {(area.x if upright else area.y): (area.w if upright else area.h) for area in areas}


def _mean(values):
    return np.repeat(values.reshape(-1, 4).sum(1) >> 2, 4)


def _curve(side):
    return np.minimum(abs(((side[0] + side[2]) >> 1) - side[1]), 2047)


def _filter_piece(lines, edge, before, after, plane, upright, qp):
    spans = _spans(after, plane, upright)
    if edge not in spans or not (strength := _strength(before, after, plane)):
        return
    narrowest = min(spans[edge], *_spans(before, plane, upright).values())
    n = 8 if plane == 0 and narrowest >= 32 else 4
    quantum = min(step(qp), 8191)
    limit = quantum * (4 + 3 * strength) >> 6

    p, q = lines.T[edge - 1 :: -1], lines.T[edge:]
    bend = _mean(_curve(p) + _curve(q))
    drift = _mean(np.minimum((abs(p[n - 1] - p[0]) + abs(q[n - 1] - q[0])) >> 1, 4095))
    jump = q[0] - p[0] + ((q[0] - p[0] - (q[1] - p[1])) >> 1)
    is_filtered = (bend < (14 * quantum >> 6) + 64) & (abs(jump) < 10 * limit)
    is_flat = bend + drift < quantum >> 4
    for chosen, ramp, most in (is_flat, n, 2 * limit), (~is_flat, 2, limit):
        spread = np.clip(jump, -most, most) * (is_filtered & chosen)
        if spread.any():
            shares = (2 * (ramp - np.arange(ramp)[:, None]) - 1) * (16384 // ramp)
            change = spread * shares >> 16
            p[:ramp], q[:ramp] = clip(p[:ramp] + change), clip(q[:ramp] - change)
            reached["deblocking", (strength, ramp)] += 1
