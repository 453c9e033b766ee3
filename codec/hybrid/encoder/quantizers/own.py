"""Offers each full group to a user's quantizer, and takes its point where that costs less."""

from codec.bits.range_coder import BIT
from codec.hybrid.encoder.quantizers.state import NEVER, GroupChoice, LevelSearch, steps_at
from codec.hybrid.format.residual.coder import Group
from codec.hybrid.format.residual.levels import group_bit, group_scan
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    MOST_TOLD,
    SCAN,
    code_magnitude,
    nearby_of,
    tell_neighbours,
)
from codec.hybrid.format.residual.own import (
    level_model,
    load_group,
    own_class_context,
    run_syntax,
    store_group,
)
from codec.hybrid.format.worker import Worker
from codec.kernels import inner
from codec.kernels.intrinsics import run_kernel


@inner
def level_cost(group: Group, place: int, level: int) -> float:
    """In bits: about what `code_level` would spend on it, and what its error is worth."""
    group.coder.cost = BIT * (level != 0)
    code_magnitude(group, level_model(group, place % GROUP, level & 1), abs(level) >> 1)
    return (group.coder.cost + group.price * (level / 2 - group.coefficients[place]) ** 2) / BIT


@inner
def _tell_all(search: LevelSearch, start: int, sign: int) -> None:
    """Add a group's levels to the templates with a `sign` of 1, or take them out with -1."""
    for place in range(GROUP):
        at = start + SCAN[place]
        tell_neighbours(nearby_of(search.work), at, sign * min(abs(search.levels[at]), MOST_TOLD))


@inner
def _cost_of_point(work: Worker, is_last: int) -> float:
    """The cost of `work.group`'s levels as the syntax leaves them; NEVER if none is sent.

    In the last group, the level at the last place must not be zero.
    """
    group, costs = work.group, work.coder.costs + 2 * own_class_context(work, work.group.start)
    work.coder.cost = costs[1] - costs[0]
    run_syntax(work, work.coder)
    error, any_level = 0.0, 0
    for place in range(GROUP):
        steps = group.levels[place] / 2
        error += steps * (steps - 2 * group.coefficients[place])
        any_level |= group.levels[place]
    is_possible = group.levels[GROUP - 1] if is_last else any_level
    return work.coder.cost + group.price * error if is_possible else NEVER


@inner
def _try_own_point(search: LevelSearch, choice: GroupChoice, start: int, is_last: int) -> None:
    """Run the user's `choose` on a group, and keep its point if that beats the scalar levels."""
    work, group = search.work, search.work.group
    load_group(work, search.levels, start)
    group.coder, group.price = work.coder, search.price
    for place in range(GROUP):
        steps = steps_at(search, start + SCAN[place])
        group.coefficients[place] = -steps if work.residual[start + SCAN[place]] < 0 else steps
    run_kernel(work.sequence.own_choose, group)
    _tell_all(search, start, -1)
    cost = _cost_of_point(work, is_last)
    if cost < choice.cost:
        search.spent += cost - choice.cost
        store_group(work, search.levels)
    else:
        _tell_all(search, start, 1)


@inner
def settle_own(search: LevelSearch, last_group: int, end: int, coded_groups: int) -> None:
    scan = group_scan(search.work.unit)
    for group in range(last_group - (end < GROUP - 1), -1, -1):
        if coded_groups >> group_bit(scan[group]) & 1:
            _try_own_point(search, search.choices[group], scan[group], group == last_group)
