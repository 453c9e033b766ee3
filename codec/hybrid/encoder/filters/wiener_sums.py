"""What a Wiener filter is fitted to: for each class, the covariances of features and error."""

import numpy as np

from codec.dsp.blocks import LANES, Samples
from codec.dsp.distortion import LANE_NUMBERS, TO_TEN_BITS
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.format.block import CELL
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.classes import LUMA_CLASSES
from codec.hybrid.format.filters.wiener import (
    ALL_FEATURES,
    FEATURES,
    NEAREST_FEATURES,
    Wiener,
    classify_row,
    feature,
    limit_of,
)
from codec.hybrid.format.residual.transform import PAIRED_LANES
from codec.hybrid.format.sequence import cell_index, output_size
from codec.kernels import Float32, Span, inline, inner, table, unrolled, zeros
from codec.kernels.intrinsics import prefetch
from codec.kernels.vectors import fill, load, pair_products, store, total

TERMS = FEATURES + 1
"""The features, then the error that they should make up for."""
QUICK_TERMS = table([*(i for i in range(FEATURES) if NEAREST_FEATURES >> i & 1), FEATURES])
QUICK_TERM_COUNT = QUICK_TERMS.array.size
CLASSES = LUMA_CLASSES + 2
"""Luma's classes, then U and V."""
BATCH = 256
"""How many samples of one class have their products summed in one go."""
SHIFT = 3
"""Terms are made this many bits coarser, so that a batch's sums fit 32 bits."""
HALF = 1 << SHIFT >> 1
SUM_SHIFT = 3
"""Those sums are shifted down too, so that the total of all lanes fits."""
SQUARED_UNIT = 2 ** (2 * (SHIFT - TO_TEN_BITS) + SUM_SHIFT)
"""What the sums count in, in squared 10-bit errors."""
STAGGER = 5
"""How many runs of LANES samples further each row starts, so that no column goes unobserved."""


class WienerObserver(Observer):
    """Collects terms by class until there are enough to multiply with full vectors."""

    wiener: Wiener
    spacing: int
    """One run of samples in so many is observed."""
    is_quick: int
    """Whether luma has one class, and only the nearest features are observed."""
    all_sums: Span[Float32]
    """For each row of roots and each class, a lower triangle of products."""
    sums: Span[Float32]
    terms: Samples = zeros(TERMS * LANES)
    batches: Samples = zeros(CLASSES * TERMS * BATCH)
    batch_sizes: Span[int] = zeros(CLASSES)


@inline
def _term(observer: WienerObserver, number: int) -> int:
    """The index of one of the terms that are observed."""
    return QUICK_TERMS[number] if observer.is_quick else number


@inline
def _term_count(observer: WienerObserver) -> int:
    return QUICK_TERM_COUNT if observer.is_quick else TERMS


@inner
def _multiply_batch(observer: WienerObserver, kind: int) -> None:
    """Add the products of a class's batch to its covariances, and empty the batch."""
    batch, sums = observer.batches + kind * TERMS * BATCH, observer.sums + kind * TERMS * TERMS
    size = observer.batch_sizes[kind]
    for i in range(_term_count(observer)):
        for at in range(size, size + -size % PAIRED_LANES, CELL):  # Fill the last vector.
            store(batch + (i * BATCH + at), fill(0, np.int16, CELL))
        for j in range(i + 1):
            products = fill(0, np.int32, LANES)
            for at in range(0, size, PAIRED_LANES):
                one, other = batch + (i * BATCH + at), batch + (j * BATCH + at)
                products += pair_products(load(one, PAIRED_LANES), load(other, PAIRED_LANES))
            row, column = _term(observer, i), _term(observer, j)
            sums[row * TERMS + column] += total(products >> SUM_SHIFT)
    observer.batch_sizes[kind] = 0


@inner
def _collect(observer: WienerObserver, terms: Samples, kind: int) -> None:
    """Add the terms of eight samples to the batch of their class."""
    size = observer.batch_sizes[kind]
    for i in range(_term_count(observer)):
        store(observer.batches + ((kind * TERMS + i) * BATCH + size), load(terms + i * LANES, 8))
    observer.batch_sizes[kind] = size + CELL
    if size + CELL == BATCH:
        _multiply_batch(observer, kind)


@unrolled
def _store_features(terms: Samples, at: Samples, stride: int, limit: int, features: int) -> int:
    """Store the features in the mask `features` as terms. Returns how many they are."""
    count = 0
    for i in range(FEATURES):
        if features >> i & 1:
            store(terms + count * LANES, (feature(at, stride, i, limit) + HALF) >> SHIFT)
            count += 1
    return count


@inner
def _observe(observer: WienerObserver, plane: int, x: int, y: int, width: int) -> None:
    """Observe a run of samples, as far as it lies within the `width` that is shown."""
    canvas, wiener, terms = observer.canvas, observer.wiener, observer.terms
    samples = wiener.source[plane]
    at, limit = sample_at(samples, x, y), limit_of(canvas)
    features = NEAREST_FEATURES if observer.is_quick else ALL_FEATURES
    count = _store_features(terms, at, samples.stride, limit, features)
    wanted = observer.target.planes[plane]
    error = load(sample_at(wanted, x, y), LANES) - load(at, LANES)
    prefetch(sample_at(wanted, x + STAGGER * LANES, y + 1))
    store(terms + count * LANES, (error + HALF) >> SHIFT)
    for i in range(count + 1 if x + LANES > width else 0):
        is_shown = load(LANE_NUMBERS, LANES) < width - x
        store(terms + i * LANES, load(terms + i * LANES, LANES) & is_shown)
    for left in range(x, min(x + LANES, width), CELL):
        cell = cell_index(canvas.sequence, left, y)
        kind = LUMA_CLASSES + plane - 1 if plane else wiener.classes[cell]
        _collect(observer, terms + (left - x), kind)


@inner
def observe_band(observer: WienerObserver, row: int) -> None:
    """Gather a band's covariances.

    Only what is shown counts: a settled block of a screen leaves the padding wrong.
    """
    canvas, wiener, spacing = observer.canvas, observer.wiener, observer.spacing
    observer.sums = observer.all_sums + row * CLASSES * TERMS * TERMS
    for plane in range(canvas.sequence.plane_count):
        start, end = band_of(canvas.sequence, wiener.rows_after, plane, row)
        width, height = output_size(canvas.sequence, plane)
        for y in range(start, min(end, height)):
            if plane == 0 and y % CELL == 0 and not observer.is_quick:
                classify_row(wiener, canvas, y)
            staggered = (STAGGER * y + y // CELL) % spacing * LANES
            for x in range(staggered, width, spacing * LANES):
                _observe(observer, plane, x, y, width)
    for kind in range(CLASSES):
        if observer.batch_sizes[kind]:
            _multiply_batch(observer, kind)
