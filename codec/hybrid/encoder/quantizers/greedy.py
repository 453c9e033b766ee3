"""The search for levels where each group stands alone: which to code, and where the last level is.

As in HM's RDOQ, one greedy pass runs backwards along the scan. A quantizer has two parts in it.
`choose_group(search, group, start, is_last)` sets a group's levels, adds their cost to
`search.spent`, and returns 0 if all are zero. The levels after the best last place are then
dropped, and `settle(search, last_group, end, coded_groups)` makes valid points of the rest.
"""

from codec.hybrid.encoder.quantizers.e16 import choose_e16_group, settle_e16
from codec.hybrid.encoder.quantizers.own import settle_own
from codec.hybrid.encoder.quantizers.scalar import choose_scalar_group
from codec.hybrid.encoder.quantizers.state import NEVER, LevelSearch
from codec.hybrid.format.residual.levels import (
    any_above,
    group_bit,
    group_context,
    group_count,
    group_scan,
    note_extent,
)
from codec.hybrid.format.residual.magnitudes import GROUP, SCAN, nearby_of, tell_neighbours
from codec.hybrid.format.residual.quantizers import E16, OWN, QUANTIZERS
from codec.kernels import inline, inner, switch

_choose_group = switch(
    choose_e16_group if each is E16 else choose_scalar_group for each in QUANTIZERS
)
_settle = switch({E16: settle_e16, OWN: settle_own}.get(each) for each in QUANTIZERS)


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
def find_levels_greedily(search: LevelSearch, top: int, threshold: int) -> bool:
    last, scan, coded_groups = search.last[0], group_scan(search.work.unit), 0
    search.spent, last.place, last.saving, last.is_settled = 0.0, -1, -NEVER, 0
    for group in range(top, -1, -1):
        if _try_group(search, group, coded_groups, threshold):
            coded_groups |= 1 << group_bit(scan[group])
    if last.place < 0 or last.saving <= search.spent:
        return False
    _end_at_last(search, coded_groups)
    search.spent -= last.saving
    return True
