"""A unit's levels, as in H.265: where the last one is, then each group from there backwards."""

import numpy as np

from codec.bits.range_coder import READING, RangeCoder
from codec.dsp.blocks import LANES, STRIDE, Samples, store_first
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    SCAN,
    UNIT_CLASSES,
    activity_of,
    diagonal_scan,
    nearby_of,
    unit_class,
)
from codec.hybrid.format.residual.quantizers import code_group
from codec.hybrid.format.residual.transform import SIZES, kept
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, bit_length, inline, inner, table
from codec.kernels.vectors import fill, lane_bits, load_tile

LAST_CLASSES = 9
LAST = contexts("LAST", 3, 2, len(SIZES), LAST_CLASSES, frozen_row=338)
LAST_LOW_BITS = element("LAST_LOW_BITS")
GROUP_CODED = contexts("GROUP_CODED", UNIT_CLASSES, 3, 6, frozen_row=608)
GROUP_SCANS = table([diagonal_scan(1 << x, 1 << y, 4) for y in range(4) for x in range(4)])


@inline
def group_scan(unit: Unit) -> Span[int]:
    shape = 4 * bit_length(kept(unit.height) >> 3) + bit_length(kept(unit.width) >> 3)
    return GROUP_SCANS + 64 * shape


@inline
def group_count(unit: Unit) -> int:
    return kept(unit.width) * kept(unit.height) >> 4


@inline
def clear_unit(block: Samples, unit: Unit) -> None:
    width = kept(unit.width)
    for x in range(0, width, LANES):  # By columns, or each row becomes a call of memset.
        for at in range(x, kept(unit.height) * STRIDE, STRIDE):
            store_first(block + at, fill(0, np.int16, LANES), width)


@inline
def note_extent(unit: Unit, coded_groups: int) -> None:
    columns = coded_groups | coded_groups >> 32
    columns |= columns >> 16
    unit.columns = 4 * bit_length((columns | columns >> 8) & 255)
    unit.rows = 4 * ((bit_length(coded_groups) + 7) >> 3)


@inline
def any_above(group: Samples, threshold: int) -> bool:
    return lane_bits(threshold < abs(load_tile(group, STRIDE, 4))) != 0


@inner
def _code_coordinate(coder: RangeCoder, context: int, size: int, value: int) -> int:
    """0 to 3 have a class each; beyond that there are two classes to an octave."""
    length = bit_length(value)
    wanted = value if value < 4 else 2 * length - 2 + (value >> (length - 2) & 1)
    most = 2 * bit_length(kept(size)) - 3
    found = code_unary(coder, context + LAST_CLASSES * (bit_length(size) - 3), most, wanted)
    if found < 4:
        return found
    raw = (found >> 1) - 1
    return (2 + (found & 1)) << raw | code_raw(coder, LAST_LOW_BITS, raw, value & ((1 << raw) - 1))


@inner
def code_last(coder: RangeCoder, unit: Unit, at: int) -> int:
    family = 2 if unit.plane else unit.intra
    across = LAST + 2 * family * len(SIZES) * LAST_CLASSES
    down = across + len(SIZES) * LAST_CLASSES
    x = _code_coordinate(coder, across, unit.width, at & 63)
    return _code_coordinate(coder, down, unit.height, at >> 6) * STRIDE + x


@inline
def group_context(work: Worker, start: int, coded_groups: int) -> int:
    """Of whether a group is coded. `coded_groups` has a bit for each, eight to a row."""
    activity, bit = activity_of(nearby_of(work), start), group_bit(start)
    right = coded_groups >> (bit + 1) & 1 if bit & 7 != 7 else 0
    below = coded_groups >> (bit + 8) & 1 if bit < 56 else 0
    busy = right + below + min(activity, 3) if right + below else 0
    place = 0 if start == 0 else 1 if (bit >> 3) + (bit & 7) < 3 else 2
    return GROUP_CODED + (unit_class(work.unit) * 3 + place) * 6 + busy


@inline
def group_bit(start: int) -> int:
    return (start >> 8) * 8 + ((start & 63) >> 2)


@inline
def last_in_group(group: Samples) -> int:
    i = GROUP - 1
    while i and group[SCAN[i]] == 0:
        i -= 1
    return i


@inline
def _find_last(levels: Samples, unit: Unit) -> int:
    scan, group = group_scan(unit), group_count(unit) - 1
    while group and not any_above(levels + scan[group], 0):
        group -= 1
    return scan[group] + SCAN[last_in_group(levels + scan[group])]


@inline
def _index_in(scan: Span[int], offset: int) -> int:
    index = 0
    while scan[index] != offset:
        index += 1
    return index


@inner
def code_levels(work: Worker, levels: Samples) -> None:
    """The levels of the unit at hand, of which at least one is not zero."""
    coder, unit, scan = work.coder, work.unit, group_scan(work.unit)
    if coder.mode == READING:
        clear_unit(levels, unit)
    last = code_last(coder, unit, 0 if coder.mode == READING else _find_last(levels, unit))
    within = last & (3 * STRIDE + 3)
    last_group, end = _index_in(scan, last - within), _index_in(SCAN, within)
    clear_unit(nearby_of(work), unit)
    coded_groups = 0
    for group in range(last_group, -1, -1):
        start = scan[group]
        context = group_context(work, start, coded_groups)
        if group == last_group or code_bit(coder, context, any_above(levels + start, 0)):
            coded_groups |= 1 << group_bit(start)
            code_group(work.sequence.quantizer, work, levels, start, end, group == last_group)
        end = GROUP - 1
    note_extent(unit, coded_groups)
