"""What every quantizer's search shares: rates, errors, and the best place for the last level.

Costs are relative to sending nothing.
"""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Samples
from codec.hybrid.format.contexts import NO_MODEL, context_count
from codec.hybrid.format.residual.levels import code_last
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    MOST_MAGNITUDE,
    code_magnitude,
    nonzero_model,
    unit_class,
)
from codec.hybrid.format.worker import Worker
from codec.kernels import Int32, Span, Struct, inline, inner, zeros

CONTEXT_COUNT = context_count()
TABLED = 8
"""Magnitudes below this have their rates in a table."""
NEVER = 1e30
LEAST_LAST_COST = 4 * BIT


class Last(Struct):
    """The best place for the unit's last level so far."""

    place: int
    """Counted along the scan; -1 for none."""
    saving: float
    is_settled: int


class GroupChoice(Struct):
    """What is known of a coded group. A quantizer may put off a change until `settle`."""

    cost: float
    class_cost: float
    change_cost: float
    change_at: int
    change_to: int


class LevelSearch(Struct):
    work: Worker
    rates: Span[Int32] = zeros(2 * CONTEXT_COUNT)
    """Of each small magnitude in each model, from twice the model's first context on."""
    levels: Samples
    per_step: float
    negligible: int
    price: float
    """The cost of an error of one step."""
    spent: float
    """The cost of the groups so far."""
    last: Span[Last] = zeros(2)
    """The second is the first as it was before the group at hand."""
    choices: Span[GroupChoice] = zeros(64)
    spare_levels: Samples = zeros(GROUP)


@inner
def _exact_rate(work: Worker, model: int, value: int) -> int:
    work.coder.cost = 0
    code_magnitude(work, model, value)
    return work.coder.cost


@inner
def tabulate_rates(search: LevelSearch) -> None:
    for model in range(CONTEXT_COUNT):
        for value in range(0 if search.work.low_bits[model] == NO_MODEL else TABLED):
            search.rates[2 * model + value] = _exact_rate(search.work, model, value)


@inline
def rate_of(search: LevelSearch, model: int, value: int) -> int:
    if value < TABLED:
        return search.rates[2 * model + value]
    return _exact_rate(search.work, model, value)


@inline
def steps_at(search: LevelSearch, at: int) -> float:
    """A coefficient's size in steps."""
    steps = abs(search.work.residual[at]) * search.per_step
    return steps if steps < MOST_MAGNITUDE - 2 else MOST_MAGNITUDE - 2


@inline
def with_sign(search: LevelSearch, at: int, size: int) -> int:
    return -size if search.work.residual[at] < 0 else size


@inline
def with_error(search: LevelSearch, rate: int, steps: float, magnitude: int) -> float:
    """The whole cost of a magnitude: its rate, its sign, and what it does to the error."""
    if magnitude == 0:
        return rate
    return rate + BIT + search.price * magnitude * (magnitude - 2 * steps)


@inner
def consider_as_last(search: LevelSearch, at: int, place: int, magnitude: int) -> None:
    work, last = search.work, search.last[0]
    cost = rate_of(search, nonzero_model(unit_class(work.unit), at), magnitude - 1) + BIT
    error = search.price * magnitude * (magnitude - 2 * steps_at(search, at))
    last.is_settled = magnitude > 1
    if search.spent - cost - error - LEAST_LAST_COST < last.saving:
        return
    work.coder.cost = 0
    code_last(work.coder, work.unit, at)
    saving = search.spent - cost - error - work.coder.cost
    if saving > last.saving:
        last.place, last.saving = place, saving
