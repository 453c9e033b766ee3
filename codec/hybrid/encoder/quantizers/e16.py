"""The search for a group's point of E16.

Each coordinate takes its cheapest value. A dense group with an odd sum is then mended where that is
cheapest, which is how Conway and Sloane find the nearest point of D16. Lastly each busy group is
tried in the half class.
"""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Samples
from codec.hybrid.encoder.quantizers.scalar import (
    choose_plainly,
    last_to_try,
    plain_cost,
    take_magnitude,
)
from codec.hybrid.encoder.quantizers.state import (
    NEVER,
    GroupChoice,
    LevelSearch,
    rate_of,
    steps_at,
    with_error,
    with_sign,
)
from codec.hybrid.format.residual.e16 import DENSE, half_class_context, half_model, parity_model
from codec.hybrid.format.residual.levels import group_bit, group_scan, last_in_group
from codec.hybrid.format.residual.magnitudes import GROUP, SCAN, nearby_of, plain_model, unit_class
from codec.kernels import inline, inner

HALF_CLASS_FROM = 11
"""The least sum of magnitudes at which the half class is tried."""
IMPLIED = -1
"""In place of a model, for the coordinate whose parity goes without saying."""


@inline
def _cost(search: LevelSearch, at: int, model: int, steps: float, magnitude: int) -> float:
    if model != IMPLIED:
        return plain_cost(search, model, steps, magnitude)
    model = parity_model(magnitude & 1, nearby_of(search.work), at)
    return with_error(search, rate_of(search, model, magnitude >> 1), steps, magnitude)


@inner
def _cost_of_thinning(search: LevelSearch, start: int) -> float:
    """How much more the first coordinate costs if its group falls into the sparse class."""
    model = plain_model(unit_class(search.work.unit), nearby_of(search.work), start)
    magnitude = abs(search.levels[start]) >> 1
    sparse = _cost(search, start, model, 0.0, magnitude)
    return sparse - _cost(search, start, IMPLIED, 0.0, magnitude)


@inner
def _plan_mending(search: LevelSearch, choice: GroupChoice, start: int, end: int) -> None:
    """Find the cheapest change, up to coordinate `end`, that makes a group a lattice point."""
    work, levels, count, total = search.work, search.levels, 0, 0
    for i in range(end + 1):
        count += i > 0 and levels[start + SCAN[i]] != 0
        total += levels[start + SCAN[i]]
    least, where, what = 0.0, start, abs(levels[start]) >> 1
    if count >= DENSE and total & 2:
        least = NEVER
        thinning = _cost_of_thinning(search, start) if count == DENSE else 0.0
        for i in range(end + 1):
            at = start + SCAN[i]
            model = plain_model(unit_class(work.unit), nearby_of(work), at) if i else IMPLIED
            steps, magnitude = steps_at(search, at), abs(levels[at]) >> 1
            present = _cost(search, at, model, steps, magnitude)
            for other in range(magnitude - 1 if magnitude else 1, magnitude + 2, 2):
                change = _cost(search, at, model, steps, other) - present
                change += thinning if i and other == 0 else 0.0
                if change < least:
                    least, where, what = change, at, other
    search.spent += least - choice.change_cost
    choice.change_cost, choice.change_at = least, where
    choice.change_to = with_sign(search, where, 2 * what)


@inline
def _choose_implied(search: LevelSearch, group: int, start: int) -> None:
    steps = steps_at(search, start)
    cost = _cost(search, start, IMPLIED, steps, int(steps))
    higher = _cost(search, start, IMPLIED, steps, int(steps) + 1)
    search.spent += min(cost, higher)
    take_magnitude(search, start, group * GROUP, int(steps) + (higher < cost))


@inner
def choose_e16_group(search: LevelSearch, group: int, start: int, is_last: int) -> int:
    choice, costs = search.choices[group], search.work.coder.costs
    context = half_class_context(nearby_of(search.work), start)
    choice.class_cost, choice.change_cost = costs[2 * context + 1] - costs[2 * context], 0.0
    count = choose_plainly(search, group, start, 1, last_to_try(search, start, is_last))
    end = 0
    if count < DENSE:
        count += choose_plainly(search, group, start, 0, 0)
    else:
        _choose_implied(search, group, start)
        end = last_in_group(search.levels + start) if is_last else GROUP - 1
    _plan_mending(search, choice, start, end)
    return count


@inline
def _half_cost(search: LevelSearch, at: int, level: int) -> float:
    error = 0.5 * level * (0.5 * level - 2 * steps_at(search, at))
    rate = rate_of(search, half_model(nearby_of(search.work), at), abs(level) >> 1)
    return rate + search.price * error


@inner
def _try_half_class(search: LevelSearch, choice: GroupChoice, start: int) -> None:
    """Here a level is positive if it has its coefficient's sign."""
    cost, total, halves = choice.class_cost + (GROUP - 1) * BIT, 0, search.spare_levels
    mending, where, what = NEVER, 0, 0
    for i in range(GROUP):
        at = start + SCAN[i]
        lower = 2 * int(steps_at(search, at) + 0.5) - 1
        level, other = lower + 2, lower
        best, second = _half_cost(search, at, level), _half_cost(search, at, other)
        if second < best:
            best, second, level, other = second, best, other, level
        if second - best < mending:
            mending, where, what = second - best, i, with_sign(search, at, other)
        halves[i] = with_sign(search, at, level)
        cost += best
        total += halves[i]
    if total & 2:
        cost += mending
        halves[where] = what
    if cost < choice.cost:
        search.spent += cost - choice.cost
        for i in range(GROUP):
            search.levels[start + SCAN[i]] = halves[i]


@inner
def _size_of_group(levels: Samples) -> int:
    size = 0
    for i in range(GROUP):
        size += abs(levels[SCAN[i]])
    return size >> 1


@inner
def settle_e16(search: LevelSearch, last_group: int, end: int, coded_groups: int) -> None:
    scan = group_scan(search.work.unit)
    _plan_mending(search, search.choices[last_group], scan[last_group], end)
    for group in range(last_group + 1):
        if coded_groups >> group_bit(scan[group]) & 1:
            choice, is_full = search.choices[group], group < last_group or end == GROUP - 1
            search.levels[choice.change_at] = choice.change_to
            if is_full and _size_of_group(search.levels + scan[group]) >= HALF_CLASS_FROM:
                _try_half_class(search, choice, scan[group])
