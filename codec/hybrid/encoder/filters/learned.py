"""Chooses where the learned filter works, and how strongly."""

import numpy as np

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Area, shrunk
from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.encoder.search.state import Effort, Target
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.filters.learned import (
    MOST_STRENGTH,
    STRENGTH_BITS,
    Learned,
    corrected_planes,
    infer,
    tile_of,
)
from codec.hybrid.format.filters.network import Network
from codec.kernels import Span, inner, zeros

FLAG_BITS = 1.0
"""About what it takes to say that a tile is unlike the others."""


class LearnedObserver(Observer):
    learned: Learned
    network: Network = zeros()
    sums: Span[float]
    """For each tile and plane: corrections times errors, and corrections squared."""


@inner
def _compare(observer: LearnedObserver, sums: Span[float], plane: int, area: Area) -> None:
    learned, products, squares = observer.learned, 0, 0
    for y in range(area.y, area.y + area.height):
        wanted, found = (
            sample_at(observer.target.planes[plane], 0, y),
            sample_at(learned.source[plane], 0, y),
        )
        changes = sample_at(learned.target[plane], 0, y)
        for x in range(area.x, area.x + area.width):
            products += changes[x] * (wanted[x] - found[x])
            squares += changes[x] * changes[x]
    sums[0], sums[1] = products, squares


@inner
def infer_band(observer: LearnedObserver, row: int) -> None:
    canvas, learned = observer.canvas, observer.learned
    sequence = canvas.sequence
    for column in range(sequence.columns):
        tile = tile_of(learned, sequence, column, row)
        infer(observer.network, learned, canvas, tile)
        for plane in range(corrected_planes(sequence)):
            sums = observer.sums + 2 * (3 * (row * sequence.columns + column) + plane)
            _compare(observer, sums, plane, shrunk(tile, plane > 0, plane > 0))


class LearnedFitter:
    def __init__(self, learned: Learned, canvas: Canvas, effort: Effort) -> None:
        self.learned, learned.is_inferred = learned, True
        self.sums = np.zeros((canvas.sequence.rows * canvas.sequence.columns, 3, 2))

    def new_observer(self) -> Observer:
        return LearnedObserver(learned=self.learned, sums=self.sums)

    def rest(self) -> None:
        self.learned.strengths.array.fill(0)

    def fit(self, target: Target) -> None:
        prices = np.outer(target.prices.array, target.weights.array) / (BIT << 2 * TO_TEN_BITS)
        products, squares = np.moveaxis(self.sums, -1, 0) * prices
        self.sums.fill(0)
        is_on = np.ones(len(prices), bool)
        for _ in range(2):
            best = products[is_on].sum(0) / (squares[is_on].sum(0) + 1)
            strengths = np.rint(best * (1 << STRENGTH_BITS)).clip(0, MOST_STRENGTH)
            shares = strengths / (1 << STRENGTH_BITS)
            savings = (2 * products - squares * shares) @ shares
            is_on = savings > (-FLAG_BITS if savings.mean() > FLAG_BITS else 2 * FLAG_BITS)
        self.learned.strengths.array[:] = strengths * (savings[is_on].sum() > len(savings) / 2)
        self.learned.tiles.array.ravel()[:] = is_on
