"""The search for a unit's levels: which groups to code, and where the last level is.

As in HM's RDOQ, one greedy pass runs backwards along the scan. A quantizer has two parts in it.
`choose_group(search, group, start, is_last)` sets a group's levels, adds their cost to
`search.spent`, and returns 0 if all are zero. The levels after the best last place are then
dropped, and `settle(search, last_group, end, coded_groups)` makes valid points of the rest.
"""

from codec.dsp.blocks import Samples
from codec.hybrid.encoder.quantizers.e16 import choose_e16_group, settle_e16
from codec.hybrid.encoder.quantizers.own import settle_own
from codec.hybrid.encoder.quantizers.scalar import choose_scalar_group
from codec.hybrid.encoder.quantizers.state import NEVER, LevelSearch
from codec.hybrid.format.residual.levels import (
    any_above,
    clear_unit,
    group_bit,
    group_context,
    group_count,
    group_scan,
    note_extent,
)
from codec.hybrid.format.residual.magnitudes import GROUP, SCAN, nearby_of, tell_neighbours
from codec.hybrid.format.residual.quantizers import E16, OWN, QUANTIZERS, SCALAR
from codec.hybrid.format.residual.steps import coefficient_step
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import inline, inner, switch

LEAST_STEPS = 0.6
"""A group with no coefficient above so many steps is hardly ever worth its bits."""

_SEARCHES = {
    SCALAR: (choose_scalar_group, None),
    E16: (choose_e16_group, settle_e16),
    OWN: (choose_scalar_group, settle_own),
}
_choose_group = switch(_SEARCHES[each][0] for each in QUANTIZERS)
_settle = switch(_SEARCHES[each][1] for each in QUANTIZERS)


@inline
def step_price(unit: Unit, price: float) -> float:
    """The cost of a squared error of one step, given that of one 10-bit sample value.

    A coefficient of 1 is sqrt(width * height) / 2 orthonormal units of 14-bit samples, and 16 of
    those make a 10-bit value. Hence the (2 * 16)^2.
    """
    return price * coefficient_step(unit) ** 2 * unit.width * unit.height / 1024


@inner
def _erase(search: LevelSearch, start: int, first: int) -> None:
    """Zero a group's levels from the place `first` on, and take them out of the templates."""
    for i in range(first, GROUP):
        at = start + SCAN[i]
        if search.levels[at]:
            tell_neighbours(nearby_of(search.work), at, -abs(search.levels[at]))
            search.levels[at] = 0


@inner
def _try_group(search: LevelSearch, group: int, coded_groups: int, threshold: int) -> bool:
    """Choose a group's levels, and zero them again if that costs less. True if they stay."""
    work, before = search.work, search.spent
    start = group_scan(work.unit)[group]
    flag_costs = work.coder.costs + 2 * group_context(work, start, coded_groups)
    if any_above(work.residual + start, threshold):
        search.last[1] = search.last[0]
        search.spent += flag_costs[1]
        if _choose_group(work.sequence.quantizer, search, group, start, coded_groups == 0):
            if coded_groups == 0 or search.spent < before + flag_costs[0]:
                search.choices[group].cost = search.spent - before - flag_costs[1]
                return True
            _erase(search, start, 0)
        search.last[0] = search.last[1]
    search.spent = before + flag_costs[0]
    return False


@inline
def _end_at_last(search: LevelSearch, coded_groups: int) -> None:
    """Drop the levels after the best last place, and let the quantizer settle the rest."""
    work, place = search.work, search.last[0].place
    scan, last_group, end = group_scan(work.unit), place // GROUP, place % GROUP
    for group in range(last_group, group_count(work.unit)):
        if coded_groups >> group_bit(scan[group]) & 1:
            _erase(search, scan[group], end + 1 if group == last_group else 0)
            coded_groups ^= (group > last_group) << group_bit(scan[group])
    note_extent(work.unit, coded_groups)
    _settle(work.sequence.quantizer, search, last_group, end, coded_groups)


@inner
def find_levels(search: LevelSearch, levels: Samples, price: float, scale: float) -> bool:
    """Quantize the coefficients in `work.residual`. Returns whether any level is worth sending.

    If so, `search.spent` is their cost, less that of the distortion without them. `price` is the
    cost of a squared error of one 10-bit value. The coefficients come multiplied by `scale`.
    """
    work, unit, last = search.work, search.work.unit, search.last[0]
    step, scan, top = scale * coefficient_step(unit), group_scan(unit), group_count(unit) - 1
    threshold = min(int(step * LEAST_STEPS), 32767)
    while top >= 0 and not any_above(work.residual + scan[top], threshold):
        top -= 1
    if top < 0:
        return False
    search.price = step_price(unit, price)
    search.levels, search.per_step, search.negligible = levels, 1 / step, int(step / 2)
    search.spent, last.place, last.saving, last.is_settled = 0.0, -1, -NEVER, 0
    clear_unit(levels, unit)
    clear_unit(nearby_of(work), unit)
    coded_groups = 0
    for group in range(top, -1, -1):
        if _try_group(search, group, coded_groups, threshold):
            coded_groups |= 1 << group_bit(scan[group])
    if last.place < 0 or last.saving <= search.spent:
        return False
    _end_at_last(search, coded_groups)
    search.spent -= last.saving
    return True
