"""Intra prediction, and chroma from luma."""

import numpy as np

from tests.reference.common import clamp, clip, length, reached

SLOPES = (0, 1, 2, 4, 5, 7, 9, 11, 12, 14, 17, 19, 21, 24, 26, 29, 32)
SLOPES += (35, 39, 45, 51, 57, 64, 73, 86, 102, 128, 171, 256, 341, 512)
TURNED_MODES = {1: 0, 2: 6, 4: 10, 8: 12, 16: 14}
"""How many, by the ratio of a unit's sides."""
EDGE_LENGTH = 132


def _edge(corner, samples):
    known = np.concatenate([[corner], samples]).astype(np.int64)
    return known[np.minimum(np.arange(EDGE_LENGTH), len(known) - 1)]


def _fade(distance, w, h):
    reach = (length(w * h) - 3) >> 2
    return 32767 >> np.minimum(2 * distance >> reach, 15) & -512


def predict_intra(plane, area, mode, blending, wide_angles=False):
    x, y, w, h = area.x, area.y, area.w, area.h
    corner = plane[max(y - 1, 0), max(x - 1, 0)] if x or y else 8192
    above = _edge(corner, plane[y - 1, x : x + (w << area.above_right)] if y else [])
    left = _edge(corner, plane[y : y + (h << area.below_left), x - 1] if x else [])
    reached["mode", mode] += 1
    ratio = max(w, h) // min(w, h)
    n = TURNED_MODES[ratio] if wide_angles else 0
    if w > h and 2 <= mode <= n + 1:
        reached.update([("wide angle", ("wide", ratio)), ("wide turn", mode + 65 - 50)])
        return _direction(above, left, w, h, mode + 65 - 50, blending)
    if h > w and mode >= 67 - n:
        reached.update([("wide angle", ("high", ratio)), ("wide turn", 18 - (mode - 65))])
        return _direction(left, above, h, w, 18 - (mode - 65), blending).T
    if mode >= 34:
        return _direction(above, left, w, h, mode - 50, blending)
    if mode >= 2:
        return _direction(left, above, h, w, 18 - mode, blending).T

    r, c = np.ogrid[:h, :w]
    top, side = above[c + 1], left[r + 1]
    if mode == 0:
        across = (above[w + 1] - side) * (c + 1) * (16384 // w) >> 16
        down = (left[h + 1] - top) * (r + 1) * (16384 // h) >> 16
        p = clip(((top + side) >> 1) + 2 * (across + down + 1))
    else:
        p = np.full((h, w), (top.sum() + side.sum()) // (w + h))
    if blending:
        p = clip(p + ((side - p) * _fade(c, w, h) >> 16) + ((top - p) * _fade(r, w, h) >> 16))
    return p


def _taps(t, smooth):
    if smooth:
        first, second = 32768 - 3072 * t + 96 * t**2 - t**3, 131072 - 192 * t**2 + 3 * t**3
        third, fourth = 32768 + 3072 * t + 96 * t**2 - 3 * t**3, t**3
        return [(tap + 6) // 12 for tap in (first, second, third, fourth)]
    first, second = -1024 * t + 64 * t**2 - t**3, 65536 - 160 * t**2 + 3 * t**3
    third, fourth = 1024 * t + 128 * t**2 - 3 * t**3, -32 * t**2 + t**3
    return [(tap + 2) // 4 for tap in (first, second, third, fourth)]


def _direction(above, left, w, h, turn, blending):
    slope = SLOPES[turn] if turn >= 0 else -SLOPES[-turn]
    if slope < 0:  # NumPy finds negative indices at the end.
        back = np.arange(64, 0, -1)
        above = np.concatenate([above, left[np.minimum((back * (16384 // -slope) + 256) >> 9, h)]])
    s = length(w * h) >> 1
    smooth = turn != 0 and (s >= 5 or (s == 4 and abs(turn) > 2) or (s == 3 and abs(turn) > 14))
    r, c = np.ogrid[:h, :w]
    n, t = np.divmod((r + 1) * slope, 32)
    p = clip(4 * (2 + sum(above[c + n + k] * tap >> 16 for k, tap in enumerate(_taps(t, smooth)))))
    if blending and turn == 0:
        p = clip(p + ((left[r + 1] - left[0]) * _fade(c, w, h) >> 16))
    elif blending and turn > 0:
        drop = (32 * (c + 1) + (slope >> 1)) // slope
        met = left[r + np.minimum(drop, w) + 1]
        p = p + (drop <= w) * ((met - p) * _fade(c, w, h) >> 16)
    return p


def predict_from_luma(luma, chroma, area):
    x, y, w, h = area.x, area.y, area.w, area.h
    if not (x or y):
        return np.full((h, w), 8192)
    covered = luma.reshape(len(chroma), len(luma) // len(chroma), chroma.shape[1], -1)
    luma = covered.sum((1, 3)) // (luma.size // chroma.size)
    around = [np.s_[y - 1, x : x + w]] * (y > 0) + [np.s_[y : y + h, x - 1]] * (x > 0)
    b, v = (np.concatenate([plane[edge] for edge in around]) for plane in (luma, chroma))
    n = len(b)
    gain = ((n * (b @ v) - b.sum() * v.sum()) << 8) // (n * (b @ b) - b.sum() ** 2 + 4096 * n**2)
    gain = clamp(gain, -1024, 1024)
    offset = (v.sum() - (gain * b.sum() >> 8)) // n
    return clip((gain * luma[area.samples] >> 8) + offset)
