"""The search for a vector's fraction. The prediction's slopes say where to look next."""

import math

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Samples
from codec.dsp.distortion import hadamard_error
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.state import Aim, Searcher, predicted
from codec.hybrid.format.block import Block, hypothesis_of, luma_area
from codec.hybrid.format.inter.candidates import expected_vector
from codec.hybrid.format.inter.motion import code_vector
from codec.kernels import inline, inner
from codec.motion.search import AROUND_X, AROUND_Y
from codec.motion.slopes import best_move, error_left, measure_slopes
from codec.motion.vectors import PIXEL, vector_bits, vector_of, vector_x, vector_y

NO_VECTOR = -1
QUARTER_PIXEL = PIXEL // 4
TRUST = 0.7
"""The share of an error that the slopes are taken to speak for."""


@inline
def _rough_rate(aim: Aim, vector: int) -> int:
    return BIT * min(vector_bits(vector, aim.expected), vector_bits(vector, aim.other_expected))


@inner
def _rate_of(searcher: Searcher, vector: int) -> int:
    aim, coder = searcher.aim, searcher.work.coder
    coder.cost = 0
    code_vector(searcher.work, aim.expected, aim.other_expected, vector)
    return coder.cost


@inner
def take_aim(searcher: Searcher, wanted: Samples, reference: int, share: float) -> None:
    """Start a search for the block `wanted`, whose errors count by `share`."""
    aim, work = searcher.aim, searcher.work
    aim.wanted, aim.reference, aim.price = wanted, reference, share * searcher.rough_price
    aim.expected = expected_vector(work, reference, 0)
    aim.other_expected = expected_vector(work, reference, 1)
    aim.vector, aim.cost = NO_VECTOR, NEVER


@inner
def try_vector(searcher: Searcher, block: Block, vector: int) -> bool:
    """Returns whether it is the best so far."""
    aim = searcher.aim
    if vector == aim.vector:
        return False
    prediction = predicted(searcher, block, hypothesis_of(vector, aim.reference))
    error = hadamard_error(aim.wanted, prediction, luma_area(block))
    cost = aim.price * error
    if cost < aim.cost:
        cost += _rough_rate(aim, vector) if searcher.is_guessing else _rate_of(searcher, vector)
    if cost >= aim.cost:
        return False
    aim.vector, aim.cost, aim.error = vector, cost, error
    return True


@inner
def _weigh(searcher: Searcher, vector: int) -> None:
    """Make `vector` the one to try next, if the slopes promise most for it."""
    aim = searcher.aim
    dx, dy = vector_x(vector) - vector_x(aim.vector), vector_y(vector) - vector_y(aim.vector)
    if vector in (aim.vector, aim.next, aim.refused) or max(abs(dx), abs(dy)) > 2 * PIXEL:
        return
    cost = aim.price * aim.error * math.sqrt(1 - TRUST + TRUST * error_left(aim.slopes, dx, dy))
    if cost < aim.promise:
        cost += _rough_rate(aim, vector)
    if cost < aim.promise:
        aim.next, aim.promise = vector, cost


@inline
def _on_grid(place: float, unit: int) -> int:
    return unit * math.floor(place / unit + 0.5)


@inner
def _choose_next(searcher: Searcher) -> None:
    """Among the vectors near the slopes' best, and those that are cheap to send."""
    aim, unit = searcher.aim, PIXEL // searcher.effort.motion_precision
    dx, dy = best_move(aim.slopes)
    x, y = vector_x(aim.vector) + dx, vector_y(aim.vector) + dy
    aim.next, aim.promise = NO_VECTOR, aim.price * aim.error + _rough_rate(aim, aim.vector)
    _weigh(searcher, aim.expected)
    _weigh(searcher, aim.other_expected)
    while unit <= PIXEL:
        _weigh(searcher, vector_of(_on_grid(x, unit), _on_grid(y, unit)))
        if unit == QUARTER_PIXEL:
            _weigh(searcher, vector_of(_on_grid(vector_x(aim.expected), unit), _on_grid(y, unit)))
            _weigh(searcher, vector_of(_on_grid(x, unit), _on_grid(vector_y(aim.expected), unit)))
        unit *= 2


@inner
def _follow_slopes(searcher: Searcher, block: Block, tries: int) -> None:
    aim, has_moved = searcher.aim, True
    aim.refused = NO_VECTOR
    for _ in range(tries):
        if has_moved:
            prediction = predicted(searcher, block, hypothesis_of(aim.vector, aim.reference))
            measure_slopes(aim.slopes, aim.wanted, prediction, luma_area(block))
        _choose_next(searcher)
        if aim.next == NO_VECTOR:
            return
        before = aim.vector
        has_moved = try_vector(searcher, block, aim.next)
        if not has_moved and aim.refused != NO_VECTOR:
            return
        aim.refused = before if has_moved else aim.next


@inner
def find_fraction(searcher: Searcher, block: Block) -> None:
    """Improve on the best vector so far. Slopes miss a little, which further rounds look for."""
    rounds, finest = searcher.effort.motion_refinements, PIXEL // searcher.effort.motion_precision
    _follow_slopes(searcher, block, 1 + 2 * rounds)
    for round in range(1, rounds):
        x, y = vector_x(searcher.aim.vector), vector_y(searcher.aim.vector)
        distance = max(QUARTER_PIXEL // round, finest)
        for i in range(4):
            around = vector_of(x + distance * AROUND_X[i], y + distance * AROUND_Y[i])
            try_vector(searcher, block, around)
