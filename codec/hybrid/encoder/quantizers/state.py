"""What every quantizer's search shares: rates, errors, and the best place for the last level.

Costs are in 256ths of a bit, and count distortion relative to sending nothing. For a coefficient of
s steps, a magnitude m changes the squared error by (s - m)^2 - s^2 = m (m - 2 s). So a level that
pays for its bits has a negative cost.
"""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Samples, column_of, row_of
from codec.hybrid.format.contexts import NO_MODEL, context_count
from codec.hybrid.format.residual.levels import LAST_AXES, code_coordinate, first_axis
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    MOST_GROUPS,
    MOST_MAGNITUDE,
    code_magnitude,
    nonzero_model,
    unit_class,
)
from codec.hybrid.format.residual.transform import KEPT, SIZES, kept, size_index
from codec.hybrid.format.worker import Worker
from codec.kernels import Int32, Span, Struct, UInt8, inline, inner, zeros

CONTEXT_COUNT = context_count()
TABLED = 8
"""Magnitudes below this have their rates in a table."""
NEVER = 1e30
"""The cost of what is impossible, or has not been tried."""
SIZE_COUNT = len(SIZES)


class Last(Struct):
    """The best place for the unit's last level so far."""

    place: int
    """Its index along the whole scan, which is `group * GROUP + place in the group`; -1 for
    none."""
    saving: float
    """What comes off `spent` if the unit ends there, less the bits that say so."""
    is_settled: int
    """Whether a magnitude above 1 has been met. No level before that is tried as the last, as in
    HM."""


class GroupChoice(Struct):
    """What is known of a coded group. A quantizer may put off a change until `settle`."""

    cost: float
    """The cost of its levels, without its coded flag."""
    class_cost: float
    """How much more its class flag costs as a 1 than as a 0."""
    repair_cost: float
    repair_at: int
    repair_to: int
    """The change that is put off: what it costs, which offset it changes, and to which level."""


class Trellis(Struct):
    """The state of the search in `trellis.py`. A set of the trellis's states has a bit for each."""

    to_size: int
    """What a coefficient is multiplied by to give its size, in 65536ths."""
    price: int
    """The cost of a squared error of half a step."""
    dropped: int
    """The cost of the coefficients so far, if none is sent."""
    least_last: int
    """A path may begin at a size above this."""
    parities: Span[UInt8] = zeros(MOST_GROUPS * GROUP)
    beginnings: Span[UInt8] = zeros(MOST_GROUPS * GROUP)
    """For each place, the states whose paths have an odd index there, and those that begin."""
    passings: Span[UInt8] = zeros(MOST_GROUPS)
    """For each group, the states whose paths pass over it."""


class LevelSearch(Struct):
    work: Worker
    rates: Span[Int32] = zeros(2 * CONTEXT_COUNT)
    """The rate of each value below TABLED in each model, at `2 * model + value`."""
    last_rates: Span[Int32] = zeros(LAST_AXES * SIZE_COUNT * KEPT)
    """The rate of each coordinate of a last level, by its axis and the unit's size along that."""
    levels: Samples
    per_step: float
    """The reciprocal of the step."""
    negligible: int
    """Half a step. A coefficient up to this size becomes 0 without a trial."""
    price: float
    """The cost of a squared error of one step."""
    spent: float
    """The cost of the groups so far."""
    last: Span[Last] = zeros(2)
    """The best so far, and a copy from before the group at hand, in case that is dropped."""
    choices: Span[GroupChoice] = zeros(MOST_GROUPS)
    spare_levels: Samples = zeros(GROUP)
    trellis: Trellis = zeros()


@inner
def _exact_rate(work: Worker, model: int, value: int) -> int:
    work.coder.cost = 0
    code_magnitude(work, model, value)
    return work.coder.cost


@inner
def tabulate_rates(search: LevelSearch) -> None:
    work = search.work
    for model in range(CONTEXT_COUNT):
        for value in range(0 if work.low_bits[model] == NO_MODEL else TABLED):
            search.rates[2 * model + value] = _exact_rate(work, model, value)
    for row in range(LAST_AXES * SIZE_COUNT):
        size = SIZES[row % SIZE_COUNT]
        for value in range(kept(size)):
            work.coder.cost = 0
            code_coordinate(work.coder, row // SIZE_COUNT, size, value)
            search.last_rates[row * KEPT + value] = work.coder.cost


@inline
def last_rate(search: LevelSearch, at: int) -> int:
    """The rate of saying that the unit's last level is at `at`."""
    unit = search.work.unit
    across = search.last_rates + (first_axis(unit) * SIZE_COUNT + size_index(unit.width)) * KEPT
    down = (
        search.last_rates + ((first_axis(unit) + 1) * SIZE_COUNT + size_index(unit.height)) * KEPT
    )
    return across[column_of(at)] + down[row_of(at)]


@inline
def rate_of(search: LevelSearch, model: int, value: int) -> int:
    if value < TABLED:
        return search.rates[2 * model + value]
    return _exact_rate(search.work, model, value)


@inline
def steps_at(search: LevelSearch, at: int) -> float:
    """A coefficient's size in steps, limited so that rounding up and a repair stay codable."""
    steps = abs(search.work.residual[at]) * search.per_step
    return steps if steps < MOST_MAGNITUDE - 2 else MOST_MAGNITUDE - 2


@inline
def with_sign(search: LevelSearch, at: int, size: int) -> int:
    return -size if search.work.residual[at] < 0 else size


@inline
def with_error(search: LevelSearch, rate: int, steps: float, magnitude: int) -> float:
    """The whole cost of a magnitude: `rate`, a bit for its sign, and its change of the error."""
    if magnitude == 0:
        return rate
    return rate + BIT + search.price * magnitude * (magnitude - 2 * steps)


@inner
def consider_as_last(search: LevelSearch, at: int, place: int, magnitude: int) -> None:
    """Note what the unit would save by ending at the level that was just chosen.

    The search runs backwards, so `spent` is the cost of this level and all after it. Ending here
    saves that, and pays for the position and for this level as one that cannot be zero.
    """
    work, last = search.work, search.last[0]
    cost = rate_of(search, nonzero_model(unit_class(work.unit), at), magnitude - 1) + BIT
    error = search.price * magnitude * (magnitude - 2 * steps_at(search, at))
    last.is_settled = magnitude > 1
    saving = search.spent - cost - error - last_rate(search, at)
    if saving > last.saving:
        last.place, last.saving = place, saving
