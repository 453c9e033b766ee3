"""The colours that a painted sample is likely to have, the likeliest first: the papers' cache VQ.

No palette is sent. Each sample has a list of candidate colours, the *offers*. A hash table holds
the colour that last came with a large and with a small neighbourhood, so a letter that was painted
once is known again. Then come two neighbours, and the colours used most recently.
"""

from codec.bits.range_coder import ESTIMATING, RangeCoder
from codec.dsp.blocks import STRIDE, Samples
from codec.hybrid.format.contexts import contexts, memory
from codec.kernels import Int32, Span, Struct, UInt16, inline, inner, zeros

CLEAR, NO_COLOUR = 0, -1
"""A colour is a sample's value plus one. CLEAR leaves the sample as it was predicted."""
NEIGHBOURHOODS, RECENT_COLOURS = 2, 3
FROM_LEFT, FROM_ABOVE, FROM_RECENT = range(NEIGHBOURHOODS, NEIGHBOURHOODS + 3)
"""Where an offer comes from. The sources 0 and 1 are the cache, by the two neighbourhoods."""
OFFERS = FROM_RECENT + RECENT_COLOURS
CACHE_BITS = 14
COLOUR_BITS, MOST_TRUST = 11, 3
"""An entry of the cache is two words: a check of the hash, and `trust << COLOUR_BITS | colour`.
Trust rises when the colour is right and falls when it is wrong. At 0 the colour can be replaced."""
COLOUR_MASK = (1 << COLOUR_BITS) - 1
PITCH = STRIDE + 4
"""The distance between the rows of `Palette.sheet`."""
AGREEMENTS = 64
OFFERED = contexts("OFFERED", 2, FROM_RECENT + 1, 3, MOST_TRUST + 1, AGREEMENTS, chance=0.375)
CACHE = memory("CACHE", 2 << CACHE_BITS)


class Palette(Struct):
    sheet: Samples = zeros(PITCH * (STRIDE + 2))
    """The unit's colours, after two rows and two columns of its neighbours'."""
    guides: Span[Int32] = zeros(PITCH * (STRIDE + 2))
    """Likewise, a hash of the earlier planes' colours at each sample; 0 if none is painted."""
    plane: int
    recent: Samples = zeros(RECENT_COLOURS)
    hashes: Span[int] = zeros(NEIGHBOURHOODS)
    count: int
    colours: Samples = zeros(OFFERS)
    contexts: Span[Int32] = zeros(OFFERS)
    """The offers for the sample at hand, and the contexts of whether each is taken."""


@inline
def mixed(hashed: int, value: int) -> int:
    """Mix one more value into a 31-bit hash."""
    return (hashed + value + 1) * 0x2F0B4A87 >> 5 & 0x7FFFFFFF


@inline
def _entry(palette: Palette, coder: RangeCoder, index: int) -> Span[UInt16]:
    return coder.contexts + (CACHE + 2 * (palette.hashes[index] >> 16 & ((1 << CACHE_BITS) - 1)))


@inline
def _check(palette: Palette, index: int) -> int:
    return palette.hashes[index] & 0xFFFF | 1


@inline
def _cached(palette: Palette, coder: RangeCoder, index: int) -> tuple[int, int]:
    """The colour and the trust that neighbourhood `index` finds; on a miss, NO_COLOUR."""
    entry = _entry(palette, coder, index)
    if entry[0] != _check(palette, index):
        return NO_COLOUR, 0
    return entry[1] & COLOUR_MASK, entry[1] >> COLOUR_BITS


@inline
def _hash_neighbourhoods(palette: Palette, at: int) -> None:
    """Hash a large and a small neighbourhood. A guide takes the place of the farther samples."""
    here, guide = palette.sheet + at, palette.guides[at]
    nearest = mixed(mixed(palette.plane, here[-1]), here[-PITCH])
    if guide:
        palette.hashes[0], palette.hashes[1] = mixed(nearest, guide), mixed(palette.plane, guide)
    else:
        four = mixed(mixed(nearest, here[-PITCH - 1]), here[1 - PITCH])
        palette.hashes[0] = mixed(mixed(four, here[-2]), here[-2 * PITCH])
        palette.hashes[1] = nearest


@inline
def _agreement(here: Samples, colour: int, witness: int) -> int:
    """Six bits of context: whether the colour is that of four neighbours, of `witness`, or CLEAR.

    The witness is one more colour, which the offer's source picks.
    """
    above = here - PITCH
    upper = (colour == above[-1]) + 2 * (colour == above[0]) + 4 * (colour == above[1])
    return upper + 8 * (colour == here[-1]) + 16 * (colour == witness) + 32 * (colour == CLEAR)


@inline
def _offer(palette: Palette, at: int, source: int, colour: int, trust: int, witness: int) -> None:
    """Append a colour with the context of its flag, unless it is NO_COLOUR or is listed already."""
    count = palette.count
    for i in range(count):
        if palette.colours[i] == colour:
            return
    if colour != NO_COLOUR:
        situation = ((palette.plane > 0) * (FROM_RECENT + 1) + source) * 3 + min(count, 2)
        row = OFFERED + (situation * (MOST_TRUST + 1) + trust) * AGREEMENTS
        palette.contexts[count] = row + _agreement(palette.sheet + at, colour, witness)
        palette.colours[count], palette.count = colour, count + 1


@inner
def list_offers(palette: Palette, coder: RangeCoder, at: int) -> None:
    """List the sample's candidate colours: the cache's two, the left, the upper, the recent."""
    _hash_neighbourhoods(palette, at)
    large, large_trust = _cached(palette, coder, 0)
    small, small_trust = _cached(palette, coder, 1)
    here, palette.count = palette.sheet + at, 0
    # Offers from outside the cache have no trust, so the local edge's shape stands in for it.
    shape = (here[-PITCH] == here[-PITCH - 1]) + 2 * (here[-1] == here[-PITCH - 1])
    _offer(palette, at, 0, large, large_trust, small)
    _offer(palette, at, 1, small, small_trust, here[-2])
    _offer(palette, at, FROM_LEFT, here[-1], shape, here[-2])
    _offer(palette, at, FROM_ABOVE, here[-PITCH], shape, here[-2 * PITCH])
    for i in range(RECENT_COLOURS):
        _offer(palette, at, FROM_RECENT, palette.recent[i], shape, palette.recent[0])


@inner
def remember_colour(palette: Palette, coder: RangeCoder, colour: int) -> None:
    """Update the cache and the recent colours, after `list_offers`. Estimates spare the cache."""
    for index in range(0 if coder.mode == ESTIMATING else NEIGHBOURHOODS):
        entry, (known, trust) = _entry(palette, coder, index), _cached(palette, coder, index)
        if known == colour:
            trust = min(trust + 1, MOST_TRUST)
        elif trust:
            trust -= 1
        else:
            known = colour
        entry[0], entry[1] = _check(palette, index), trust << COLOUR_BITS | known
    pushed = colour
    for i in range(RECENT_COLOURS):
        palette.recent[i], pushed = pushed, palette.recent[i]
        if pushed == colour:
            break
