"""The hybrid's use of `codec.motion.fractions`: with cached predictions, and its own syntax."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Samples
from codec.hybrid.encoder.search.predictions import prediction_of
from codec.hybrid.encoder.search.state import CachedRefiner, Searcher
from codec.hybrid.format.block import Block, hypothesis_of, luma_area
from codec.hybrid.format.inter.candidates import expected_vector
from codec.hybrid.format.inter.motion import code_vector
from codec.kernels import inline, inner
from codec.motion.fractions import (
    area_of,
    begin_refining,
    follow_slopes,
    offer,
    rough_rate,
    try_neighbours,
)
from codec.motion.vectors import PIXEL, QUARTER_PIXEL

TRUST = 0.7
"""The rest of an error is taken to be noise or new detail, which no vector removes."""


@inner
def begin_vector(
    searcher: Searcher, block: Block, wanted: Samples, reference: int, weight: float
) -> None:
    """Start the search for the samples `wanted` in a reference. Their SATD counts by `weight`."""
    refiner, work = searcher.refiner, searcher.work
    refiner.error_price, refiner.bit_price = weight * searcher.rough_price, BIT
    refiner.finest = PIXEL // searcher.effort.motion_precision
    refiner.trust, refiner.seeks_cheap_vectors = TRUST, True
    refiner.reference, refiner.is_guessing = reference, searcher.is_guessing
    first, second = expected_vector(work, reference, 0), expected_vector(work, reference, 1)
    begin_refining(refiner, wanted, luma_area(block), first, second)


@inline
def _rate_of(refiner: CachedRefiner, vector: int) -> int:
    if refiner.is_guessing:
        return rough_rate(refiner, vector)
    refiner.work.coder.cost = 0
    code_vector(refiner.work, refiner.expected, refiner.other_expected, vector)
    return refiner.work.coder.cost


@inner
def try_vector(refiner: CachedRefiner, vector: int) -> float:
    if vector == refiner.vector:
        return refiner.cost
    hypothesis = hypothesis_of(vector, refiner.reference)
    prediction = prediction_of(refiner.known, refiner.work, area_of(refiner), hypothesis)
    return offer(refiner, vector, prediction, _rate_of)


@inner
def find_fraction(refiner: CachedRefiner, rounds: int) -> None:
    """Follow the slopes from the best vector. Rounds after the first look for what they missed."""
    follow_slopes(refiner, try_vector, 1 + 2 * rounds)
    for round in range(1, rounds):
        try_neighbours(refiner, try_vector, max(QUARTER_PIXEL // round, refiner.finest))
