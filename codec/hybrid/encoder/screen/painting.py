"""The search for a unit's palette colours: each sample in turn takes its cheapest, greedily."""

import math

import numpy as np

from codec.bits.range_coder import BIT
from codec.dsp.blocks import BLOCK_ROOM, DEPTH, LANES, STRIDE, Samples
from codec.dsp.distortion import TO_TEN_BITS
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.format.block import Block
from codec.hybrid.format.screen.paint import NEW_COLOUR, NEW_IS_CLEAR, TREE_BITS, flat_context
from codec.hybrid.format.screen.palette import CLEAR, NO_COLOUR, list_offers, remember_colour
from codec.hybrid.format.screen.sheet import is_flat, open_row, open_sheet
from codec.hybrid.format.worker import Worker
from codec.kernels import Int32, Span, Struct, inline, inner, zeros
from codec.kernels.vectors import fill, store

FORESIGHT, MOST_FORESIGHT = 0.7, 20.0
"""A sample's error weighs so much more for each later sample of the same value, and at most so
much. Those may well inherit its colour."""
DISCOUNT = 0.7
"""The share of its rate that paint is charged, since later paint gains by what it teaches."""
MOST_SAVED = 8.0 * BIT
"""The most rate that an inexact escape colour is taken to save. It bounds the search for one."""
TREE_SIZE = 1 << TREE_BITS
TO_TREE = DEPTH - TREE_BITS


class Painter(Struct):
    work: Worker
    levels: Samples = zeros(BLOCK_ROOM)
    samples: Samples = zeros(BLOCK_ROOM)
    new_rates: Span[Int32] = zeros(3 * 2 * TREE_SIZE)
    """For each plane, the rate from the root of the tree of escape colours to each of its nodes."""
    to_come: Samples = zeros(TREE_SIZE)
    """A histogram of the top 8 bits of the unit's samples after the one at hand."""
    shift: int
    """From the stream's bit depth to 14 bits."""
    wanted: int
    predicted: int
    price: float
    """The sample at hand: its source, its prediction, and the cost of a squared 14-bit error."""
    colour: int
    cost: float
    rate: int
    """Its best colour so far, with that colour's cost and rate."""


@inner
def price_new_colours(painter: Painter) -> None:
    for plane in range(3):
        rates = painter.new_rates + 2 * TREE_SIZE * plane
        costs = painter.work.coder.costs + 2 * (NEW_COLOUR + TREE_SIZE * plane)
        for node in range(2, 2 * TREE_SIZE):
            rates[node] = rates[node >> 1] + costs[node]


@inline
def _error(painter: Painter, colour: int) -> int:
    found = painter.predicted if colour == CLEAR else (colour - 1) << painter.shift
    return (painter.wanted - found) * (painter.wanted - found)


@inline
def _weigh(painter: Painter, colour: int, rate: int) -> None:
    cost = rate + painter.price * _error(painter, colour)
    if cost < painter.cost:
        painter.colour, painter.cost, painter.rate = colour, cost, rate


@inner
def _weigh_new_colours(painter: Painter, rate: int) -> None:
    """Try the escapes: CLEAR, the exact value, and near ones. `rate` refuses all the offers."""
    unit, low = painter.work.unit, TO_TREE - painter.shift
    costs = painter.work.coder.costs + 2 * (NEW_IS_CLEAR + unit.intra)
    _weigh(painter, CLEAR, rate + costs[1])
    rate += costs[0] + low * BIT
    rates, exact = painter.new_rates + (2 * unit.plane + 1) * TREE_SIZE, painter.wanted >> TO_TREE
    _weigh(painter, (painter.wanted >> painter.shift) + 1, rate + rates[exact])
    if painter.cost > rate:
        reach = int(math.sqrt(min(painter.cost - rate, MOST_SAVED) / painter.price)) >> TO_TREE
        for value in range(max(exact - reach, 0), min(exact + reach + 1, TREE_SIZE)):
            _weigh(painter, (value << low) + 1, rate + rates[value])


@inner
def _weigh_offers(painter: Painter, at: int, rate: int, refused: int) -> None:
    """Try each offer at the rate of refusing those before it, and then the escapes."""
    palette, coder = painter.work.palette, painter.work.coder
    list_offers(palette, coder, at)
    for index in range(palette.count):
        if palette.colours[index] != refused:
            costs = coder.costs + 2 * palette.contexts[index]
            _weigh(painter, palette.colours[index], rate + costs[1])
            rate += costs[0]
    if rate < painter.cost:
        _weigh_new_colours(painter, rate)
    if painter.colour != refused:
        remember_colour(palette, coder, painter.colour)


@inline
def _choose_colour(painter: Painter, at: int, x: int, y: int) -> None:
    work, rate, refused, painter.cost = painter.work, 0, NO_COLOUR, NEVER
    if is_flat(work.palette.sheet + at):
        costs = work.coder.costs + 2 * flat_context(work, at, x, y)
        rate, refused = costs[0], work.palette.sheet[at - 1]
        _weigh(painter, refused, costs[1])
    if rate < painter.cost:
        _weigh_offers(painter, at, rate, refused)


@inner
def _count_values(painter: Painter, source: Samples) -> None:
    for i in range(0, TREE_SIZE, LANES):
        store(painter.to_come + i, fill(0, np.int16, LANES))
    for y in range(painter.work.unit.height):
        for x in range(painter.work.unit.width):
            painter.to_come[source[y * STRIDE + x] >> TO_TREE] += 1


@inner
def find_paint(
    painter: Painter, block: Block, source: Samples, prediction: Samples, price: float, limit: float
) -> float:
    """Choose the unit's colours, into `painter.levels`.

    Returns their discounted rate, or NEVER as soon as their cost passes `limit`.
    """
    work, unit, rate, errors = painter.work, painter.work.unit, 0, 0
    painter.shift, price = DEPTH - work.sequence.bit_depth, price / (1 << 2 * TO_TEN_BITS)
    open_sheet(work, block)
    _count_values(painter, source)
    for y in range(unit.height):
        start, row = open_row(work.palette, y, unit.width), y * STRIDE
        for x in range(unit.width):
            painter.wanted, painter.predicted = source[row + x], prediction[row + x]
            alike = painter.to_come + (painter.wanted >> TO_TREE)
            alike[0] -= 1
            painter.price = price * (1 + min(FORESIGHT * alike[0], MOST_FORESIGHT))
            _choose_colour(painter, start + x, x, y)
            work.palette.sheet[start + x] = painter.levels[row + x] = painter.colour
            rate, errors = rate + painter.rate, errors + _error(painter, painter.colour)
        if DISCOUNT * rate + price * errors > limit:
            return NEVER
    return DISCOUNT * rate
