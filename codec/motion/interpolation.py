"""Motion compensation: a block of a reference plane, at any sixteenth of a sample."""

import numpy as np

from codec.dsp.blocks import LANES, PEAK, STRIDE, Area, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.kernels import inline, inner, prefetch, table
from codec.kernels.vectors import Vector, fill, load, scaled, store

TAPS, LONG_TAPS, SHORT_TAPS = 8, 12, 4
TAPS_BEFORE = TAPS // 2 - 1
PHASE_BITS = 4
PHASES = 1 << PHASE_BITS
AHEAD = 64
"""How many samples to the right are prefetched, for the blocks that come next."""
WIDE = 2 * LANES
SCRATCH_ROOM = WIDE * (STRIDE + LONG_TAPS)


def _windowed_sinc(phase: int) -> np.ndarray:
    """A Kaiser-windowed sinc in 256ths: so coarse that no machine's sine rounds it differently."""
    distances = np.arange(TAPS) - TAPS_BEFORE - phase / PHASES
    taps = np.sinc(distances) * np.i0(4.6 * np.sqrt(1 - (distances / 4) ** 2))
    taps = np.rint(256 * taps / taps.sum())
    taps[np.argmax(taps)] += 256 - taps.sum()
    return taps


def _by_phase(first_half: list[list[int]]) -> np.ndarray:
    """From the taps in 1024ths of evenly spaced phases up to a half. The rest mirror them."""
    rows = np.array([[0] * len(first_half[0]), *first_half])
    rows = np.vstack([rows, rows[-2:0:-1, ::-1]])
    return 32 * rows.repeat(PHASES // len(rows), 0)


# Taps in 32768ths. Phase 0 is a plain copy, so its tap of 1, which would not fit, is never used.
FILTERS = table([np.zeros(TAPS)] + [128 * _windowed_sinc(phase) for phase in range(1, PHASES)])

# These two are least-squares fits up to 0.8 and 0.5 of the highest frequency, for a spectrum that
# falls as 1 / f. They amplify no frequency, since a pyramid would do that again at each layer.
_LONG = [
    [-3, 10, -22, 45, -102, 994, 139, -56, 28, -13, 5, -1],
    [-5, 18, -38, 77, -168, 916, 298, -110, 53, -25, 10, -2],
    [-6, 21, -46, 92, -196, 796, 469, -156, 74, -35, 14, -3],
    [-5, 19, -44, 90, -189, 641, 641, -189, 90, -44, 19, -5],
]
_SHORT = [
    [-26, 999, 57, -6],
    [-46, 965, 119, -14],
    [-61, 920, 186, -21],
    [-70, 865, 258, -29],
    [-74, 801, 335, -38],
    [-74, 731, 414, -47],
    [-70, 655, 495, -56],
    [-64, 576, 576, -64],
]
LONG_FILTERS, SHORT_FILTERS = table(_by_phase(_LONG)), table(_by_phase(_SHORT))


@inline
def _filtered(centre: Samples, pitch: int, taps: Samples, count: int, lanes: Vector) -> Vector:
    """Half the result of `count` taps over samples `pitch` apart. `lanes` sets the width."""
    # Each product is rounded down, by a half on average.
    result = fill(count // 2, np.int16, lanes)
    for tap in range(count):
        result += scaled(load(centre + (tap + 1 - count // 2) * pitch, lanes), taps[tap])
    return result


@inline
def _samples_of(halves: Vector, count: int) -> Vector:
    """Two passes of the long filter can overshoot so far that twice this would not fit 16 bits."""
    return clip((min(halves, PEAK) if count == LONG_TAPS else halves) << 1)


@inline
def _predict_strip(
    target: Samples,
    source: Samples,
    stride: int,
    phases: Area,
    filters: Samples,
    count: int,
    scratch: Samples,
    lanes: Vector,
) -> None:
    """Interpolate a strip one vector wide. `phases` holds the two phases and the strip's size."""
    across, down, width, height = phases
    if across and down:
        taps, before = filters + across * count, count // 2 - 1
        for y in range(height + count - 1):
            row = source + (y - before) * stride
            store(scratch + y * width, _filtered(row, 1, taps, count, lanes) << 1)
        taps = filters + down * count
        for y in range(height):
            row = scratch + (y + before) * width
            store(
                target + y * STRIDE, _samples_of(_filtered(row, width, taps, count, lanes), count)
            )
    elif across or down:
        taps, pitch = filters + (across | down) * count, 1 if across else stride
        for y in range(height):
            row = source + y * stride
            store(target + y * STRIDE, clip(_filtered(row, pitch, taps, count, lanes) << 1))
    else:
        for y in range(height):
            store(target + y * STRIDE, load(source + y * stride, lanes))


@inline
def _interpolate(
    target: Samples,
    reference: Plane,
    area: Area,
    dx: int,
    dy: int,
    filters: Samples,
    count: int,
    scratch: Samples,
) -> None:
    left, top = area.x + (dx >> PHASE_BITS), area.y + (dy >> PHASE_BITS)
    # Further out, every tap would see the same repeated edge.
    left = clamp(left, -area.width - count // 2, reference.width + count // 2 - 1)
    top = clamp(top, -area.height - count // 2, reference.height + count // 2 - 1)
    stride, across, down = reference.stride, dx & (PHASES - 1), dy & (PHASES - 1)
    for x in range(0, area.width, WIDE):
        source = sample_at(reference, left + x, top)
        for y in range(area.height):
            prefetch(source + (y * stride + AHEAD))
        if area.width - x > LANES:
            phases, lanes = Area(across, down, WIDE, area.height), fill(0, np.int16, WIDE)
            _predict_strip(target + x, source, stride, phases, filters, count, scratch, lanes)
        else:
            phases, few = Area(across, down, LANES, area.height), fill(0, np.int16, LANES)
            _predict_strip(target + x, source, stride, phases, filters, count, scratch, few)


@inner
def interpolate(
    target: Samples, reference: Plane, area: Area, dx: int, dy: int, scratch: Samples
) -> None:
    """Predict `area` from `dx` and `dy` sixteenths away."""
    _interpolate(target, reference, area, dx, dy, FILTERS, TAPS, scratch)


@inner
def interpolate_long(
    target: Samples, reference: Plane, area: Area, dx: int, dy: int, scratch: Samples
) -> None:
    """The same with more of the finest detail, for `dx` and `dy` that are even."""
    _interpolate(target, reference, area, dx, dy, LONG_FILTERS, LONG_TAPS, scratch)


@inner
def interpolate_short(
    target: Samples, reference: Plane, area: Area, dx: int, dy: int, scratch: Samples
) -> None:
    """The same in half the time, for what has little fine detail."""
    _interpolate(target, reference, area, dx, dy, SHORT_FILTERS, SHORT_TAPS, scratch)
