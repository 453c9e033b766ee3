"""Fades: a frame's brightness and contrast change as a whole, and motion cannot explain it."""

import math
from typing import NamedTuple

import numpy as np

from codec.dsp.blocks import DEPTH
from codec.dsp.plane import Plane, sample_at
from codec.frame import Frame
from codec.hybrid.format.block import MOST_REFERENCES
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.dither import VIDEO_BLACK
from codec.hybrid.format.inter.fading import GAIN_BITS, MIDDLE, MOST_GAIN, MOST_OFFSET, OFFSET_BITS
from codec.kernels import Array2, kernel, span_of
from codec.kernels.memory import Array1
from codec.motion.field import Field, block_area
from codec.motion.vectors import PIXEL, vector_x, vector_y

ROWS = 64
"""The most rows of a plane that are sampled for its mean and spread."""
LEAST_CHANGE = 0.3 * (1 << DEPTH - 8)
"""The least change of luma's mean plus its spread in a frame that can be a fade, in 14 bits."""
EXPLAINED = 0.6
"""It is a fade if a gain and an offset cut the median error of the blocks' means to this share."""
FLAT = 1 << DEPTH - 8
"""Added to a spread, so that a blank frame has a gain."""


class Light(NamedTuple):
    """Each plane's mean and standard deviation (its spread), in 14-bit samples."""

    means: np.ndarray
    spreads: np.ndarray
    bars: int | None
    """The luma of black bars above and below or at both sides, which a fade must leave alone."""
    fading_steps: int = 0
    """How many frames so far have faded from the one before."""


@kernel
def _moments(moments: Array1[np.float64], plane: Array2[np.uint8] | Array2[np.uint16]) -> None:
    """The mean and the spread of some of the rows."""
    (height, width), count, total, squares = plane.shape, 0, 0, 0
    for start in range(0, height * width, (height // ROWS + 1) * width):
        count += width
        for at in range(start, start + width):
            sample = span_of(plane)[at]
            total, squares = total + sample, squares + sample * sample
    moments[0] = total / count
    moments[1] = math.sqrt(max(squares / count - moments[0] * moments[0], 0.0))


def light_of(frame: Frame) -> Light:
    moments = np.empty((len(frame.planes), 2))
    for row, plane in zip(moments, frame.planes, strict=True):
        _moments(row, np.ascontiguousarray(plane))
    means, spreads = moments.T * (1 << DEPTH - frame.format.bit_depth)
    return Light(means, spreads, _bars_of(frame))


def _bars_of(frame: Frame) -> int | None:
    luma = frame.planes[0]
    corner = int(luma[0, 0]) << DEPTH - frame.format.bit_depth
    edges = (luma[[0, -1]], luma[:, [0, -1]]) if corner in (0, VIDEO_BLACK) else ()
    return corner if any((edge == luma[0, 0]).all() for edge in edges) else None


def _change(light: Light, earlier: Light) -> tuple[np.ndarray, np.ndarray]:
    """The gains around MIDDLE and the offsets that make `light` of `earlier`."""
    if light.bars is not None and light.bars == earlier.bars:
        return _change_around_black(light, earlier, light.bars)
    gains = np.clip((light.spreads + FLAT) / (earlier.spreads + FLAT), 0, 2)
    gains = np.rint(gains * (1 << GAIN_BITS)) / (1 << GAIN_BITS)
    return gains, light.means - MIDDLE - gains * (earlier.means - MIDDLE)


def _change_around_black(light: Light, earlier: Light, luma: int) -> tuple[np.ndarray, np.ndarray]:
    """The same, where black must come out exactly as it was."""
    black = np.array([luma, MIDDLE, MIDDLE][: len(light.means)])
    now, before = (np.hypot(each.spreads, each.means - black) + FLAT for each in (light, earlier))
    # Only every so many gains move black by a whole number of the offset's steps.
    whole = 1 << GAIN_BITS + OFFSET_BITS
    spacing = whole // np.gcd(black - MIDDLE, whole) / (1 << GAIN_BITS)
    gains = np.clip(np.rint(now / before / spacing) * spacing, spacing, 2 - spacing)
    return gains, (1 - gains) * (black - MIDDLE)


def is_fading(light: Light, earlier: Light, planes: tuple[Plane, Plane], motion: Field) -> bool:
    """`motion` leads from the first of the planes to the second, which is the earlier."""
    change = abs(light.means - earlier.means) + abs(light.spreads - earlier.spreads)
    if change[0] < LEAST_CHANGE:
        return False
    now, before = means = np.empty((2, motion.rows * motion.columns), np.float32)
    _block_means(means, *planes, motion)
    gains, offsets = _change(light, earlier)
    faded = MIDDLE + gains[0] * (before - MIDDLE) + offsets[0]
    return bool(np.median(abs(now - faded)) < EXPLAINED * np.median(abs(now - before)))


@kernel
def _block_means(means: Array2[np.float32], plane: Plane, earlier: Plane, motion: Field) -> None:
    for index in range(motion.rows * motion.columns):
        area, vector, own, found = block_area(motion, index), motion.vectors[index], 0, 0
        dx, dy = vector_x(vector) // PIXEL, vector_y(vector) // PIXEL
        there = sample_at(earlier, area.x + dx, area.y + dy)
        for y in range(area.height):
            for x in range(area.width):
                own += sample_at(plane, area.x, area.y + y)[x]
                found += there[y * earlier.stride + x]
        means[0, index], means[1, index] = own / motion.side**2, found / motion.side**2


def set_fades(canvas: Canvas, light: Light, references: list[Light]) -> None:
    if all(other.fading_steps == light.fading_steps for other in references):
        canvas.is_fading = False
        return
    fades = canvas.fades.array.reshape(MOST_REFERENCES, 3, 2)[:, : len(light.means)]
    fades.fill(0)
    for fade, other in zip(fades, references, strict=False):
        if other.fading_steps != light.fading_steps:
            gains, offsets = _change(light, other)
            fade[:, 0] = np.clip((gains - 1) * (1 << GAIN_BITS), -MOST_GAIN, MOST_GAIN)
            fade[:, 1] = np.rint(offsets / (1 << OFFSET_BITS)).clip(-MOST_OFFSET, MOST_OFFSET)
    canvas.is_fading = bool(fades.any())
