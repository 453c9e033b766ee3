"""Chooses where the corrections of the learned filter or of a user's are taken, and how strongly.

With corrections c and errors e, a strength s saves 2 s sum(c e) - s^2 sum(c c) of squared error. So
two sums for each tile and plane decide everything.
"""

import numpy as np

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Area, shrunk
from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.filters.fitting import Observer, Workplace
from codec.hybrid.encoder.search.state import Target
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.filters.corrections import (
    MOST_STRENGTH,
    STRENGTH_BITS,
    Corrections,
    tile_of,
)
from codec.hybrid.format.filters.learned import Learned, infer
from codec.hybrid.format.filters.network import Network
from codec.hybrid.format.filters.own import CHECKSUM_BITS, OwnCorrections
from codec.hybrid.format.sequence import Sequence, output_size, shift_x, shift_y
from codec.hybrid.inspection.own_filter import run_own_filter
from codec.kernels import Span, inline, inner, kernel, zeros

FLAG_BITS = 1.0
"""About what it takes to say that a tile is unlike the others."""


@inner
def _sum_area(sums: Span[float], wanted: Plane, found: Plane, changes: Plane, area: Area) -> None:
    """Set `sums` to the sums of correction times error, and of correction squared."""
    products = squares = 0
    for y in range(area.y, area.y + area.height):
        original, source = sample_at(wanted, 0, y), sample_at(found, 0, y)
        corrections = sample_at(changes, 0, y)
        for x in range(area.x, area.x + area.width):
            products += corrections[x] * (original[x] - source[x])
            squares += corrections[x] * corrections[x]
    sums[0], sums[1] = products, squares


@inline
def _sum_tile(
    sums: Span[float], state: Corrections, sequence: Sequence, target: Target, number: int
) -> None:
    tile = tile_of(state, sequence, number % sequence.columns, number // sequence.columns)
    for plane in range(state.plane_count):
        area = shrunk(tile, shift_x(sequence, plane), shift_y(sequence, plane))
        width, height = output_size(sequence, plane)
        shown = Area(
            area.x, area.y, min(area.width, width - area.x), min(area.height, height - area.y)
        )
        of_plane = sums + 2 * (3 * number + plane)
        _sum_area(of_plane, target.planes[plane], state.source[plane], state.target[plane], shown)


class _CorrectionFitter:
    fixed_bits = 0
    """The bits of a frame that is corrected at all, beside its strengths and flags."""

    def __init__(self, state: Corrections, workplace: Workplace) -> None:
        self.state, sequence = state, workplace.writer.sequence
        self.sums = np.zeros((sequence.rows * sequence.columns, 3, 2))
        """For each tile and plane: corrections times errors, and corrections squared."""

    def rest(self) -> None:
        self.state.strengths.array.fill(0)

    def fit(self, target: Target) -> None:
        """Twice in turn: the best strengths for the tiles that are on, and the tiles that gain."""
        prices = np.outer(target.prices.array, target.weights.array) / (BIT << 2 * TO_TEN_BITS)
        products, squares = np.moveaxis(self.sums, -1, 0) * prices  # in bits
        self.sums.fill(0)
        is_on = np.ones(len(prices), bool)
        for _ in range(2):
            best = products[is_on].sum(0) / (squares[is_on].sum(0) + 1)
            strengths = np.rint(best * (1 << STRENGTH_BITS)).clip(0, MOST_STRENGTH)
            shares = strengths / (1 << STRENGTH_BITS)
            savings = (2 * products - squares * shares) @ shares
            is_on = savings > (-FLAG_BITS if savings.mean() > FLAG_BITS else 2 * FLAG_BITS)
        pays = savings[is_on].sum() > len(savings) / 2 + self.fixed_bits
        self.state.strengths.array[:] = strengths * pays
        self.state.tiles.array.ravel()[:] = is_on


class LearnedObserver(Observer):
    learned: Learned
    network: Network = zeros()
    sums: Span[float]


@inner
def infer_band(observer: LearnedObserver, row: int) -> None:
    """Run the network on each tile of a band, and take the tile's two sums."""
    learned, sequence = observer.learned, observer.canvas.sequence
    for column in range(sequence.columns):
        infer(observer.network, learned, observer.canvas, tile_of(learned, sequence, column, row))
        _sum_tile(
            observer.sums, learned, sequence, observer.target, row * sequence.columns + column
        )


class LearnedFitter(_CorrectionFitter):
    def __init__(self, learned: Learned, workplace: Workplace) -> None:
        super().__init__(learned, workplace)
        learned.is_inferred = True

    def new_observer(self) -> Observer:
        return LearnedObserver(learned=self.state, sums=self.sums)


@kernel
def _sum_tiles(sums: Span[float], own: OwnCorrections, canvas: Canvas, target: Target) -> None:
    for number in range(canvas.sequence.rows * canvas.sequence.columns):
        _sum_tile(sums, own, canvas.sequence, target, number)


class OwnFitter(_CorrectionFitter):
    fixed_bits = CHECKSUM_BITS

    def __init__(self, own: OwnCorrections, workplace: Workplace) -> None:
        super().__init__(own, workplace)
        self.own, self.workplace = own, workplace

    def new_observer(self) -> Observer:
        return Observer()

    def fit(self, target: Target) -> None:
        writer, format, _, own_filter = self.workplace
        assert own_filter is not None
        self.own.checksum = run_own_filter(own_filter, writer, format)
        _sum_tiles(Span(self.sums), self.own, writer.canvas, target)
        super().fit(target)
