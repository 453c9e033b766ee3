"""Gain-shape quantization: a vector is a length times one of a set of unit shapes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import isqrt
from typing import ClassVar

import numpy as np

from codec.kernels import Array1, Array2, Int16, Span, inline, kernel, span_of
from codec.kernels.vectors import Vector, convert, load, store, total
from codec.options import option
from codec.quantizers.base import DIMENSION, STEP_BITS, Quantizer, bit_price, whole_step
from codec.symbols import Column

SHAPE_BITS = 14
"""A shape is stored as integers: the unit vector times 2 to this power."""

GAIN_BITS = 4
# In sixteenths of the step. A shape is only roughly right, so half an octave is close enough.
GAINS = np.array([0] + [(24, 34)[index % 2] << (index // 2) for index in range(15)])
TYPICAL_STAGE_BITS = 14  # For a lattice's shapes, after entropy coding.
_GAIN_BOUNDS = (GAINS[1:-1] + GAINS[2:]) / 2
_SHIFT = SHAPE_BITS + GAIN_BITS + STEP_BITS


def sign_patterns(count: int, parity: int | None = None) -> np.ndarray:
    """Row i has -1 where i has a set bit, highest bit first, and else 1.

    With a `parity` of 0 or 1, one more column makes the number of minuses even or odd.
    """
    minus = (np.arange(1 << count)[:, None] >> np.arange(count)[::-1] & 1).astype(np.int16)
    if parity is not None:
        minus = np.column_stack([minus, (minus.sum(axis=1, dtype=np.int16) + parity) & 1])
    return 1 - 2 * minus


@cache
def _unit_shapes(list_points: Callable[[], np.ndarray]) -> np.ndarray:
    """Small integer points as shapes: each times floor(2**14 / its length), in exact arithmetic."""
    points = list_points()
    norms = np.einsum("ij,ij->i", points, points)
    scales = [isqrt((1 << 2 * SHAPE_BITS) // max(norm, 1)) for norm in range(norms.max() + 1)]
    return points * np.array(scales, np.int16)[norms, None]


@cache
def _columns(stages: int, shape_count: int) -> tuple[Column, ...]:
    columns = []
    for gain in range(0, 2 * stages, 2):
        columns += [Column(len(GAINS), gate=gain - 2 if gain else None), Column(shape_count, gain)]
    return tuple(columns)


@dataclass(frozen=True)
class GainShape(Quantizer):
    """Each stage sends a gain and a shape for what the stages before it left over.

    A gain of 0 ends the vector. Subclasses give the shapes and the search among them.
    """

    stages: int = option(8, "most stages for a vector; the paper has 2", within=(1, 16))

    def shapes(self) -> np.ndarray:
        """All the shapes, as int16 of shape (count, 16)."""
        raise NotImplementedError

    def best_shapes(self, vectors: np.ndarray) -> np.ndarray:
        """For each int32 vector, the index of the shape at the smallest angle from it."""
        raise NotImplementedError

    def columns(self, step: float) -> tuple[Column, ...]:
        return _columns(self.stages, len(self.shapes()))

    def quantize(self, vectors: np.ndarray, step: float) -> np.ndarray:
        symbols = np.zeros((len(vectors), 2 * self.stages), np.int32)
        rows, left = np.arange(len(vectors)), np.array(vectors, np.int32, order="C")
        step, least = float(step), bit_price(step) * self._stage_bits
        for stage in range(self.stages):
            if not len(rows):
                break
            chosen = self.best_shapes(left).astype(np.int32, copy=False)
            count = _take_stage(symbols, stage, rows, left, chosen, self.shapes(), step, least)
            rows, left = rows[:count], left[:count]
        return symbols

    def reconstruct(self, symbols: np.ndarray, step: float) -> np.ndarray:
        vectors = np.zeros((len(symbols), DIMENSION), np.int32)
        _add_stages(
            vectors, np.ascontiguousarray(symbols, np.int32), self.shapes(), whole_step(step)
        )
        return vectors

    def bits(self, symbols: np.ndarray, step: float) -> np.ndarray:
        return self._stage_bits * np.count_nonzero(symbols[:, ::2], axis=1)

    @property
    def _stage_bits(self) -> float:
        return min(2 + np.log2(len(self.shapes())), TYPICAL_STAGE_BITS)


@dataclass(frozen=True)
class LatticeShapes(GainShape):
    """The shapes are a lattice's shortest points, and their structure finds the best one."""

    points: ClassVar[Callable[[], np.ndarray]]
    points_scale: ClassVar[int] = 1
    """What `points` has multiplied the lattice by, so that all coordinates are whole."""
    search: ClassVar[Callable[[np.ndarray, np.ndarray], None]]
    """A kernel that fills in an index for each vector."""

    def shapes(self) -> np.ndarray:
        return _unit_shapes(type(self).points)

    def best_shapes(self, vectors: np.ndarray) -> np.ndarray:
        indices = np.empty(len(vectors), np.int32)
        type(self).search(np.ascontiguousarray(vectors, np.int32), indices)
        return indices


@inline
def _stage_vector(shape: Span[Int16], gain: int, step: int) -> Vector:
    stretched = convert(load(shape, DIMENSION), np.int64) * (GAINS[gain] * step)
    return convert((stretched + (1 << _SHIFT - 1)) >> _SHIFT, np.int32)


@kernel
def _take_stage(
    symbols: Array2[np.int32],
    stage: int,
    rows: Array1[np.int64],
    left: Array2[np.int32],
    chosen: Array1[np.int32],
    shapes: Array2[np.int16],
    step: float,
    least_energy: float,
) -> int:
    """Send the `chosen` shapes that pay. Their `rows` and what is `left` move to the front.

    Returns how many those are.
    """
    count, sixteenths = 0, int(step * (1 << STEP_BITS) + 0.5)
    for at in range(len(rows)):
        vector = load(span_of(left) + at * DIMENSION, DIMENSION)
        shape = span_of(shapes) + chosen[at] * DIMENSION
        products = convert(vector, np.int64) * convert(load(shape, DIMENSION), np.int64)
        length = total(products) / (1 << SHAPE_BITS)
        if length * length > least_energy:
            gain, wanted = 1, length * (1 << GAIN_BITS) / step
            for bound in _GAIN_BOUNDS:
                gain += int(bound < wanted)
            symbols[rows[at], 2 * stage], symbols[rows[at], 2 * stage + 1] = gain, chosen[at]
            rest = vector - _stage_vector(shape, gain, sixteenths)
            store(span_of(left) + count * DIMENSION, rest)
            rows[count] = rows[at]
            count += 1
    return count


@kernel
def _add_stages(
    vectors: Array2[np.int32], symbols: Array2[np.int32], shapes: Array2[np.int16], step: int
) -> None:
    for row in range(len(symbols)):
        vector = span_of(vectors) + row * DIMENSION
        for column in range(0, symbols.shape[1], 2):
            if not symbols[row, column]:
                break
            shape = span_of(shapes) + symbols[row, column + 1] * DIMENSION
            stage = _stage_vector(shape, symbols[row, column], step)
            store(vector, load(vector, DIMENSION) + stage)
