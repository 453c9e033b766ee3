"""Fits a frame's Wiener filters: sums of products by class, then least squares."""

import numpy as np

from codec.bits.range_coder import BIT
from codec.dsp.blocks import LANES, Samples
from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.encoder.search.state import Effort, Target
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Canvas, cell_index
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.classes import LUMA_CLASSES
from codec.hybrid.format.filters.wiener import (
    FEATURES,
    LANE_SHIFT,
    MOST_LUMA_FILTERS,
    MOST_WEIGHT,
    WEIGHT_BITS,
    Wiener,
    classify_row,
    feature,
    limit_of,
)
from codec.kernels import Float32, Span, inner, zeros
from codec.kernels.vectors import fill, load, pair_products, store, total

TERMS = FEATURES + 1
"""The features, then the error that they should make up for."""
CLASSES = LUMA_CLASSES + 2
BATCH = 64
"""Samples of one class whose products are summed in one go."""
SHIFT = 3
"""Terms are made this many bits coarser, so that a batch's sums fit 32 bits."""
HALF = 1 << SHIFT >> 1
SUM_SHIFT = 3
"""So that the total of eight lanes fits too."""
SQUARED_UNIT = 2 ** (2 * (SHIFT - TO_TEN_BITS) + SUM_SHIFT)
"""What the sums count in, in squared 10-bit errors."""
STAGGER = 5
"""How many runs further each row starts, so that no column goes unobserved."""
WEIGHT_BITS_AT_ZERO = WEIGHT_BITS_PER_OCTAVE = 1.5
"""About what it takes to send a weight."""
RIDGE = 0.04
"""The bits charged for a squared weight, which draws doubtful weights towards zero."""
DISCOUNT = 0.85
"""The share of a filter's saving on the observed samples that is believed."""


class WienerObserver(Observer):
    """Collects terms by class until there are enough to multiply with full vectors."""

    wiener: Wiener
    spacing: int
    """One run of samples in so many is observed."""
    all_sums: Span[Float32]
    """For each row of roots and each class, a lower triangle of products."""
    sums: Span[Float32]
    terms: Samples = zeros(TERMS * LANES)
    batches: Samples = zeros(CLASSES * TERMS * BATCH)
    batch_sizes: Span[int] = zeros(CLASSES)


@inner
def _multiply_batch(observer: WienerObserver, group: int) -> None:
    batch, sums = observer.batches + group * TERMS * BATCH, observer.sums + group * TERMS * TERMS
    for i in range(TERMS):
        for at in range(observer.batch_sizes[group], BATCH, CELL):
            store(batch + (i * BATCH + at), fill(0, np.int16, 8))
        for j in range(i + 1):
            products = fill(0, np.int32, 8)
            for at in range(0, BATCH, LANES):
                one, other = batch + (i * BATCH + at), batch + (j * BATCH + at)
                products += pair_products(load(one, LANES), load(other, LANES))
            sums[i * TERMS + j] += total(products >> SUM_SHIFT)
    observer.batch_sizes[group] = 0


@inner
def _collect(observer: WienerObserver, terms: Samples, group: int) -> None:
    """Add the terms of eight samples to the batch of their class."""
    size = observer.batch_sizes[group]
    for i in range(TERMS):
        store(observer.batches + ((group * TERMS + i) * BATCH + size), load(terms + i * LANES, 8))
    observer.batch_sizes[group] = size + CELL
    if size + CELL == BATCH:
        _multiply_batch(observer, group)


@inner
def _observe(observer: WienerObserver, plane: int, x: int, y: int) -> None:
    canvas, wiener, terms = observer.canvas, observer.wiener, observer.terms
    samples = wiener.source[plane]
    at, limit = sample_at(samples, x, y), limit_of(canvas)
    for i in range(FEATURES):
        store(terms + i * LANES, (feature(at, samples.stride, i, limit) + HALF) >> SHIFT)
    error = load(sample_at(observer.target.planes[plane], x, y), LANES) - load(at, LANES)
    store(terms + FEATURES * LANES, (error + HALF) >> SHIFT)
    for left in range(x, min(x + LANES, samples.width - CELL + 1), CELL):
        group = LUMA_CLASSES + plane - 1 if plane else wiener.classes[cell_index(canvas, left, y)]
        _collect(observer, terms + (left - x), group)


@inner
def observe_band(observer: WienerObserver, row: int) -> None:
    canvas, wiener, spacing = observer.canvas, observer.wiener, observer.spacing
    observer.sums = observer.all_sums + row * CLASSES * TERMS * TERMS
    for plane in range(canvas.plane_count):
        start, end = band_of(canvas, wiener.rows_after, plane, row)
        for y in range(start, end):
            if plane == 0 and y % CELL == 0:
                classify_row(wiener, canvas, y)
            staggered = (STAGGER * y + y // CELL) % spacing * LANES
            for x in range(staggered, wiener.source[plane].width, spacing * LANES):
                _observe(observer, plane, x, y)
    for group in range(CLASSES):
        if observer.batch_sizes[group]:
            _multiply_batch(observer, group)


def _solve(sums: np.ndarray) -> np.ndarray:
    """The whole-numbered weights for each of a stack of sums, which are in bits."""
    scale = 1 << WEIGHT_BITS
    damping = np.eye(FEATURES) * RIDGE * scale**2
    exact = np.linalg.solve(sums[:, :-1, :-1] + damping, sums[:, :-1, -1:])[..., 0]
    return np.clip(np.rint(exact * scale), -MOST_WEIGHT, MOST_WEIGHT)


def _savings(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What each filter saves on each class."""
    full = np.append(weights / (1 << WEIGHT_BITS), -np.ones((len(weights), 1)), axis=1)
    return sums[:, -1:, -1] - ((full @ sums) * full).sum(-1)


def _bits(weights: np.ndarray) -> np.ndarray:
    return (WEIGHT_BITS_AT_ZERO + WEIGHT_BITS_PER_OCTAVE * np.log2(1 + np.abs(weights))).sum(-1)


def _fit_luma(sums: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Add filters while they pay, each seeded by the class that the others serve worst."""
    own = _solve(sums)
    own_savings = _savings(sums, own).diagonal()
    best, best_saving = (own[:0], np.zeros(len(sums), int)), 0.0
    weights = _solve(sums.sum(0, keepdims=True))
    while True:
        savings = _savings(sums, weights)
        saving = savings.max(1).sum() - _bits(weights).sum() - len(sums) * np.log2(len(weights))
        if saving <= best_saving:
            return best
        best, best_saving = (weights, savings.argmax(1)), saving
        if len(weights) == most:
            return best
        weights = np.vstack([weights, own[np.argmax(own_savings - savings.max(1))]])
        for _ in range(2):
            members = _savings(sums, weights).argmax(1) == np.arange(len(weights))[:, None]
            weights = _solve(np.tensordot(members, sums, 1))


class WienerFitter:
    def __init__(self, wiener: Wiener, canvas: Canvas, effort: Effort) -> None:
        self.wiener, wiener.is_classified = wiener, True
        self.spacing = max(canvas.width * canvas.height // effort.wiener_samples, 1)
        self.sums = np.zeros((canvas.rows, CLASSES, TERMS, TERMS), np.float32)

    def new_observer(self) -> Observer:
        return WienerObserver(wiener=self.wiener, spacing=self.spacing, all_sums=self.sums)

    def fit(self, target: Target) -> None:
        wiener, lower = self.wiener, self.sums.sum(0)
        self.sums.fill(0)
        sums = lower + np.tril(lower, -1).swapaxes(1, 2).astype(float)
        sums *= DISCOUNT * SQUARED_UNIT * (target.prices.array.mean() * self.spacing) / BIT
        sums[LUMA_CLASSES:] *= target.weights.array[1:, None, None]
        luma, choices = _fit_luma(sums[:LUMA_CLASSES], MOST_LUMA_FILTERS)
        chroma = _solve(sums[LUMA_CLASSES:])
        pays = _savings(sums[LUMA_CLASSES:], chroma).diagonal() > _bits(chroma)
        wiener.luma_filters = len(luma)
        wiener.choices.array[:] = *choices, *pays * (MOST_LUMA_FILTERS + np.arange(2))
        weights = wiener.weights.array.reshape(-1, FEATURES, CELL)
        weights[: len(luma)] = luma[..., None] * (1 << LANE_SHIFT)
        weights[MOST_LUMA_FILTERS:] = chroma[..., None] * (1 << LANE_SHIFT)
