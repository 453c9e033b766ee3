"""Codes bits at chances mixed from several contexts, in integers throughout.

Each context has learnt a chance of its own. The chances are added as log-odds, with weights that
are learnt too, so a context that says nothing about some quantiser's symbols does little harm.
"""

import numpy as np

from codec.bits.range_coder import RangeCoder, code_at_chance
from codec.kernels import Int16, Int32, Span, Struct, bit_length, inline, inner, table, zeros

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
    slot_at: Span[int] = zeros(INPUTS)
    log_odds: Span[int] = zeros(INPUTS)
    weight_at: Span[int] = zeros(INPUTS)

    def copy(self) -> "Mixer":
        return Mixer(slots=self.slots.array.copy(), weights=self.weights.array.copy())


@inline
def combine(context: int, value: int) -> int:
    """A 32-bit hash of a context and one more value."""
    mixed = _scatter(context + value)
    return mixed ^ mixed >> 15


@inline
def _scatter(value: int) -> int:
    return (value & 0xFFFFFFFF) * 0x2F0B4A87 & 0xFFFFFFFF


@inline
def set_context(mixer: Mixer, number: int, context: int) -> None:
    """Choose what input `number` knows of the next bit."""
    mixer.slot_at[number] = 2 * (_scatter(context) >> 32 - SLOT_BITS)


@inner
def code_mixed(mixer: Mixer, weight_set: int, bit: int) -> int:
    """Write or read one bit, and learn from it."""
    total = 0
    for number in range(INPUTS):
        slot = mixer.slots + mixer.slot_at[number]
        at = (weight_set * INPUTS + number) * TRUST_LEVELS + bit_length(slot[1])
        mixer.weight_at[number] = at
        mixer.log_odds[number] = _LOG_ODDS[(slot[0] >> 4) + 2048]
        total += (mixer.weights[at] + FIRST_WEIGHT) * mixer.log_odds[number]
    chance = _CHANCE[min(max(total >> WEIGHT_BITS, -ODDS_LIMIT), ODDS_LIMIT) + ODDS_LIMIT]
    bit = code_at_chance(mixer.coder, chance, bit)

    error = (bit << CHANCE_BITS) - chance
    if abs(error) < LEAST_ERROR:
        return bit
    target = 32767 if bit else -32768
    for number in range(INPUTS):
        at = mixer.weight_at[number]
        change = (error * mixer.log_odds[number] + (1 << LEARNING_SHIFT - 1)) >> LEARNING_SHIFT
        mixer.weights[at] = min(max(mixer.weights[at] + change, -WEIGHT_LIMIT), WEIGHT_LIMIT)
        slot = mixer.slots + mixer.slot_at[number]
        slot[0] += (target - slot[0]) * _PACE[slot[1]] >> 16
        slot[1] = min(slot[1] + 1, MOST_SEEN)
    return bit
