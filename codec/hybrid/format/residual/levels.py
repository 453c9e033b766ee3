"""A unit's levels, as in H.265: where the last one is, then each group from there backwards.

`coded_groups` is a set of a unit's groups: a byte for each row of them, with a bit for each column.
"""

import numpy as np

from codec.bits.range_coder import READING, RangeCoder
from codec.dsp.blocks import LANES, STRIDE, Samples, column_of, row_of, store_first
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.residual.magnitudes import (
    GROUP,
    GROUP_SIDE,
    GROUP_SIDE_BITS,
    GROUPS_ACROSS,
    MOST_GROUPS,
    SCAN,
    UNIT_CLASSES,
    activity_of,
    diagonal_scan,
    nearby_of,
    unit_class,
)
from codec.hybrid.format.residual.quantizers import code_group
from codec.hybrid.format.residual.transform import SIZES, kept, size_index
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, bit_length, inline, inner, table
from codec.kernels.vectors import fill, lane_bits, load_tile

LAST_CLASSES = 9
"""The most bins in the prefix of one coordinate of the last level."""
LAST = contexts("LAST", 3, 2, len(SIZES), LAST_CLASSES, frozen_row=338)
LAST_LOW_BITS = element("LAST_LOW_BITS")
LAST_AXES = 3 * 2
GROUP_BANDS, BUSY_CLASSES = 3, 6
GROUP_CODED = contexts("GROUP_CODED", UNIT_CLASSES, GROUP_BANDS, BUSY_CLASSES, frozen_row=608)
KEPT_SIZES = len(SIZES) - 1
_COUNTS = [side // GROUP_SIDE for side in SIZES[:KEPT_SIZES]]
GROUP_SCANS = table([diagonal_scan(x, y, GROUP_SIDE) for y in _COUNTS for x in _COUNTS])
WITHIN_GROUP = (GROUP_SIDE - 1) * (STRIDE + 1)
"""The bits of an offset that give its row and its column within its group."""


@inline
def group_scan(unit: Unit) -> Span[int]:
    """The offsets of the unit's groups, from low frequencies to high."""
    shape = KEPT_SIZES * size_index(kept(unit.height)) + size_index(kept(unit.width))
    return GROUP_SCANS + MOST_GROUPS * shape


@inline
def group_count(unit: Unit) -> int:
    return kept(unit.width) * kept(unit.height) >> 2 * GROUP_SIDE_BITS


@inline
def clear_unit(block: Samples, unit: Unit) -> None:
    width = kept(unit.width)
    for x in range(0, width, LANES):  # By columns, or each row becomes a call of memset.
        for at in range(x, kept(unit.height) * STRIDE, STRIDE):
            store_first(block + at, fill(0, np.int16, LANES), width)


@inline
def note_extent(unit: Unit, coded_groups: int) -> None:
    """Set `unit.columns` and `unit.rows` to the bounding box of the coded groups."""
    columns = coded_groups | coded_groups >> 4 * GROUPS_ACROSS  # Fold the eight rows into one.
    columns |= columns >> 2 * GROUPS_ACROSS
    columns |= columns >> GROUPS_ACROSS
    unit.columns = GROUP_SIDE * bit_length(columns & ((1 << GROUPS_ACROSS) - 1))
    unit.rows = GROUP_SIDE * ((bit_length(coded_groups) + GROUPS_ACROSS - 1) // GROUPS_ACROSS)


@inline
def any_above(group: Samples, threshold: int) -> bool:
    return lane_bits(threshold < abs(load_tile(group, STRIDE, GROUP_SIDE))) != 0


@inner
def code_coordinate(coder: RangeCoder, axis: int, size: int, value: int) -> int:
    """The last level's x or y along a side of `size`, as H.265's prefix and suffix.

    The values 0 to 3 have a prefix each. Beyond that there are two prefixes to an octave.
    """
    length = bit_length(value)
    wanted = value if value < 4 else 2 * length - 2 + (value >> (length - 2) & 1)
    most = 2 * bit_length(kept(size)) - 3
    context = LAST + LAST_CLASSES * (axis * len(SIZES) + size_index(size))
    found = code_unary(coder, context, most, wanted)
    if found < 4:
        return found
    raw = (found >> 1) - 1
    return (2 + (found & 1)) << raw | code_raw(coder, LAST_LOW_BITS, raw, value & ((1 << raw) - 1))


@inline
def first_axis(unit: Unit) -> int:
    """Inter luma, intra luma and chroma each have contexts for two axes: x, and then y."""
    return 2 * (2 if unit.plane else unit.intra)


@inline
def _code_last(coder: RangeCoder, unit: Unit, at: int) -> int:
    """The offset of the last nonzero level."""
    x = code_coordinate(coder, first_axis(unit), unit.width, column_of(at))
    return code_coordinate(coder, first_axis(unit) + 1, unit.height, row_of(at)) * STRIDE + x


@inline
def group_context(work: Worker, start: int, coded_groups: int) -> int:
    """The context of a group's coded flag, by its band and by the groups to its right and below."""
    activity, bit = activity_of(nearby_of(work), start), group_bit(start)
    column, row = column_of(start) >> GROUP_SIDE_BITS, row_of(start) >> GROUP_SIDE_BITS
    right = coded_groups >> (bit + 1) & 1 if column < GROUPS_ACROSS - 1 else 0
    below = coded_groups >> (bit + GROUPS_ACROSS) & 1 if row < GROUPS_ACROSS - 1 else 0
    busy = right + below + min(activity, 3) if right + below else 0
    band = 0 if start == 0 else 1 if column + row < 3 else 2
    return GROUP_CODED + (unit_class(work.unit) * GROUP_BANDS + band) * BUSY_CLASSES + busy


@inline
def group_bit(start: int) -> int:
    """Which bit of `coded_groups` stands for the group at `start`."""
    column, row = column_of(start) >> GROUP_SIDE_BITS, row_of(start) >> GROUP_SIDE_BITS
    return row * GROUPS_ACROSS + column


@inline
def last_in_group(group: Samples) -> int:
    """The place in SCAN of the group's last nonzero level, or 0."""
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
    last = _code_last(coder, unit, 0 if coder.mode == READING else _find_last(levels, unit))
    within = last & WITHIN_GROUP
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
