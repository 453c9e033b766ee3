"""An adaptive linear predictor, fitted by weighted least squares to the samples coded so far.

Decoder and encoder fit alike, so no weight is sent. The ancestor is Meyer and Tischer's GLICBAWLS.
Here each column of runs keeps its own covariance matrix, which forgets exponentially, and a
Gauss-Seidel sweep after a run stands in for solving the normal equations.
"""

from typing import Self

import numpy as np

from codec.dsp.blocks import clamp
from codec.kernels import Int16, Int32, Span, Struct, inline, inner, zeros
from codec.kernels.memory import aligned_zeros
from codec.kernels.vectors import (
    Vector,
    convert,
    fill,
    join,
    load,
    pair_products,
    repeat_pair,
    store,
    total,
)
from codec.lossless.layers import RUN, Fine

LANES, HALF_LANES = 16, 8
MOST_FEATURES = 64
# Feature 0 is what is predicted, and its weight stays at -1. It and the next two are known only as
# the run is coded, and have one term each. Those from KNOWN on are known before the run.
TARGET, LEFT, FURTHER_LEFT, KNOWN = range(4)
WEIGHT_BITS = 12
HEAVIEST = 4 << WEIGHT_BITS
"""Weights are in 4096ths, and lie within -4 to 4."""
GAIN_BITS = 20
LARGEST = 1023
"""The limit of a feature after its gain, which keeps the sums within 32 bits."""
PAIRED = 2 * MOST_FEATURES
RIDGE = 2048
"""Added to the diagonal that a step is divided by, so that a faint feature's weight moves
slowly."""
FADING = 4
"""Each update forgets a 16th of the covariances."""


class Fit(Struct):
    count: int
    """How many features there are, rounded up to whole vectors."""
    terms: Span[int]
    """Triples, by rising feature: its number, and the offsets of two samples to be subtracted."""
    term_count: int
    of_sizes: int
    """Whether it predicts an error's size: features then sum absolute terms, and no weight is below
    0."""
    weights: Span[Int32]
    """`count` for each column of runs."""
    products: Span[Int32]
    """A covariance matrix for each column, and an empty one at either end."""
    features: Fine = zeros(MOST_FEATURES * RUN)
    sums: Span[int] = zeros(RUN)
    gains: Span[Int32] = zeros(RUN)
    """For each sample of the run, the root of its weight in the least squares, with GAIN_BITS."""
    scaled: Span[Int16] = zeros(RUN)
    pairs: Span[Int16] = zeros(MOST_FEATURES * RUN)

    @classmethod
    def of(cls, terms: np.ndarray, start: dict[int, int], columns: int, of_sizes: bool) -> Self:
        count = -(-(terms[-1, 0] + 1) // LANES) * LANES
        weights = np.zeros((columns, count), np.int32)
        weights[:, [TARGET, *start]] = -1 << WEIGHT_BITS, *start.values()
        return cls(
            count=count,
            terms=terms,
            term_count=len(terms),
            of_sizes=of_sizes,
            weights=weights,
            products=aligned_zeros((columns + 2) * count * count, np.int32),
        )


@inner
def _gather(fit: Fit, here: Fine, start: int, end: int) -> None:
    """Work out the features of a whole run, from the terms numbered `start` to `end`."""
    for number in range(start, end):
        term = fit.terms + 3 * number
        feature = fit.features + term[0] * RUN
        values = load(here + term[1], RUN) - load(here + term[2], RUN)
        if fit.of_sizes:
            values = abs(values)
            if number and term[-3] == term[0]:
                values += load(feature, RUN)
        store(feature, values)


@inline
def _share(fit: Fit, column: int, number: int) -> Vector:
    """One feature times its weight, for the whole run."""
    feature = convert(load(fit.features + number * RUN, RUN), np.int64)
    return feature * fit.weights[column * fit.count + number]


@inner
def predict(fit: Fit, column: int, here: Fine) -> None:
    """Leave in `sums` the share of the known features, for the run that begins `here`."""
    _gather(fit, here, KNOWN, fit.term_count)
    sums = fill(1 << WEIGHT_BITS - 1, np.int64, RUN)
    for number in range(KNOWN, fit.terms[3 * fit.term_count - 3] + 1):
        sums += _share(fit, column, number)
    store(fit.sums, sums)


@inline
def completed(fit: Fit, column: int, place: int, left: int, further_left: int) -> int:
    """The prediction for one sample of the run, given the features of the two before it."""
    weights = fit.weights + column * fit.count
    whole = fit.sums[place] + weights[LEFT] * left + weights[FURTHER_LEFT] * further_left
    return whole >> WEIGHT_BITS


@inner
def completed_run(fit: Fit, column: int, here: Fine) -> Vector:
    """The same for all of the run at once, which only the writer can know."""
    _gather(fit, here, LEFT, KNOWN)
    sums = load(fit.sums, RUN) + _share(fit, column, LEFT) + _share(fit, column, FURTHER_LEFT)
    return convert(sums >> WEIGHT_BITS, np.int32)


@inner
def sweep(fit: Fit, column: int) -> None:
    """One Gauss-Seidel sweep: move each weight in turn to its best, given all the others.

    The covariances are this column's twice, plus those of the two beside it.
    """
    count, square = fit.count, fit.count * fit.count
    weights, lightest = fit.weights + column * count, 0 if fit.of_sizes else -HEAVIEST
    for number in range(1, count):
        row = fit.products + ((column + 1) * square + number * count)
        gradient = fill(0, np.int64, LANES)
        for other in range(0, count, LANES):
            at = row + other
            near = load(at - square, LANES) + 2 * load(at, LANES) + load(at + square, LANES)
            gradient += convert(near, np.int64) * convert(load(weights + other, LANES), np.int64)
        curvature = row[number - square] + 2 * row[number] + row[number + square]
        curvature = max(curvature, 0) + RIDGE
        step = (total(gradient) + (curvature >> 1)) // curvature
        weights[number] = clamp(weights[number] - step, lightest, HEAVIEST)


@inner
def _pair_up(fit: Fit) -> None:
    """Scale the features by the gains, and lay them out by pairs of samples."""
    gains = convert(load(fit.gains, RUN), np.int64)
    for number in range(fit.count):
        scaled = convert(load(fit.features + number * RUN, RUN), np.int64) * gains
        scaled = convert((scaled + (1 << GAIN_BITS - 1)) >> GAIN_BITS, np.int32)
        store(fit.scaled, max(min(scaled, LARGEST), -LARGEST))
        for pair in range(RUN // 2):
            store(fit.pairs + (pair * PAIRED + 2 * number), load(fit.scaled + 2 * pair, 2))


@inner
def learn(fit: Fit, column: int, here: Fine) -> None:
    """Add the run that has been coded to its column's covariances."""
    _gather(fit, here, TARGET, KNOWN)
    _pair_up(fit)
    count = fit.count
    for other in range(0, count, LANES):
        for number in range(count):
            row = fit.products + ((column + 1) * count + number) * count
            sums = load(row + other, LANES)
            low = high = fill(0, np.int32, HALF_LANES)
            for pair in range(RUN // 2):
                features = fit.pairs + pair * PAIRED
                others = load(features + 2 * other, LANES)
                own = repeat_pair(load(features + 2 * number, 2), others)
                low += pair_products(others, own)
                high += pair_products(load(features + (2 * other + LANES), LANES), own)
            store(row + other, sums - (sums >> FADING) + join(low, high))
