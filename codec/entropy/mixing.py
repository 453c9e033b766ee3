"""Codes bits at chances mixed from several contexts, in integers throughout.

Each context has learnt a chance of its own. The chances are added as log-odds, with weights that
are learnt too, so a context that says nothing about some quantizer's symbols does little harm.
"""

from typing import NamedTuple

import numpy as np

from codec.bits.range_coder import RangeCoder, code_at_chance
from codec.kernels import Int16, Int32, Span, Struct, bit_length, inline, prefetch, table, zeros

INPUTS = 4
SLOT_BITS = 18
CHANCE_BITS = 15
HALF = 1 << CHANCE_BITS - 1
ODDS_LIMIT = 12 * 256 - 1  # Log-odds are in 256ths of a bit.
MOST_SEEN = 255
TRUST_LEVELS = 9  # Each input has a weight for each bit length of its count.
WEIGHT_SETS = 25 * 8
WEIGHT_BITS = 16
FIRST_WEIGHT = 20000
WEIGHT_LIMIT = 1 << 19
LEARNING_SHIFT = 14
LEAST_ERROR = 128  # A bit that was foreseen this well teaches nothing.


def _chances() -> np.ndarray:
    """The chance for each log-odds from -ODDS_LIMIT up, with 2**x taken as straight in octaves."""
    log_odds = np.arange(ODDS_LIMIT + 1)
    odds = (256 + (log_odds & 255)) << (log_odds >> 8)
    upper = (odds << CHANCE_BITS) // (odds + 256)
    return np.concatenate([2 * HALF - upper[:0:-1], upper])


_CHANCE = table(_chances())
_LOG_ODDS = table(
    np.minimum(np.searchsorted(_chances(), np.arange(4, 2 * HALF, 8)) - ODDS_LIMIT, ODDS_LIMIT)
)
_PACE = table((1 << 17) // (2 * np.arange(MOST_SEEN + 1) + 3), np.int32)


class Mixer(Struct):
    coder: RangeCoder
    slots: Span[Int16] = zeros(2 << SLOT_BITS)
    """Pairs: the chance of a 1 in 65536ths, less a half, and how many bits the slot has seen."""
    weights: Span[Int32] = zeros(WEIGHT_SETS * INPUTS * TRUST_LEVELS)
    """Less FIRST_WEIGHT."""

    def copy(self) -> "Mixer":
        return Mixer(slots=self.slots.array.copy(), weights=self.weights.array.copy())


class Contexts(NamedTuple):
    """What each input knows of a bit."""

    first: int
    second: int
    third: int
    fourth: int


class _Opinion(NamedTuple):
    """One input's. Unlike a struct's fields, these stay in registers."""

    slot: Span[Int16]
    weight: Span[Int32]
    log_odds: int


@inline
def combine(context: int, value: int) -> int:
    """A 32-bit hash of a context and one more value."""
    mixed = _scatter(context + value)
    return mixed ^ mixed >> 15


@inline
def _scatter(value: int) -> int:
    return value * 0x2F0B4A87 & 0xFFFFFFFF


@inline
def _slot_of(mixer: Mixer, context: int) -> Span[Int16]:
    return mixer.slots + 2 * (_scatter(context) >> 32 - SLOT_BITS)


@inline
def expect(mixer: Mixer, context: int) -> None:
    """Fetch a slot ahead of its use."""
    prefetch(_slot_of(mixer, context))


@inline
def _consult(mixer: Mixer, weights: Span[Int32], context: int) -> _Opinion:
    slot = _slot_of(mixer, context)
    return _Opinion(slot, weights + bit_length(slot[1]), _LOG_ODDS[(slot[0] >> 4) + 2048])


@inline
def _weighted(opinion: _Opinion) -> int:
    return (opinion.weight[0] + FIRST_WEIGHT) * opinion.log_odds


@inline
def _learn(opinion: _Opinion, error: int, target: int) -> None:
    slot, weight, log_odds = opinion
    changed = weight[0] + ((error * log_odds + (1 << LEARNING_SHIFT - 1)) >> LEARNING_SHIFT)
    weight[0] = min(max(changed, -WEIGHT_LIMIT), WEIGHT_LIMIT)
    bias, seen = slot[0], slot[1]
    slot[0] = bias + ((target - bias) * _PACE[seen] >> 16)
    slot[1] = seen + int(seen < MOST_SEEN)


@inline
def code_mixed(mixer: Mixer, weight_set: int, contexts: Contexts, bit: int) -> int:
    """Write or read one bit, and learn from it."""
    weights = mixer.weights + weight_set * INPUTS * TRUST_LEVELS
    a = _consult(mixer, weights, contexts.first)
    b = _consult(mixer, weights + TRUST_LEVELS, contexts.second)
    c = _consult(mixer, weights + 2 * TRUST_LEVELS, contexts.third)
    d = _consult(mixer, weights + 3 * TRUST_LEVELS, contexts.fourth)
    total = _weighted(a) + _weighted(b) + _weighted(c) + _weighted(d)
    chance = _CHANCE[min(max(total >> WEIGHT_BITS, -ODDS_LIMIT), ODDS_LIMIT) + ODDS_LIMIT]
    bit = code_at_chance(mixer.coder, chance, bit)

    error = (bit << CHANCE_BITS) - chance
    if abs(error) >= LEAST_ERROR:
        target = 65535 * bit - 32768
        _learn(a, error, target)
        _learn(b, error, target)
        _learn(c, error, target)
        _learn(d, error, target)
    return bit
