"""A user's quantizer. Each coded group says whether it is one of its points, or is scalar."""

from codec.bits.range_coder import READING, RangeCoder
from codec.dsp.blocks import Samples
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, element
from codec.hybrid.format.residual.coder import Group
from codec.hybrid.format.residual.e16 import half_model, parity_model
from codec.hybrid.format.residual.magnitudes import (
    ACTIVITIES,
    GROUP,
    MOST_TOLD,
    SCAN,
    SIGN,
    activity_of,
    code_magnitude,
    nearby_of,
    plain_model,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.format.residual.scalar import code_scalar_group
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner
from codec.kernels.intrinsics import run_kernel

OWN_FLAGS = 64
OWN_CLASS = contexts("OWN_CLASS", ACTIVITIES, chance=0.2)
OWN_FLAG = contexts("OWN_FLAG", OWN_FLAGS)
OWN_BITS = element("OWN_BITS")


@inline
def code_flag(group: Group, context: int, bit: int) -> int:
    """Write, read or price a bit, whose chances are learnt in one of 64 contexts."""
    return code_bit(group.coder, OWN_FLAG + context % OWN_FLAGS, bit != 0)


@inline
def code_bits(group: Group, count: int, value: int) -> int:
    """The lowest `count` bits of a number, at even chances."""
    return code_raw(group.coder, OWN_BITS, count, value & ((1 << count) - 1))


@inline
def _tell(group: Group, place: int, size: int) -> None:
    """Replace what the level at `place` has added to its neighbours' templates by `size`."""
    tell_neighbours(nearby_of(group), group.start + SCAN[place], -group.told[place])
    group.told[place] = min(size, MOST_TOLD)
    tell_neighbours(nearby_of(group), group.start + SCAN[place], size)


@inline
def level_model(group: Group, place: int, is_odd: int) -> int:
    at, nearby = group.start + SCAN[place], nearby_of(group)
    return half_model(nearby, at) if is_odd else plain_model(group.unit_class, nearby, at)


@inner
def code_level(group: Group, place: int, remainder: int, modulus: int) -> int:
    """The level at `place`, which is known to leave `remainder` of a `modulus` of 2 or 4.

    Its context comes from the levels coded so far, so go from place 15 down to 0.
    """
    place, remainder, is_odd = place % GROUP, remainder & 3, remainder & 1
    level = group.levels[place]
    if modulus == 4 and not is_odd:
        model = parity_model(remainder >> 1, nearby_of(group), group.start + SCAN[place])
        size = 4 * code_magnitude(group, model, abs(level) >> 2) + remainder
    else:
        model = level_model(group, place, is_odd)
        size = 2 * code_magnitude(group, model, abs(level) >> 1) + is_odd
    if modulus == 4 and is_odd:  # Only one of size and -size leaves that remainder.
        is_negative = size & 3 != remainder
    else:
        is_negative = size != 0 and code_raw(group.coder, SIGN, 1, level < 0) != 0
    group.levels[place] = -size if is_negative else size
    _tell(group, place, size)
    return group.levels[place]


@inner
def load_group(work: Worker, levels: Samples, start: int) -> None:
    """Copy a group's levels into `work.group`, in the order of the scan."""
    work.group.start, work.group.unit_class = start, unit_class(work.unit)
    for place in range(GROUP):
        work.group.levels[place] = levels[start + SCAN[place]]


@inner
def run_syntax(work: Worker, coder: RangeCoder) -> None:
    """Run the user's syntax on `work.group`, and take its levels out of the templates again."""
    work.group.coder = coder
    run_kernel(work.sequence.own_code, work.group)
    for place in range(GROUP):
        _tell(work.group, place, 0)


@inner
def store_group(work: Worker, levels: Samples) -> None:
    """Copy `work.group`'s levels back into the unit, and add them to the templates."""
    for place in range(GROUP):
        at, level = work.group.start + SCAN[place], work.group.levels[place]
        levels[at] = level
        tell_neighbours(nearby_of(work), at, abs(level))


@inner
def _is_own_point(work: Worker, levels: Samples) -> bool:
    """Whether the user's syntax gives the group back as it is."""
    run_syntax(work, work.group.idle)
    changes = 0
    for place in range(GROUP):
        changes |= work.group.levels[place] ^ levels[work.group.start + SCAN[place]]
    return changes == 0


@inline
def own_class_context(work: Worker, start: int) -> int:
    return OWN_CLASS + min(activity_of(nearby_of(work), start), ACTIVITIES - 1)


@inner
def code_own_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    if end == GROUP - 1:
        load_group(work, levels, start)
        is_own = work.coder.mode != READING and _is_own_point(work, levels)
        if code_bit(work.coder, own_class_context(work, start), is_own):
            run_syntax(work, work.coder)
            store_group(work, levels)
            return
    code_scalar_group(work, levels, start, end, is_last)
