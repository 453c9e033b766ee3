"""Motion compensation: a block of a reference plane, at any sixteenth of a sample."""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.kernels import inline, inner, prefetch, table
from codec.kernels.vectors import Vector, fill, load, scaled, store

TAPS = 8
TAPS_BEFORE = TAPS // 2 - 1
PHASE_BITS = 4
PHASES = 1 << PHASE_BITS
AHEAD = 64
"""How many samples to the right are prefetched, for the blocks that come next."""
WIDE = 2 * LANES
SCRATCH_ROOM = WIDE * (STRIDE + TAPS)


def _windowed_sinc(phase: int) -> np.ndarray:
    """A Kaiser-windowed sinc in 256ths: so coarse that no machine's sine rounds it differently."""
    distances = np.arange(TAPS) - TAPS_BEFORE - phase / PHASES
    taps = np.sinc(distances) * np.i0(4.6 * np.sqrt(1 - (distances / 4) ** 2))
    taps = np.rint(256 * taps / taps.sum())
    taps[np.argmax(taps)] += 256 - taps.sum()
    return taps


# Taps in 32768ths. Phase 0 is a plain copy, so its tap of 1, which would not fit, is never used.
FILTERS = table([np.zeros(TAPS)] + [128 * _windowed_sinc(phase) for phase in range(1, PHASES)])


@inline
def _filtered(centre: Samples, pitch: int, taps: Samples, lanes: Vector) -> Vector:
    """One pass of the filter, over samples that lie `pitch` apart. `lanes` sets the width."""
    # Each product is rounded down, by a half on average.
    result = fill(TAPS // 2, np.int16, lanes)
    for tap in range(TAPS):
        result += scaled(load(centre + (tap - TAPS_BEFORE) * pitch, lanes), taps[tap])
    return result << 1


@inline
def _filter_strip(
    target: Samples,
    source: Samples,
    stride: int,
    pitch: int,
    phase: int,
    height: int,
    lanes: Vector,
) -> None:
    taps = FILTERS + phase * TAPS
    for y in range(height):
        store(target + y * STRIDE, clip(_filtered(source + y * stride, pitch, taps, lanes)))


@inline
def _predict_strip(
    target: Samples, source: Samples, stride: int, phases: Area, scratch: Samples, lanes: Vector
) -> None:
    """Interpolate a strip one vector wide. `phases` holds the two phases and the strip's size."""
    across, down, width, height = phases
    if across and down:
        taps = FILTERS + across * TAPS
        for y in range(height + TAPS - 1):
            row = source + (y - TAPS_BEFORE) * stride
            store(scratch + y * width, _filtered(row, 1, taps, lanes))
        _filter_strip(target, scratch + TAPS_BEFORE * width, width, width, down, height, lanes)
    elif across or down:
        _filter_strip(target, source, stride, 1 if across else stride, across | down, height, lanes)
    else:
        for y in range(height):
            store(target + y * STRIDE, load(source + y * stride, lanes))


@inner
def interpolate(
    target: Samples, reference: Plane, area: Area, dx: int, dy: int, scratch: Samples
) -> None:
    """Predict `area` from `dx` and `dy` sixteenths away."""
    left, top = area.x + (dx >> PHASE_BITS), area.y + (dy >> PHASE_BITS)
    # Further out, every tap would see the same repeated edge.
    left = clamp(left, -area.width - TAPS // 2, reference.width + TAPS_BEFORE)
    top = clamp(top, -area.height - TAPS // 2, reference.height + TAPS_BEFORE)
    stride, across, down = reference.stride, dx & (PHASES - 1), dy & (PHASES - 1)
    for x in range(0, area.width, WIDE):
        source = sample_at(reference, left + x, top)
        for y in range(area.height):
            prefetch(source + (y * stride + AHEAD))
        if area.width - x > LANES:
            phases = Area(across, down, WIDE, area.height)
            _predict_strip(target + x, source, stride, phases, scratch, fill(0, np.int16, WIDE))
        else:
            phases = Area(across, down, LANES, area.height)
            _predict_strip(target + x, source, stride, phases, scratch, fill(0, np.int16, LANES))
