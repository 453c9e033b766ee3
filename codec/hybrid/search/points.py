"""The search for a unit's lattice points, by rate and distortion.

Each coordinate takes its cheapest value, in the order in which they are sent. A dense group with
an odd sum is then mended where that is cheapest, which is how the nearest point of D16 is found
too. Lastly each busy group is tried in the half class. Costs are relative to sending nothing.
"""

from codec.bits.range_coder import BIT, RangeCoder
from codec.dsp.blocks import Samples
from codec.hybrid.lattice import GROUP, MOST_MAGNITUDE, coefficient_step, dense_from, step_price
from codec.hybrid.syntax.contexts import HALF_MODELS, MODELS
from codec.hybrid.syntax.levels import (
    SCAN,
    any_above,
    clear_unit,
    code_last,
    code_magnitude,
    group_bit,
    group_contexts,
    group_count,
    group_scan,
    last_in_group,
    nearby_of,
    neighbourhood,
    nonzero_model,
    parity_model,
    plain_model,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.worker import Worker
from codec.kernels import Int32, Span, Struct, inline, inner, zeros

TABLED = 8
NEVER = 1e30
LEAST_STEPS = 0.6
"""A group with no coefficient larger than this is hardly ever worth its bits."""
LEAST_LAST_COST = 4 * BIT
HALF_CLASS_FROM = 11
"""The least sum of magnitudes at which the half class is tried."""


class _Choice(Struct):
    """What is known of a coded group. It is mended only once the last level's place is known."""

    cost: float
    half_flag_cost: float
    mending_cost: float
    mend_at: int
    mend_to: int


class PointSearch(Struct):
    work: Worker
    costs: Span[Int32] = zeros(MODELS * TABLED)
    is_tabulated: int
    levels: Samples
    per_step: float
    negligible: int
    price: float
    """The cost of an error of one step."""
    spent: float
    """The cost of the groups so far."""
    last: int
    """The best place for the last level so far, counted along the scan; -1 for none."""
    last_saving: float
    last_is_settled: int
    choices: Span[_Choice] = zeros(64)
    halves: Samples = zeros(GROUP)


@inner
def _cost_of(coder: RangeCoder, model: int, value: int) -> int:
    coder.cost = 0
    code_magnitude(coder, model, value)
    return coder.cost


@inner
def tabulate_costs(points: PointSearch) -> None:
    if points.is_tabulated:
        return
    points.is_tabulated = True
    for i in range(MODELS * TABLED):
        points.costs[i] = _cost_of(points.work.coder, i // TABLED, i % TABLED)


@inline
def _rate(points: PointSearch, model: int, value: int) -> int:
    if value < TABLED:
        return points.costs[model * TABLED + value]
    return _cost_of(points.work.coder, model, value)


@inline
def _steps(points: PointSearch, at: int) -> float:
    steps = abs(points.work.residual[at]) * points.per_step
    return steps if steps < MOST_MAGNITUDE - 2 else MOST_MAGNITUDE - 2


@inline
def _signed(points: PointSearch, at: int, size: int) -> int:
    return -size if points.work.residual[at] < 0 else size


@inline
def _cost(points: PointSearch, at: int, model: int, steps: float, magnitude: int) -> float:
    """A `model` of -1 stands for the coordinate whose parity goes without saying."""
    if model < 0:
        rate = _rate(
            points, parity_model(magnitude & 1, nearby_of(points.work), at), magnitude >> 1
        )
    else:
        rate = _rate(points, model, magnitude)
    if magnitude == 0:
        return rate
    return rate + BIT + points.price * magnitude * (magnitude - 2 * steps)


@inner
def _cost_of_thinning(points: PointSearch, start: int) -> float:
    """How much more the first coordinate costs if its group falls into the sparse class."""
    model = plain_model(unit_class(points.work.unit), nearby_of(points.work), start)
    magnitude = abs(points.levels[start]) >> 1
    return _cost(points, start, model, 0.0, magnitude) - _cost(points, start, -1, 0.0, magnitude)


@inner
def _plan_mending(points: PointSearch, choice: _Choice, start: int, end: int) -> None:
    """Find the cheapest change, up to coordinate `end`, that makes a group a lattice point."""
    work, levels, count, total = points.work, points.levels, 0, 0
    for i in range(end + 1):
        count += i > 0 and levels[start + SCAN[i]] != 0
        total += levels[start + SCAN[i]]
    least, where, what = 0.0, start, abs(levels[start]) >> 1
    if count >= dense_from(work.canvas) and total & 2:
        least = NEVER
        thinning = _cost_of_thinning(points, start) if count == dense_from(work.canvas) else 0.0
        for i in range(end + 1):
            at = start + SCAN[i]
            model = plain_model(unit_class(work.unit), nearby_of(work), at) if i else -1
            steps, magnitude = _steps(points, at), abs(levels[at]) >> 1
            present = _cost(points, at, model, steps, magnitude)
            for other in range(magnitude - 1 if magnitude else 1, magnitude + 2, 2):
                change = _cost(points, at, model, steps, other) - present
                change += thinning if i and other == 0 else 0.0
                if change < least:
                    least, where, what = change, at, other
    points.spent += least - choice.mending_cost
    choice.mending_cost = least
    choice.mend_at = where
    choice.mend_to = _signed(points, where, 2 * what)


@inner
def _consider_as_last(points: PointSearch, at: int, place: int, magnitude: int) -> None:
    work = points.work
    cost = _rate(points, nonzero_model(unit_class(work.unit), at), magnitude - 1) + BIT
    error = points.price * magnitude * (magnitude - 2 * _steps(points, at))
    points.last_is_settled = magnitude > 1
    if points.spent - cost - error - LEAST_LAST_COST < points.last_saving:
        return
    work.coder.cost = 0
    code_last(work.coder, work.unit, at)
    saving = points.spent - cost - error - work.coder.cost
    if saving > points.last_saving:
        points.last, points.last_saving = place, saving


@inner
def _choose_coordinates(points: PointSearch, group: int, start: int) -> int:
    """Returns how many are not zero."""
    work, count, zeros_cost = points.work, 0, 0
    nearby, kind, dense = nearby_of(work), unit_class(work.unit), dense_from(work.canvas)
    for i in range(GROUP - 1, -1, -1):
        at = start + SCAN[i]
        model = plain_model(kind, nearby, at)
        if i == 0 and count >= dense:
            model = -1
        elif abs(work.residual[at]) <= points.negligible:
            zeros_cost += points.costs[model * TABLED]
            continue
        steps = _steps(points, at)
        magnitude = int(steps)
        cost = _cost(points, at, model, steps, magnitude)
        higher = _cost(points, at, model, steps, magnitude + 1)
        magnitude += higher < cost
        points.spent += zeros_cost + min(cost, higher)
        zeros_cost = 0
        if magnitude:
            count += 1
            points.levels[at] = _signed(points, at, 2 * magnitude)
            tell_neighbours(nearby, at, 2 * magnitude)
            if not points.last_is_settled:
                _consider_as_last(points, at, group * GROUP + i, magnitude)
    points.spent += zeros_cost
    return count


@inner
def _erase(points: PointSearch, start: int, first: int) -> None:
    for i in range(first, GROUP):
        at = start + SCAN[i]
        if points.levels[at]:
            tell_neighbours(nearby_of(points.work), at, -abs(points.levels[at]))
            points.levels[at] = 0


@inner
def _choose_group(points: PointSearch, group: int, coded_groups: int, threshold: int) -> bool:
    """Returns whether the group is coded."""
    work = points.work
    start, costs = group_scan(work.unit)[group], work.coder.costs
    context, half_context = group_contexts(work, start, coded_groups)
    before, as_zero = points.spent, costs[2 * context]
    last, last_saving, was_settled = points.last, points.last_saving, points.last_is_settled
    points.spent += costs[2 * context + 1]
    count = 0
    if any_above(work.residual + start, threshold):
        count = _choose_coordinates(points, group, start)
    if count:
        choice = points.choices[group]
        choice.mending_cost = 0.0
        end = GROUP - 1 if coded_groups else last_in_group(points.levels + start)
        _plan_mending(points, choice, start, end if count >= dense_from(work.canvas) else 0)
        if coded_groups == 0 or points.spent < before + as_zero:
            choice.cost = points.spent - before - costs[2 * context + 1]
            choice.half_flag_cost = costs[2 * half_context + 1] - costs[2 * half_context]
            return True
        _erase(points, start, 0)
    points.last, points.last_saving, points.last_is_settled = last, last_saving, was_settled
    points.spent = before + as_zero
    return False


@inner
def _half_cost(points: PointSearch, at: int, level: int) -> float:
    model = HALF_MODELS + neighbourhood(nearby_of(points.work), at)
    error = 0.5 * level * (0.5 * level - 2 * _steps(points, at))
    return _rate(points, model, abs(level) >> 1) + points.price * error


@inner
def _try_half_class(points: PointSearch, choice: _Choice, start: int) -> None:
    """Here a level is positive if it has its coefficient's sign."""
    cost, total = choice.half_flag_cost + (GROUP - 1) * BIT, 0
    mending, where, what = NEVER, 0, 0
    for i in range(GROUP):
        at = start + SCAN[i]
        lower = 2 * int(_steps(points, at) + 0.5) - 1
        level, other = lower + 2, lower
        best, second = _half_cost(points, at, level), _half_cost(points, at, other)
        if second < best:
            best, second, level, other = second, best, other, level
        if second - best < mending:
            mending, where, what = second - best, i, _signed(points, at, other)
        points.halves[i] = _signed(points, at, level)
        cost += best
        total += points.halves[i]
    if total & 2:
        cost += mending
        points.halves[where] = what
    if cost < choice.cost:
        points.spent += cost - choice.cost
        for i in range(GROUP):
            points.levels[start + SCAN[i]] = points.halves[i]


@inner
def _size_of_group(levels: Samples) -> int:
    size = 0
    for i in range(GROUP):
        size += abs(levels[SCAN[i]])
    return size >> 1


@inner
def _settle(points: PointSearch, coded_groups: int) -> None:
    """Drop what lies after the last level, mend what remains, and try the half class on it."""
    work = points.work
    scan, last_group, end = group_scan(work.unit), points.last >> 4, points.last & (GROUP - 1)
    for group in range(last_group, group_count(work.unit)):
        if coded_groups >> group_bit(scan[group]) & 1:
            _erase(points, scan[group], end + 1 if group == last_group else 0)
    if not work.canvas.tools.lattice:
        return
    _plan_mending(points, points.choices[last_group], scan[last_group], end)
    for group in range(last_group + 1):
        if coded_groups >> group_bit(scan[group]) & 1:
            choice, is_full = points.choices[group], group < last_group or end == GROUP - 1
            points.levels[choice.mend_at] = choice.mend_to
            if is_full and _size_of_group(points.levels + scan[group]) >= HALF_CLASS_FROM:
                _try_half_class(points, choice, scan[group])


@inner
def find_points(points: PointSearch, levels: Samples, price: float) -> bool:
    """Quantise the coefficients in `work.residual`. Returns whether any level is not zero.

    If so, `points.spent` is what the levels cost.
    """
    work, unit = points.work, points.work.unit
    step = coefficient_step(unit)
    scan = group_scan(unit)
    top = group_count(unit) - 1
    threshold = min(int(step * LEAST_STEPS), 32767)
    while top >= 0 and not any_above(work.residual + scan[top], threshold):
        top -= 1
    if top < 0:
        return False
    points.price = step_price(unit, price)
    points.levels, points.per_step, points.negligible = levels, 1 / step, int(step / 2)
    points.spent, points.last, points.last_saving, points.last_is_settled = 0.0, -1, -NEVER, 0
    clear_unit(levels, unit)
    clear_unit(nearby_of(work), unit)
    coded_groups = 0
    for group in range(top, -1, -1):
        if _choose_group(points, group, coded_groups, threshold):
            coded_groups |= 1 << group_bit(scan[group])
    if points.last < 0 or points.last_saving <= points.spent:
        return False
    _settle(points, coded_groups)
    points.spent -= points.last_saving
    return True
