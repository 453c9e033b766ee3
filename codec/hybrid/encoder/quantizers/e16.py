"""The search for a group's point of E16.

A dense group of the whole class must have magnitudes with an even sum. Each coordinate first takes
its cheapest magnitude, as in scalar RDOQ. If the sum is then odd, its parity is repaired:

- Moving any one magnitude by 1 makes the sum even. While the contexts are held fixed, the cost is a
  sum over the coordinates, and each is at its own minimum. So every move costs something, three
  moves never beat the cheapest of them, and the best repair is the one cheapest move.
- For a coefficient of s steps, a move from m to m + d, where d is 1 or -1, adds 1 + 2 d (m - s) to
  the squared error. By that alone, the coordinate that was rounded furthest is rounded the other
  way, which is Conway and Sloane's nearest point of D16. Here the change of rate counts too, as
  when an H.265 encoder hides a sign.
- A move to zero may leave fewer than DENSE levels. The group is then sparse, so its first
  coordinate has to send its parity after all, and the move is charged for that.

The repair is planned with the group, but made only once the unit's last level is known, since
cutting the last group short changes its sum. Lastly, each busy group is tried in the half class.
That is E16's other coset of D16, and the same rounding and repair find its best point.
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
"""The least sum of a group's magnitudes, in steps, at which the half class is tried."""
IMPLIED = -1
"""In place of a model, for the first coordinate of a dense group, whose parity is not sent."""


@inline
def _cost(search: LevelSearch, at: int, model: int, steps: float, magnitude: int) -> float:
    if model != IMPLIED:
        return plain_cost(search, model, steps, magnitude)
    model = parity_model(magnitude & 1, nearby_of(search.work), at)
    return with_error(search, rate_of(search, model, magnitude >> 1), steps, magnitude)


@inner
def _cost_of_turning_sparse(search: LevelSearch, start: int) -> float:
    """How much more the first coordinate costs if its group falls into the sparse class."""
    model = plain_model(unit_class(search.work.unit), nearby_of(search.work), start)
    magnitude = abs(search.levels[start]) >> 1
    sparse = _cost(search, start, model, 0.0, magnitude)
    return sparse - _cost(search, start, IMPLIED, 0.0, magnitude)


@inline
def _cheapest_move(
    search: LevelSearch, start: int, end: int, zeroing_cost: float
) -> tuple[float, int, int]:
    """The cheapest change of one magnitude by 1: its cost, its offset and the new magnitude."""
    work, least, where, what = search.work, NEVER, start, 0
    for i in range(end + 1):
        at = start + SCAN[i]
        model = plain_model(unit_class(work.unit), nearby_of(work), at) if i else IMPLIED
        steps, magnitude = steps_at(search, at), abs(search.levels[at]) >> 1
        present = _cost(search, at, model, steps, magnitude)
        for other in range(magnitude - 1 if magnitude else 1, magnitude + 2, 2):
            change = _cost(search, at, model, steps, other) - present
            change += zeroing_cost if i and other == 0 else 0.0
            if change < least:
                least, where, what = change, at, other
    return least, where, what


@inner
def _plan_repair(search: LevelSearch, choice: GroupChoice, start: int, end: int) -> None:
    """Plan the change that makes the places up to `end` a lattice point, in place of any earlier.

    A group that needs none gets one that leaves its first level as it is.
    """
    levels, count, total = search.levels, 0, 0
    for i in range(end + 1):
        count += i > 0 and levels[start + SCAN[i]] != 0
        total += levels[start + SCAN[i]]
    least, where, what = 0.0, start, abs(levels[start]) >> 1
    if count >= DENSE and total & 2:  # Levels are in half steps, so bit 1 is the sum's parity.
        zeroing_cost = _cost_of_turning_sparse(search, start) if count == DENSE else 0.0
        least, where, what = _cheapest_move(search, start, end, zeroing_cost)
    search.spent += least - choice.repair_cost
    choice.repair_cost, choice.repair_at = least, where
    choice.repair_to = with_sign(search, where, 2 * what)


@inline
def _choose_implied(search: LevelSearch, group: int, start: int) -> None:
    """Round the first coordinate of a dense group, at the rates of a parity that is not sent."""
    steps = steps_at(search, start)
    cost = _cost(search, start, IMPLIED, steps, int(steps))
    higher = _cost(search, start, IMPLIED, steps, int(steps) + 1)
    search.spent += min(cost, higher)
    take_magnitude(search, start, group * GROUP, int(steps) + (higher < cost))


@inner
def choose_e16_group(search: LevelSearch, group: int, start: int, is_last: int) -> int:
    """Round the last 15 coordinates, whose count tells the class, and then the first."""
    choice, costs = search.choices[group], search.work.coder.costs
    context = half_class_context(nearby_of(search.work), start)
    choice.class_cost, choice.repair_cost = costs[2 * context + 1] - costs[2 * context], 0.0
    count = choose_plainly(search, group, start, 1, last_to_try(search, start, is_last))
    end = 0
    if count < DENSE:
        count += choose_plainly(search, group, start, 0, 0)
    else:
        _choose_implied(search, group, start)
        end = last_in_group(search.levels + start) if is_last else GROUP - 1
    _plan_repair(search, choice, start, end)
    return count


@inline
def _half_cost(search: LevelSearch, at: int, level: int) -> float:
    """The cost of an odd level, less its sign bit. A positive one has its coefficient's sign."""
    error = 0.5 * level * (0.5 * level - 2 * steps_at(search, at))
    rate = rate_of(search, half_model(nearby_of(search.work), at), abs(level) >> 1)
    return rate + search.price * error


@inner
def _try_half_class(search: LevelSearch, choice: GroupChoice, start: int) -> None:
    """Replace a group's levels by the best point of the half class, if that costs less.

    Each coordinate takes the cheaper of the two odd levels around it. Those differ by 2, so if the
    sum is no multiple of 4, the coordinate whose other level costs least more takes that one.
    """
    cost = choice.class_cost + (GROUP - 1) * BIT  # All signs are sent but the first.
    total, halves = 0, search.spare_levels
    repair, where, what = NEVER, 0, 0
    for i in range(GROUP):
        at = start + SCAN[i]
        lower = 2 * int(steps_at(search, at) + 0.5) - 1
        level, other = lower + 2, lower
        best, second = _half_cost(search, at, level), _half_cost(search, at, other)
        if second < best:
            best, second, level, other = second, best, other, level
        if second - best < repair:
            repair, where, what = second - best, i, with_sign(search, at, other)
        halves[i] = with_sign(search, at, level)
        cost += best
        total += halves[i]
    if total & 2:
        cost += repair
        halves[where] = what
    if cost < choice.cost:
        search.spent += cost - choice.cost
        for i in range(GROUP):
            search.levels[start + SCAN[i]] = halves[i]


@inner
def _size_of_group(levels: Samples) -> int:
    """The sum of its magnitudes, in steps."""
    size = 0
    for i in range(GROUP):
        size += abs(levels[SCAN[i]])
    return size >> 1


@inner
def settle_e16(search: LevelSearch, last_group: int, end: int, coded_groups: int) -> None:
    """Plan the last group's repair anew, make all repairs, and try the half class."""
    scan = group_scan(search.work.unit)
    _plan_repair(search, search.choices[last_group], scan[last_group], end)
    for group in range(last_group + 1):
        if coded_groups >> group_bit(scan[group]) & 1:
            choice, is_full = search.choices[group], group < last_group or end == GROUP - 1
            search.levels[choice.repair_at] = choice.repair_to
            if is_full and _size_of_group(search.levels + scan[group]) >= HALF_CLASS_FROM:
                _try_half_class(search, choice, scan[group])
