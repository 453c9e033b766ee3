"""Motion compensation: a block of a reference plane, at any sixteenth of a sample."""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.kernels import inline, inner, prefetch, table
from codec.kernels.vectors import Vector, fill, load, scaled, store

TAPS = 8
PHASES = 16
AHEAD = 64
WIDE = 2 * LANES
SCRATCH_ROOM = WIDE * (STRIDE + TAPS)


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
def _filtered(centre: Samples, pitch: int, taps: Samples, lanes: Vector) -> Vector:
    # Each product is rounded down, by a half on average.
    result = fill(TAPS // 2, np.int16, lanes)
    for tap in range(TAPS):
        result += scaled(load(centre + (tap - 3) * pitch, lanes), taps[tap])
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
    """`phases` has those across and down, and the strip's size."""
    across, down, width, height = phases
    if across and down:
        taps = FILTERS + across * TAPS
        for y in range(height + TAPS - 1):
            store(scratch + y * width, _filtered(source + (y - 3) * stride, 1, taps, lanes))
        _filter_strip(target, scratch + 3 * width, width, width, down, height, lanes)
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
    left = clamp(area.x + (dx >> 4), -area.width - 4, reference.width + 3)
    top = clamp(area.y + (dy >> 4), -area.height - 4, reference.height + 3)
    stride = reference.stride
    for x in range(0, area.width, WIDE):
        source = sample_at(reference, left + x, top)
        for y in range(area.height):
            prefetch(source + (y * stride + AHEAD))
        if area.width - x > LANES:
            phases = Area(dx & 15, dy & 15, WIDE, area.height)
            _predict_strip(target + x, source, stride, phases, scratch, fill(0, np.int16, WIDE))
        else:
            phases = Area(dx & 15, dy & 15, LANES, area.height)
            _predict_strip(target + x, source, stride, phases, scratch, fill(0, np.int16, LANES))
