"""The syntax elements that all syntax is built of. Each takes a value and returns it.

They are the range coder's calls, and also leave an entry in a trace, if the coder keeps one. An
element with contexts is named after them. One without is given a name by `element`.
"""

from codec.bits import range_coder
from codec.bits.range_coder import RangeCoder
from codec.hybrid.format.block import Block
from codec.kernels import inline, inner

ENTRY = ("element", "value", "position", "range")
"""The numbers of one entry in a trace. The last two are the coder's state after the element."""
ENTRY_SIZE = len(ENTRY)
COORDINATE_BITS = 15
"""The value of an IN_BLOCK packs the height, the width, y and x, with so many bits for each."""

NAMES: dict[int, str] = {}
"""The names of the elements that have no contexts, by their numbers, which are negative."""


def element(name: str) -> int:
    """Declare an element that is sent with `code_raw` or `code_at_chance`."""
    NAMES[-1 - len(NAMES)] = name
    return -len(NAMES)


# These take no bits. They say what the following elements belong to.
IN_FRAME, IN_BLOCK, IN_PLANE = element("IN_FRAME"), element("IN_BLOCK"), element("IN_PLANE")


@inner
def _add_entry(coder: RangeCoder, number: int, value: int) -> None:
    if coder.traced < coder.trace_room:
        entry = coder.trace + ENTRY_SIZE * coder.traced
        entry[0], entry[1], entry[2], entry[3] = number, value, coder.position, coder.range
    coder.traced += 1


@inline
def traced(coder: RangeCoder, number: int, value: int) -> int:
    """Add an element to the trace, if there is one, and return its value.

    `number` is the element's first context, or what `element` gave.
    """
    if coder.trace_room:
        _add_entry(coder, number, int(value))
    return value


@inline
def trace_block(coder: RangeCoder, block: Block) -> None:
    size = block.height << COORDINATE_BITS | block.width
    traced(coder, IN_BLOCK, (size << COORDINATE_BITS | block.y) << COORDINATE_BITS | block.x)


@inline
def code_bit(coder: RangeCoder, context: int, bit: int) -> int:
    """A flag, whose chances are learnt in `context`."""
    return traced(coder, context, range_coder.code_bit(coder, context, bit))


@inline
def code_unary(coder: RangeCoder, context: int, most: int, value: int) -> int:
    """A number from 0 to `most` in truncated unary, with the `most` contexts from `context` on."""
    return traced(coder, context, range_coder.code_unary(coder, context, most, value))


@inline
def code_signed(coder: RangeCoder, context: int, value: int) -> int:
    """A small signed number, in the SIGNED_CONTEXTS contexts from `context` on."""
    return traced(coder, context, range_coder.code_signed(coder, context, value))


@inline
def code_raw(coder: RangeCoder, name: int, count: int, value: int) -> int:
    """A number of `count` bits, each at even chances (bypass bits)."""
    result = range_coder.code_raw(coder, count, value)
    return traced(coder, name, result) if count else result


@inline
def code_at_chance(coder: RangeCoder, name: int, chance: int, bit: int) -> int:
    """A flag whose chance of being 1 is fixed, in 32768ths. It cannot be priced."""
    return traced(coder, name, range_coder.code_at_chance(coder, chance, bit))
