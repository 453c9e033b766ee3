"""Viterbi's search for the levels of trellis-coded quantization.

It runs backwards along the scan, as the syntax does, and keeps the cheapest path into each state.
Their costs are the lanes of one vector. Beside taking a level, a path can begin, which makes that
level the unit's last, or pass over a group. The contexts follow whichever path is cheapest so far.

Here a cost counts a coefficient's whole error, and not its change from sending nothing, so that
sums fit 32 bits. A *size* is a coefficient's magnitude in 256ths of a half step.
"""

import numpy as np

from codec.bits.range_coder import BIT
from codec.hybrid.encoder.quantizers.state import LevelSearch, last_rate, rate_of, with_sign
from codec.hybrid.format.residual.levels import (
    any_above,
    group_bit,
    group_context,
    group_scan,
    note_extent,
)
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    MOST_MAGNITUDE,
    SCAN,
    nearby_of,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.format.residual.trellis import (
    NEXT_STATES,
    ODD_STATE_MODEL,
    STATES,
    index_model,
    last_index_model,
    magnitude_of,
)
from codec.kernels import bit_length, inline, inner, table
from codec.kernels.vectors import Vector, fill, lane_bits, load, permute, swap, total, where

SIZE_BITS = 8
MOST_SIZE = 2 * (MOST_MAGNITUDE - 2) << SIZE_BITS
MOST_PRICE = 50_000
UNREACHED = 1 << 29
"""The cost of a state that no path leads to. The limits above keep every path's below it."""
LEAST_LAST_SIZE, CERTAIN_SIZE = 1 << SIZE_BITS, 4 << SIZE_BITS
"""A path may begin at a size above the first, but not after one above the second."""
LEAST_GUESSED_SIZE = 3 << SIZE_BITS >> 2
"""A smaller coefficient is taken to add nothing to its neighbours' templates."""

ALL_STATES = (1 << STATES) - 1
STATE_NUMBERS = table(range(STATES), np.int32)
PREVIOUS_STATES = table(np.argsort(NEXT_STATES.array.reshape(2, STATES)), np.int32)
"""By the index's parity, and by the state that it has led to."""
BEGUN = -1
"""In place of the state before a path's first level."""


@inline
def _size_at(search: LevelSearch, at: int) -> int:
    return min(abs(search.work.residual[at]) * search.trellis.to_size >> 16, MOST_SIZE)


@inline
def _error(search: LevelSearch, size: int, magnitude: int) -> int:
    error = size - (magnitude << SIZE_BITS)
    return error * error * search.trellis.price >> 2 * SIZE_BITS


@inline
def _index_for(size: int, state: int, parity: int, least: int) -> int:
    """Of the state's two indices around a size, the one of that parity."""
    lower = max(((size >> SIZE_BITS) + (state & 1)) >> 1, least)
    return lower + ((lower ^ parity) & 1)


@inline
def _cost(search: LevelSearch, model: int, size: int, state: int, parity: int, least: int) -> int:
    index = _index_for(size, state, parity, least)
    rate = rate_of(search, model, index - least) + (BIT if index else 0)
    return rate + _error(search, size, magnitude_of(index, state))


@inline
def _in_state(state: int) -> Vector:
    """The mask of one state's lane."""
    return abs(load(STATE_NUMBERS, STATES) - state) < 1


@inline
def _branch(search: LevelSearch, costs: Vector, model: int, size: int, parity: int) -> Vector:
    """The cost of reaching each state by an index of that parity."""
    even = fill(_cost(search, model, size, 0, parity, 0), np.int32, STATES)
    odd = fill(_cost(search, model + ODD_STATE_MODEL, size, 1, parity, 0), np.int32, STATES)
    costs += where(load(STATE_NUMBERS, STATES) & 1 < 1, even, odd)
    return permute(costs, load(PREVIOUS_STATES + parity * STATES, STATES))


@inline
def _beginnings(search: LevelSearch, at: int, size: int) -> Vector:
    """The cost of reaching each state by making the level at `at` the unit's last."""
    model, costs = (
        last_index_model(unit_class(search.work.unit), at),
        fill(UNREACHED, np.int32, STATES),
    )
    before = min(search.trellis.dropped + last_rate(search, at), UNREACHED)
    for parity in range(2):
        cost = fill(before + _cost(search, model, size, 0, parity, 1), np.int32, STATES)
        costs = where(_in_state(NEXT_STATES[parity * STATES]), cost, costs)
    return costs


@inline
def _cheapest_state(costs: Vector) -> int:
    least = min(costs, swap(costs, 4))
    least = min(least, swap(least, 2))
    return bit_length(lane_bits(costs < min(least, swap(least, 1)) + 1)) - 1


@inline
def _way_into(search: LevelSearch, state: int, place: int, size: int) -> tuple[int, int]:
    """The magnitude by which the best path has reached a state, and the state before that."""
    if search.trellis.beginnings[place] >> state & 1:
        return magnitude_of(_index_for(size, 0, state != 0, 1), 0), BEGUN
    parity = search.trellis.parities[place] >> state & 1
    before = PREVIOUS_STATES[parity * STATES + state]
    return magnitude_of(_index_for(size, before, parity, 0), before), before


@inline
def _take_place(search: LevelSearch, costs: Vector, at: int, place: int) -> Vector:
    """Lead every path on by one level. Put the cheapest path's into the templates, as a guess."""
    work, trellis, size = search.work, search.trellis, _size_at(search, at)
    model = index_model(unit_class(work.unit), nearby_of(work), at)
    even, odd = _branch(search, costs, model, size, 0), _branch(search, costs, model, size, 1)
    trellis.parities[place], trellis.beginnings[place] = lane_bits(odd < even), 0
    costs = min(even, odd)
    if size > trellis.least_last:
        begun = _beginnings(search, at, size)
        trellis.beginnings[place] = lane_bits(begun < costs)
        costs = min(costs, begun)
        trellis.least_last = MOST_SIZE if size > CERTAIN_SIZE else trellis.least_last
    trellis.dropped += _error(search, size, 0)
    if size > LEAST_GUESSED_SIZE:
        search.levels[at] = _way_into(search, _cheapest_state(costs), place, size)[0]
        tell_neighbours(nearby_of(work), at, search.levels[at])
    return costs


@inline
def _take_group(search: LevelSearch, costs: Vector, group: int, flag: int) -> Vector:
    """Lead every path through a group, or past it. `flag` is the context that says which."""
    start, flag_costs = group_scan(search.work.unit)[group], search.work.coder.costs + 2 * flag
    trellis, end = search.trellis, GROUP - 1
    passing, before = costs + flag_costs[0], trellis.dropped
    while before == 0 and end and _size_at(search, start + SCAN[end]) <= trellis.least_last:
        end -= 1  # No path has begun yet.
    costs += flag_costs[1]
    for place in range(end, -1, -1):
        costs = _take_place(search, costs, start + SCAN[place], group * GROUP + place)
    passing += min(trellis.dropped - before, UNREACHED)
    trellis.passings[group] = lane_bits(passing < costs)
    return min(min(costs, passing), UNREACHED)


@inline
def _clear_guesses(search: LevelSearch, start: int, from_templates_too: bool) -> None:
    for place in range(GROUP):
        at = start + SCAN[place]
        if from_templates_too and search.levels[at]:
            tell_neighbours(nearby_of(search.work), at, -search.levels[at])
        search.levels[at] = 0


@inline
def _follow_path(search: LevelSearch, state: int) -> None:
    """Set the levels of the path that ends in `state`, from the first coefficient to the last."""
    scan, group, coded_groups = group_scan(search.work.unit), 0, 0
    while state != BEGUN:
        if not search.trellis.passings[group] >> state & 1:
            coded_groups |= 1 << group_bit(scan[group])
            for place in range(GROUP):
                at = scan[group] + SCAN[place]
                magnitude, state = _way_into(
                    search, state, group * GROUP + place, _size_at(search, at)
                )
                search.levels[at] = with_sign(search, at, magnitude)
                if state == BEGUN:
                    break
        group += 1
    note_extent(search.work.unit, coded_groups)


@inner
def find_trellis_levels(search: LevelSearch, top: int, threshold: int) -> bool:
    work, trellis, scan = search.work, search.trellis, group_scan(search.work.unit)
    trellis.to_size = int(search.per_step * (2 << SIZE_BITS + 16))
    trellis.price = min(int(search.price / 4) + 1, MOST_PRICE)
    trellis.dropped, trellis.least_last = 0, LEAST_LAST_SIZE
    costs, coded_groups = fill(UNREACHED, np.int32, STATES), 0
    for group in range(top, -1, -1):
        flag = group_context(work, scan[group], coded_groups)
        if any_above(work.residual + scan[group], threshold):
            costs = _take_group(search, costs, group, flag)
            is_passed = trellis.passings[group] >> _cheapest_state(costs) & 1 != 0
            _clear_guesses(search, scan[group], is_passed)
            coded_groups |= (not is_passed) << group_bit(scan[group])
        else:
            costs += work.coder.costs[2 * flag]
            trellis.passings[group] = ALL_STATES
    state = _cheapest_state(costs)
    cost = total(costs & _in_state(state))
    search.spent = cost - trellis.dropped
    if search.spent >= 0 or cost >= UNREACHED:
        return False
    _follow_path(search, state)
    return True
