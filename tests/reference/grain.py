"""Grain, with its syntax."""

from functools import cache

import numpy as np

from tests.reference.common import clamp, clip, reached
from tests.reference.frames import C


def read_grain(coder):
    coarseness, seed, strengths = coder.raw(2), coder.raw(6), [0]
    for _ in range(5):
        strengths.append(clamp(strengths[-1] + coder.signed(C.GRAIN_STRENGTH), 0, 63))
    if any(strengths):
        reached["grain", coarseness] += 1
    return coarseness, seed, strengths[1:]


@cache
def noise_field(coarseness):
    h = np.arange(1, 98 * 98 + 1, dtype=np.int64).reshape(98, 98)
    for _ in range(3):
        h = (h ^ (h >> 15)) * 0x2C1B3C6D % 2**32
    white = sum(h >> shift & 255 for shift in (0, 8, 16, 24)) - 510
    a, b = [(0, 1), (1, 8), (1, 4), (1, 2)][coarseness]
    taps = list(enumerate((a, b, a)))
    smooth = sum(s * t * white[i : i + 96, j : j + 96] for i, s in taps for j, t in taps)
    return np.clip((smooth << 12) // (148 * (2 * a**2 + b**2)), -32767, 32767)


def with_grain(luma, coarseness, seed, g):
    y, x = np.indices(luma.shape, np.int64)
    mixed = ((x // 32 + 521 * (y // 32) + 1) * 40503 + seed * 30011) % 65536
    place = mixed**2 >> 10
    noise = noise_field(coarseness)[place // 64 % 64 + y % 32, place % 64 + x % 32]
    depth = 256 * g[0] + sum(
        4 * (np.clip(luma - 4096 * k, 0, 4096) * (g[k + 1] - g[k]) >> 6) for k in range(4)
    )
    return clip(luma + (noise * depth >> 16))
