"""An adaptive binary range coder that writes, reads or estimates through the same calls.

Syntax is written once, as `value = code_something(coder, context, value)`. Writing and estimating
return the value given; reading ignores it and returns what the data holds. So the encoder, the
decoder and the bit estimates cannot drift apart. Reading never fails: past its end, data is zeros.
"""

from typing import Any

import numpy as np

from codec.kernels import (
    Int16,
    Int32,
    Span,
    Struct,
    UInt8,
    UInt16,
    bit_length,
    dual,
    inline,
    inner,
    kernel,
)

ESTIMATING, WRITING, READING = range(3)

BIT = 256
"""Costs are counted in 256ths of a bit."""
CERTAIN = 1 << 16
"""A chance of 1, in the 65536ths that contexts hold."""
FAST_SHIFT, SLOW_SHIFT = 4, 7
"""A context's two estimates settle at moving 1/16 and 1/128 of the way to each bit, as with H.266's
two rates. They move faster while few bits have been seen, as in AV1."""
FULL_RANGE, LEAST_RANGE = 1 << 56, 1 << 24
"""The range has 56 bits, and is renormalised by 32 at a time."""
MOST_GOLOMB_BITS = 20
SIGNED_CONTEXTS = 8

# A context is a row of four: two estimates of the chance of a 1, and how many bits it has seen.
FAST, SLOW, SEEN = range(3)
CONTEXT_SIZE = 4


def new_contexts(count: int, chance_of_one: np.ndarray | float = 0.5, seen: int = 0) -> np.ndarray:
    """Adaptive state for `count` kinds of bit. The fewer bits `seen`, the faster they adapt."""
    contexts = np.zeros((count, CONTEXT_SIZE), np.uint16)
    contexts[:, FAST] = contexts[:, SLOW] = np.multiply(chance_of_one, CERTAIN)
    contexts[:, SEEN] = seen
    return contexts


def costs_of(contexts: np.ndarray) -> np.ndarray:
    """What a 0 and a 1 cost in each context, in 256ths of a bit."""
    one = ((contexts[:, FAST].astype(np.int32) + contexts[:, SLOW]) >> 2 | 1) / (CERTAIN / 2)
    return np.rint(-BIT * np.log2(np.stack([1 - one, one], axis=1))).astype(np.int16)


class RangeCoder(Struct):
    mode: int
    cost: int
    """The sum so far, when estimating."""
    costs: Span[Int16]
    """When estimating, the cost of `bit` in `context` is at `2 * context + bit`."""
    contexts: Span[UInt16]
    tally: Span[Int32]
    """How many 0s and 1s were written in each context."""
    data: Span[UInt8]
    size: int
    position: int
    low: int
    """The range's lower end. When reading, how far the data lies above that."""
    range: int
    trace: Span[int]
    trace_room: int
    """How many entries `trace` can hold; 0 while tracing is off."""
    traced: int
    """How many elements have been traced, whether or not they had room."""


def estimator(contexts: np.ndarray) -> RangeCoder:
    """A coder that adds up `cost` at the contexts' present chances and does not adapt."""
    return RangeCoder(mode=ESTIMATING, costs=costs_of(contexts))


def writer(contexts: np.ndarray, capacity: int) -> RangeCoder:
    """A coder that writes at most `capacity` bytes and adapts `contexts` in place."""
    return writer_into(contexts, np.empty(capacity + 8, np.uint8))


def writer_into(contexts: np.ndarray, room: np.ndarray) -> RangeCoder:
    return RangeCoder(
        mode=WRITING,
        contexts=contexts,
        tally=np.zeros((len(contexts), 2), np.int32),
        data=room,
        size=len(room),
        range=FULL_RANGE,
    )


def reader(contexts: np.ndarray, data: bytes) -> RangeCoder:
    """A coder that reads `data` and adapts `contexts` in place."""
    coder = RangeCoder(contexts=contexts)
    start_reading(coder, np.frombuffer(data, np.uint8), len(data))
    return coder


@dual
def start_reading(coder: RangeCoder, data: Any, size: int) -> None:
    low = 0
    for i in range(7):
        low = low << 8 | (int(data[i]) if i < size else 0)
    coder.mode, coder.data, coder.size = READING, data, size
    coder.position, coder.low, coder.range = 7, low, FULL_RANGE


def written(coder: RangeCoder) -> bytes:
    """End a writer's data with as few bytes as identify it."""
    _flush(coder)
    if coder.position > coder.size:
        raise OverflowError(f"{coder.position} bytes were coded into room for {coder.size}")
    return coder.data.array[: coder.position].tobytes().rstrip(b"\0")


@inner
def _put_bytes(coder: RangeCoder, count: int) -> None:
    """Propagate any carry into the bytes already written, and shift `count` more out of `low`."""
    if coder.low >= FULL_RANGE:
        position = min(coder.position, coder.size) - 1
        while position > 0 and coder.data[position] == 255:
            coder.data[position] = 0
            position -= 1
        coder.data[position] += 1
    for _ in range(count):
        if coder.position < coder.size:
            coder.data[coder.position] = coder.low >> 48
        coder.position += 1
        coder.low = (coder.low & ((1 << 48) - 1)) << 8


@kernel
def _flush(coder: RangeCoder) -> None:
    """Write the value in the final range that ends in the most zeros, which a reader adds."""
    spare = (1 << (bit_length(coder.range) - 1)) - 1
    coder.low = (coder.low + spare) & ~spare
    _put_bytes(coder, 7)


@inner
def renormalise(coder: RangeCoder) -> None:
    coder.range <<= 32
    if coder.mode == WRITING:
        _put_bytes(coder, 4)
        return
    for _ in range(4):
        coder.low = coder.low << 8 | (
            coder.data[coder.position] if coder.position < coder.size else 0
        )
        coder.position += 1


@inline
def _divide(coder: RangeCoder, ones: int, bit: int) -> int:
    """Narrow the range to its lower `ones` for a 1, or to the rest for a 0."""
    if coder.mode == READING:
        bit = -((coder.low - ones) >> 63)
        coder.low -= ones & (bit - 1)
    else:
        coder.low += ones & (bit - 1)
    # Masks, since a branch on a sign or another even chance is mispredicted half of the time.
    coder.range = ones + ((coder.range - 2 * ones) & (bit - 1))
    if coder.range < LEAST_RANGE:
        renormalise(coder)
    return bit


@inline
def _code_adaptively(coder: RangeCoder, context: int, bit: int) -> int:
    state = coder.contexts + CONTEXT_SIZE * context
    fast, slow, seen = state[FAST], state[SLOW], state[SEEN]
    if coder.mode == WRITING:
        coder.tally[2 * context + bit] += 1
    bit = code_at_chance(coder, (fast + slow) >> 2 | 1, bit)
    shift = bit_length(seen + 1)
    target = (CERTAIN - 1) * bit
    state[FAST] = fast + ((target - fast) >> min(shift + 1, FAST_SHIFT))
    state[SLOW] = slow + ((target - slow) >> shift)
    state[SEEN] = seen + (shift < SLOW_SHIFT)
    return bit


@inline
def code_bit(coder: RangeCoder, context: int, bit: int) -> int:
    """One bit, 0 or 1, whose chances are learnt in `context`."""
    if coder.mode == ESTIMATING:
        coder.cost += coder.costs[2 * context + bit]
        return bit
    return _code_adaptively(coder, context, bit)


@inline
def code_at_chance(coder: RangeCoder, chance: int, bit: int) -> int:
    """Write or read a bit whose chance of being 1, in 32768ths, the caller models."""
    return _divide(coder, (coder.range >> 15) * chance, bit)


@inline
def _code_evenly(coder: RangeCoder, count: int, value: int) -> int:
    result = 0
    for place in range(count - 1, -1, -1):
        result = result << 1 | _divide(coder, coder.range >> 1, value >> place & 1)
    return result


@inline
def code_raw(coder: RangeCoder, count: int, value: int) -> int:
    """`count` bits at even chances (bypass bins), the highest first."""
    if coder.mode == ESTIMATING:
        coder.cost += count * BIT
        return value
    return _code_evenly(coder, count, value)


@inner
def code_unary(coder: RangeCoder, context: int, most: int, value: int) -> int:
    """Truncated unary: up to `most` 1s and a closing 0, with a context for each position."""
    count = 0
    while count < most and code_bit(coder, context + count, value > count):
        count += 1
    return count


@inner
def code_golomb(coder: RangeCoder, order: int, value: int) -> int:
    """A number below a million, in the exponential Golomb code of `order`."""
    base = 0
    while order < MOST_GOLOMB_BITS and code_raw(coder, 1, value >= base + (1 << order)):
        base += 1 << order
        order += 1
    return base + code_raw(coder, order, value - base)


@inner
def code_signed(coder: RangeCoder, context: int, value: int) -> int:
    """A truncated unary magnitude in SIGNED_CONTEXTS contexts, a Golomb escape, and a sign."""
    size = code_unary(coder, context, SIGNED_CONTEXTS, abs(value))
    if size == SIGNED_CONTEXTS:
        size += code_golomb(coder, 1, abs(value) - SIGNED_CONTEXTS)
    return -size if size and code_raw(coder, 1, value < 0) else size


@inline
def bits_used(coder: RangeCoder) -> int:
    """How many bits have been written or read, to within one."""
    return 8 * coder.position - bit_length(coder.range) + (1 if coder.mode == READING else 57)
