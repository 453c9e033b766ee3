"""Each coefficient is rounded down or up, whichever costs less, in the order of coding."""

from codec.hybrid.encoder.quantizers.state import (
    LevelSearch,
    consider_as_last,
    rate_of,
    steps_at,
    with_error,
    with_sign,
)
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    SCAN,
    nearby_of,
    plain_model,
    tell_neighbours,
    unit_class,
)
from codec.kernels import inline, inner


@inline
def plain_cost(search: LevelSearch, model: int, steps: float, magnitude: int) -> float:
    return with_error(search, rate_of(search, model, magnitude), steps, magnitude)


@inline
def take_magnitude(search: LevelSearch, at: int, place: int, magnitude: int) -> None:
    """Store a level, add it to the templates, and consider it as the unit's last."""
    if magnitude:
        search.levels[at] = with_sign(search, at, 2 * magnitude)
        tell_neighbours(nearby_of(search.work), at, 2 * magnitude)
        if not search.last[0].is_settled:
            consider_as_last(search, at, place, magnitude)


@inner
def choose_plainly(search: LevelSearch, group: int, start: int, first: int, end: int) -> int:
    """Choose a group's levels from place `end` back to `first`. Returns how many are not zero."""
    work, count, zeros_cost = search.work, 0, 0
    nearby, kind = nearby_of(work), unit_class(work.unit)
    for i in range(end, first - 1, -1):
        at = start + SCAN[i]
        model = plain_model(kind, nearby, at)
        if abs(work.residual[at]) <= search.negligible:
            zeros_cost += rate_of(search, model, 0)
            continue
        steps = steps_at(search, at)
        magnitude = int(steps)
        cost = plain_cost(search, model, steps, magnitude)
        higher = plain_cost(search, model, steps, magnitude + 1)
        magnitude += higher < cost
        search.spent += zeros_cost + min(cost, higher)
        zeros_cost, count = 0, count + (magnitude > 0)
        take_magnitude(search, at, group * GROUP + i, magnitude)
    search.spent += zeros_cost
    return count


@inline
def last_to_try(search: LevelSearch, start: int, is_last: int) -> int:
    """The place where the search of a group starts: in the last group, after trailing zeros."""
    end = GROUP - 1
    while is_last and end and abs(search.work.residual[start + SCAN[end]]) <= search.negligible:
        end -= 1
    return end


@inline
def choose_scalar_group(search: LevelSearch, group: int, start: int, is_last: int) -> int:
    return choose_plainly(search, group, start, 0, last_to_try(search, start, is_last))
