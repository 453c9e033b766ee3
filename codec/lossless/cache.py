"""For each of several ever larger neighbourhoods, the value that last went with it.

The smallest is a cache of recent colours, as in the papers' cache VQ; the largest finds a letter or
an icon again, wherever and however long ago it was seen.
"""

from codec.entropy.mixing import Mixer, combine
from codec.kernels import Int32, Span, Struct, inline, inner, prefetch, zeros
from codec.lossless.layers import FINE, HALF, Fine

ORDERS = 7
"""How many neighbourhoods (context orders) are hashed. Number 0 is the largest."""
OFFERS = ORDERS + 3
CACHE_BITS, CHECK_BITS = 20, 12
# An entry packs a check of its hash, a state and a value. The state is 0 for no entry. It is 1 to 3
# for so many sightings of one value alone, and 4 to 7 once another was seen, by its repeats since.
STATE_SHIFT, CHECK_SHIFT = 16, 19
VALUE_MASK, ONLY_EVER, REPLACED = 0xFFFF, 3, 4


class Cache(Struct):
    mixer: Mixer = zeros()
    entries: Span[Int32] = zeros(1 << CACHE_BITS)
    hashes: Span[int] = zeros(ORDERS)
    states: Span[int] = zeros(OFFERS)
    offers: Span[int] = zeros(OFFERS)
    """Candidate values: from the largest neighbourhood down, then the motion-compensated sample,
    the left one and the upper one. -1 is none."""


class Surroundings(Struct):
    """Where a plane's neighbours are, as offsets from a sample in its CURRENT layer."""

    number: int
    depth: int
    """The plane's number in the order of coding, and its bit depth."""
    stride: int
    moved: int
    guide: int
    """The offset to the same sample in the plane before, or 0 if there is none."""
    follows_guide: int
    """Whether it rises and falls with that plane, as the colours of RGB do."""
    contexts: Span[int]
    """The offsets that each neighbourhood adds to the next smaller one, each list ended by 0."""


@inline
def _entry(cache: Cache, order: int) -> Span[Int32]:
    return cache.entries + (cache.hashes[order] >> CHECK_BITS)


@inline
def _check(cache: Cache, order: int) -> int:
    return cache.hashes[order] & ((1 << CHECK_BITS) - 1)


@inner
def look_up(cache: Cache, around: Surroundings, here: Fine) -> None:
    """Hash the neighbourhoods of the sample `here`, and fill in the states and the offers."""
    steps, context = around.contexts, around.number
    for order in range(ORDERS - 1, -1, -1):
        while steps[0]:
            context = (context + here[steps[0]]) * 0x2F0B4A87 >> 3 & 0xFFFFFFFF
            steps = steps + 1
        steps = steps + 1
        cache.hashes[order] = context = combine(context, order + 1)
        prefetch(_entry(cache, order))
    for order in range(ORDERS):
        entry = _entry(cache, order)[0]
        state = entry >> STATE_SHIFT & 7 if entry >> CHECK_SHIFT == _check(cache, order) else 0
        cache.states[order], cache.offers[order] = state, entry & VALUE_MASK if state else -1
    cache.offers[ORDERS] = (here[around.moved] + HALF) >> FINE
    cache.offers[ORDERS + 1] = here[-1] >> FINE
    cache.offers[ORDERS + 2] = here[-around.stride] >> FINE


@inner
def remember(cache: Cache, value: int) -> None:
    """After `look_up`: store the sample's real value in each neighbourhood's entry."""
    for order in range(ORDERS):
        state = cache.states[order]
        if state and cache.offers[order] != value:
            state = REPLACED
        elif state & 3 != ONLY_EVER:
            state += 1
        entry = _check(cache, order) << CHECK_SHIFT | state << STATE_SHIFT | value
        _entry(cache, order)[0] = entry
