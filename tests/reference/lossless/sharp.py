"""docs/format/lossless.md, Sharp samples, with the mixing of docs/format/open-chain.md."""

from bisect import bisect_left
from collections import defaultdict

from tests.reference.common import clamp, length, reached
from tests.reference.lossless.layers import groups

CONTEXTS = groups("contexts")
_ODDS = [(256 + (x & 255)) << (x >> 8) for x in range(3072)]
_UPPER = [(odds << 15) // (odds + 256) for odds in _ODDS]
CHANCES = [32768 - chance for chance in _UPPER[:0:-1]] + _UPPER


def scatter(value):
    return value % 2**32 * 0x2F0B4A87 % 2**32


def combine(context, value):
    mixed = scatter(context + value)
    return mixed ^ mixed >> 15


def half(value):
    return 2 * length(abs(value)) + (abs(value) << 2 >> length(abs(value)) & 1)


def finely(value):
    return 2 * half(value) + (value < 0)


class Cache:
    def __init__(self):
        self.entries, self.slots = {}, defaultdict(lambda: [0, 0])
        self.weights = defaultdict(int)

    def mixed(self, coder, chosen, *contexts):
        slots = [self.slots[scatter(context) >> 14] for context in contexts]
        keys = [(chosen, i, length(seen)) for i, (_, seen) in enumerate(slots)]
        wanted = (8 * ((bias >> 4) + 2048) + 4 for bias, _ in slots)
        odds = [min(bisect_left(CHANCES, each) - 3071, 3071) for each in wanted]
        total = sum((self.weights[key] + 20000) * x for key, x in zip(keys, odds, strict=True))
        chance = CHANCES[clamp(total >> 16, -3071, 3071) + 3071]
        bit = coder._divide((coder.range >> 15) * chance)
        if abs(error := 32768 * bit - chance) >= 128:
            for slot, key, x in zip(slots, keys, odds, strict=True):
                weight = self.weights[key] + ((error * x + 8192) >> 14)
                self.weights[key] = clamp(weight, -(2**19), 2**19)
                slot[0] += ((32767 if bit else -32768) - slot[0]) * (
                    2**17 // (2 * slot[1] + 3)
                ) >> 16
                slot[1] = min(slot[1] + 1, 255)
        return bit


def read_sharp(coder, cache, plane, look):
    """The sample, in sixteenths."""
    left = look("c", 0, -1, 0)
    around = [(-3, 0), (-2, 0), *((x, y) for x in range(-4, 4) for y in (-1, -2))]
    if (
        all(look("c", 0, *each) == left for each in around)
        and look("m", 0, 0, 0) == look("m", 0, -1, 0)
        and (not plane.earlier or look("c", 1, 0, 0) == look("c", 1, -1, 0))
        and not coder.bit(("flat", plane.number))
    ):
        reached["lossless", "flat"] += 1
        return left
    hashes, states, offers, context = [0] * 7, [0] * 7, [-1] * 7, plane.number
    for n, group in zip(range(6, -1, -1), CONTEXTS, strict=True):
        for neighbour in (each for each in group if each[1] <= len(plane.earlier)):
            context = (context + look(*neighbour)) * 0x2F0B4A87 >> 3 & (2**32 - 1)
        hashes[n] = context = combine(context, n + 1)
        check, state, value = cache.entries.get(context >> 12, (0, 0, 0))
        if state and check == context & 4095:
            states[n], offers[n] = state, value
    offers += (look("m", 0, 0, 0) + 8) >> 4, left >> 4, look("c", 0, 0, -1) >> 4
    value = _offered(coder, cache, plane, look, hashes, states, offers)
    value = _spelt(coder, cache, plane, look, hashes, offers) if value is None else value
    for each, state, offer in zip(hashes, states, offers, strict=False):
        new = 4 if state and offer != value else state + (state & 3 != 3)
        cache.entries[each >> 12] = each & 4095, new, value
    return 16 * value


def _offered(coder, cache, plane, look, hashes, states, offers):
    west, north, corner, refused = offers[8], offers[9], look("c", 0, -1, -1) >> 4, 0
    still = sum(look("c", 0, *each) == look("m", 0, *each) for each in ((-1, 0), (0, -1)))
    unrest = length(abs(west - corner) + abs(north - corner))
    for n, offer in enumerate(offers):
        if offer == -1 or offer in offers[:n]:
            continue
        votes, trust = sum((other == offer) << j for j, other in enumerate(offers)), 0
        for j in range(n, min(n + 2, 6) + 1):
            trust = trust << 4 | states[j] << 1 | votes >> j & 1
        turn = 6 * n + 2 * min(refused, 2) + bool(plane.earlier)
        if cache.mixed(
            coder,
            turn,
            ((votes * 3 + still) * 60 + turn) * 8,
            (trust * 60 + turn) * 8 + 1,
            combine(hashes[4], 2 * offer + (refused > 0)),
            ((half(offer - (west + north - corner)) * 32 + unrest) * 60 + turn) * 8 + 2,
        ):
            reached["lossless", "offer", n] += 1
            return offer
        refused += 1
    return None


def _spelt(coder, cache, plane, look, hashes, offers):
    def c(x, y, back=0):
        return look("c", back, x, y)

    west, north, guided, value = offers[8], offers[9], bool(plane.earlier), 0
    guess = clamp(west + north - (c(-1, -1) >> 4), min(west, north), max(west, north))
    second = (2 * c(-1, 0) + 2 * c(0, -1) - c(-1, -1) + c(1, -1)) >> 6
    if guided:
        near = min((-1, 0), (0, -1), (-1, -1), (1, -1), key=lambda at: abs(c(*at, 1) - c(0, 0, 1)))
        second = (c(*near) + plane.is_rgb * (c(0, 0, 1) - c(*near, 1))) >> 4
    shades = (c(-1, 0) >> plane.depth) * 16 + ((c(0, 0, 1) if guided else c(0, -1)) >> plane.depth)
    first = next(n for n, offer in enumerate(offers) if offer != -1)
    for place in reversed(range(plane.depth)):
        middle, kind = value | 1 << place, 4 * place + plane.number
        if place == 0 and (twins := [offer for offer in offers if offer | 1 == middle]):
            reached["lossless", "twin"] += 1
            return twins[0] ^ 1
        roughly = 2 * length(abs(guess - middle)) + (guess < middle)
        bit = cache.mixed(
            coder,
            60 + 2 * place + guided,
            ((roughly * 128 + finely(second - middle)) * 64 + kind) * 8 + 3,
            combine(hashes[6], 2**17 + middle),
            ((finely(offers[first] - middle) * 10 + first) * 64 + kind) * 8 + 4,
            combine((shades * 4 + plane.number) << 16, middle),
        )
        value |= bit << place
    return value
