"""Motion compensation: a block of a reference plane, at any sixteenth of a sample."""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.kernels import inline, inner, prefetch, table
from codec.kernels.vectors import Vector, fill, load, scaled, store

TAPS = 8
PHASES = 16
AHEAD = 64
SCRATCH_ROOM = LANES * (STRIDE + TAPS)


def _windowed_sinc(phase: int) -> np.ndarray:
    """Taps in 256ths. Coarse enough that no machine's sine rounds them differently."""
    distances = np.arange(TAPS) - 3 - phase / PHASES
    taps = np.sinc(distances) * np.i0(4.6 * np.sqrt(1 - (distances / 4) ** 2))
    taps = np.rint(256 * taps / taps.sum())
    taps[np.argmax(taps)] += 256 - taps.sum()
    return taps


# Phase 0 is a plain copy, so its tap of 256, which would not fit, is never used.
FILTERS = table([np.zeros(TAPS)] + [128 * _windowed_sinc(phase) for phase in range(1, PHASES)])


@inline
def _filtered(centre: Samples, pitch: int, taps: Samples) -> Vector:
    # Each product is rounded down, by a half on average.
    result = fill(TAPS // 2, np.int16, LANES)
    for tap in range(TAPS):
        result += scaled(load(centre + (tap - 3) * pitch, LANES), taps[tap])
    return result << 1


@inline
def _filter_strip(
    target: Samples, source: Samples, stride: int, pitch: int, phase: int, height: int
) -> None:
    taps = FILTERS + phase * TAPS
    for y in range(height):
        store(target + y * STRIDE, clip(_filtered(source + y * stride, pitch, taps)))


@inner
def interpolate(
    target: Samples, reference: Plane, area: Area, dx: int, dy: int, scratch: Samples
) -> None:
    """Predict `area` from `dx` and `dy` sixteenths away."""
    left = clamp(area.x + (dx >> 4), -area.width - 4, reference.width + 3)
    top = clamp(area.y + (dy >> 4), -area.height - 4, reference.height + 3)
    phase_x, phase_y, stride = dx & 15, dy & 15, reference.stride
    for x in range(0, area.width, LANES):
        source = sample_at(reference, left + x, top)
        if x & LANES == 0:
            for y in range(area.height):
                prefetch(source + (y * stride + AHEAD))
        if phase_x and phase_y:
            taps = FILTERS + phase_x * TAPS
            for y in range(area.height + TAPS - 1):
                store(scratch + y * LANES, _filtered(source + (y - 3) * stride, 1, taps))
            _filter_strip(target + x, scratch + 3 * LANES, LANES, LANES, phase_y, area.height)
        elif phase_x or phase_y:
            pitch = 1 if phase_x else stride
            _filter_strip(target + x, source, stride, pitch, phase_x | phase_y, area.height)
        else:
            for y in range(area.height):
                store(target + (x + y * STRIDE), load(source + y * stride, LANES))
