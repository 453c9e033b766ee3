"""Samples of text and drawings, where what came before tends to come again exactly.

The cache's values are offered in turn, with a flag for each. A value that is not among them is
*spelt* bit by bit. Every bit is coded at a chance that is mixed from four contexts, as in PAQ.
"""

from codec.dsp.blocks import clamp
from codec.entropy.mixing import Contexts, code_mixed, combine
from codec.kernels import bit_length, inline, inner
from codec.lossless.cache import OFFERS, ORDERS, Cache, Surroundings, look_up, remember
from codec.lossless.layers import FINE, Fine

# Two small neighbourhoods: the earlier planes at the sample, and those with the left and upper.
COLOUR, CORNER = ORDERS - 1, ORDERS - 3
TURNS = 6
"""The situations of one offer: none, one or more refused before it, with or without a guide."""
SPELLING = TURNS * OFFERS
"""The mixer's sets of weights for offers come first. From this one on, they are for spelt bits."""
SPELT = 1 << 17
"""Added to the hashed contexts of spelt bits, to keep them apart from those of offers."""


@inline
def _half_octaves(number: int) -> int:
    """A number's size on a logarithmic scale, with two classes to an octave."""
    length = bit_length(abs(number))
    return 2 * length + (abs(number) << 2 >> length & 1)


@inline
def _roughly(number: int) -> int:
    """A signed number's class, by octaves."""
    return 2 * bit_length(abs(number)) + int(number < 0)


@inline
def _finely(number: int) -> int:
    """A signed number's class, by half octaves."""
    return 2 * _half_octaves(number) + int(number < 0)


@inner
def _code_offers(cache: Cache, around: Surroundings, here: Fine, value: int) -> int:
    """Code a flag for each different offer until one is the value. Returns that, or -1.

    The contexts hold which offers agree (`votes`), their entries' states (`trust`), whether the
    neighbours equal the frame before (`still`), the local gradient (`unrest`), and the offer's
    distance from the plane through the neighbours (`gap`).
    """
    mixer, offers, up, refused = cache.mixer, cache.offers, -around.stride, 0
    left, above, corner = here[-1] >> FINE, here[up] >> FINE, here[up - 1] >> FINE
    still = int(here[-1] == here[around.moved - 1]) + int(here[up] == here[around.moved + up])
    unrest = bit_length(abs(left - corner) + abs(above - corner))
    for number in range(OFFERS):
        offer, votes, trust = offers[number], 0, 0
        for other in range(OFFERS):
            votes |= int(offers[other] == offer) << other
        if offer < 0 or votes & ((1 << number) - 1):
            continue
        for order in range(number, min(number + 3, ORDERS)):
            trust = trust << 4 | cache.states[order] << 1 | votes >> order & 1
        turn = number * TURNS + min(refused, 2) * 2 + int(around.guide != 0)
        gap = _half_octaves(offer - (left + above - corner))
        contexts = Contexts(
            ((votes * 3 + still) * SPELLING + turn) * 8,
            (trust * SPELLING + turn) * 8 + 1,
            combine(cache.hashes[CORNER], offer * 2 + int(refused > 0)),
            ((gap * 32 + unrest) * SPELLING + turn) * 8 + 2,
        )
        if code_mixed(mixer, turn, contexts, int(value == offer)):
            return offer
        refused += 1
    return -1


@inline
def _second_guess(around: Surroundings, here: Fine) -> int:
    """A prediction: the neighbour most like this sample in the plane before, or a blend of four."""
    up, guide, nearest = -around.stride, here + around.guide, -1
    if not around.guide:
        return (2 * here[-1] + 2 * here[up] - here[up - 1] + here[up + 1]) >> 2
    for step in (up, up - 1, up + 1):
        if abs(guide[step] - guide[0]) < abs(guide[nearest] - guide[0]):
            nearest = step
    return here[nearest] + around.follows_guide * (guide[0] - guide[nearest])


@inner
def _spell(cache: Cache, around: Surroundings, here: Fine, value: int) -> int:
    """Code the value's bits from the highest down, by where predictions lie from each midpoint."""
    mixer, depth, up, known, first = cache.mixer, around.depth, -around.stride, 0, 0
    left, above, corner = here[-1] >> FINE, here[up] >> FINE, here[up - 1] >> FINE
    # The median edge detector of JPEG-LS.
    guess = clamp(left + above - corner, min(left, above), max(left, above))
    second = _second_guess(around, here) >> FINE
    shades = (here[-1] >> depth) * 16 + (here[around.guide or up] >> depth)
    while cache.offers[first] < 0:
        first += 1
    for place in range(depth - 1, -1, -1):
        middle, kind = known | 1 << place, place * 4 + around.number
        for number in range(0 if place else OFFERS):
            if cache.offers[number] | 1 == middle:
                return cache.offers[number] ^ 1  # The other one has been refused.
        guesses = _roughly(guess - middle) * 128 + _finely(second - middle)
        offered = _finely(cache.offers[first] - middle) * OFFERS + first
        contexts = Contexts(
            (guesses * 64 + kind) * 8 + 3,
            combine(cache.hashes[COLOUR], SPELT + middle),
            (offered * 64 + kind) * 8 + 4,
            combine((shades * 4 + around.number) << 16, middle),
        )
        weights = SPELLING + 2 * place + int(around.guide != 0)
        known |= code_mixed(mixer, weights, contexts, value >> place & 1) << place
    return known


@inner
def code_sharp(cache: Cache, around: Surroundings, here: Fine, value: int) -> int:
    look_up(cache, around, here)
    taken = _code_offers(cache, around, here, value)
    value = taken if taken >= 0 else _spell(cache, around, here, value)
    remember(cache, value)
    return value
