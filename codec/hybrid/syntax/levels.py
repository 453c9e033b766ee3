"""A unit's lattice points: where the last level is, then each group from there backwards."""

import numpy as np

from codec.bits.range_coder import READING, RangeCoder, code_bit, code_golomb, code_raw, code_unary
from codec.dsp.blocks import LANES, STRIDE, Samples, store_first
from codec.hybrid.lattice import GROUP, MOST_MAGNITUDE, dense_from
from codec.hybrid.partition import Unit
from codec.hybrid.syntax.contexts import (
    GROUP_CODED,
    HALF_CLASS,
    HALF_MODELS,
    LAST,
    LAST_CLASSES,
    MAGNITUDE,
    MODEL_SIZE,
    MODELS,
    NEIGHBOURHOODS,
    NONZERO_MODELS,
    PARITY_MODELS,
    REGIONS,
)
from codec.hybrid.transform import KEPT, SIZES, kept
from codec.hybrid.worker import Worker
from codec.kernels import Span, bit_length, inline, inner, table
from codec.kernels.vectors import fill, lane_bits, load_tile


def _diagonal_scan(columns: int, rows: int, pitch: int) -> list[int]:
    """Offsets in scratch memory along the antidiagonals, each from its lower end, padded to 64."""
    cells = sorted((x + y, x, y) for x in range(columns) for y in range(rows))
    return [pitch * (y * STRIDE + x) for _, x, y in cells] + [0] * (64 - len(cells))


SCAN = table(_diagonal_scan(4, 4, 1)[:GROUP])
GROUP_SCANS = table([_diagonal_scan(1 << x, 1 << y, 4) for y in range(4) for x in range(4)])
REGION_OF_DIAGONAL = table(np.digitize(range(2 * KEPT), (1, 3, 8)), np.int8)
MOST_NEARBY = 255
NEIGHBOURHOOD_STARTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 48, 80, 160)
NEIGHBOURHOOD_OF = table(np.digitize(range(MOST_NEARBY + 1), NEIGHBOURHOOD_STARTS), np.int8)
_RAW_BITS = np.resize([0] * 12 + [1, 2, 2, 4], MODELS)
_RAW_BITS[NONZERO_MODELS:PARITY_MODELS] = 0
_RAW_BITS[PARITY_MODELS:HALF_MODELS] -= _RAW_BITS[PARITY_MODELS:HALF_MODELS] > 0
RAW_BITS = table(_RAW_BITS, np.int8)
"""How many low bits of a magnitude each model sends at even chances."""
MOST_UNARY = 10


@inline
def group_scan(unit: Unit) -> Span[int]:
    shape = 4 * bit_length(kept(unit.height) >> 3) + bit_length(kept(unit.width) >> 3)
    return GROUP_SCANS + 64 * shape


@inline
def group_count(unit: Unit) -> int:
    return kept(unit.width) * kept(unit.height) >> 4


@inline
def unit_class(unit: Unit) -> int:
    samples = unit.width * unit.height
    return 3 if unit.plane else (samples > 32) + (samples > 128)


@inline
def region_of(at: int) -> int:
    return REGION_OF_DIAGONAL[(at >> 6) + (at & 63)]


@inline
def nearby_of(work: Worker) -> Samples:
    return work.nearby + 4 * STRIDE


@inline
def neighbourhood(nearby: Samples, at: int) -> int:
    weight = nearby[at] >> 1
    return NEIGHBOURHOOD_OF[weight if weight < MOST_NEARBY else MOST_NEARBY]


@inline
def plain_model(kind: int, nearby: Samples, at: int) -> int:
    return (kind * REGIONS + region_of(at)) * NEIGHBOURHOODS + neighbourhood(nearby, at)


@inline
def nonzero_model(kind: int, at: int) -> int:
    """For one less than a magnitude that cannot be zero."""
    return NONZERO_MODELS + kind * REGIONS + region_of(at)


@inline
def parity_model(parity: int, nearby: Samples, at: int) -> int:
    """For half of a magnitude whose parity is known."""
    return PARITY_MODELS + (2 * (at == 0) + parity) * NEIGHBOURHOODS + neighbourhood(nearby, at)


@inline
def tell_neighbours(nearby: Samples, at: int, size: int) -> None:
    """Add a level's size to the five coefficients before it that it says most about."""
    size = size if size < 2048 else 2048
    nearby[at - 1] += 2 * size
    nearby[at - STRIDE] += 2 * size
    nearby[at - STRIDE - 1] += size
    nearby[at - 2] += size
    nearby[at - 2 * STRIDE] += size


@inner
def clear_unit(block: Samples, unit: Unit) -> None:
    width = kept(unit.width)
    for row in range(0, kept(unit.height) * STRIDE, STRIDE):
        for x in range(0, width, LANES):
            store_first(block + (row + x), fill(0, np.int16, LANES), width)


@inline
def any_above(group: Samples, threshold: int) -> bool:
    return lane_bits(threshold < abs(load_tile(group, STRIDE, 4))) != 0


@inline
def code_magnitude(coder: RangeCoder, model: int, value: int) -> int:
    context, raw = MAGNITUDE + model * MODEL_SIZE, RAW_BITS[model]
    high, count = value >> raw, 0
    while code_bit(coder, context + min(count, MODEL_SIZE - 1), high > count):
        count += 1
        if count == MOST_UNARY:
            count += code_golomb(coder, 1, high - MOST_UNARY)
            break
    if raw:
        count = count << raw | code_raw(coder, raw, value & ((1 << raw) - 1))
    return count if count < MOST_MAGNITUDE else MOST_MAGNITUDE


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
    return (2 + (found & 1)) << raw | code_raw(coder, raw, value & ((1 << raw) - 1))


@inner
def code_last(coder: RangeCoder, unit: Unit, at: int) -> int:
    family = 2 if unit.plane else unit.intra
    across = LAST + 2 * family * len(SIZES) * LAST_CLASSES
    down = across + len(SIZES) * LAST_CLASSES
    x = _code_coordinate(coder, across, unit.width, at & 63)
    return _code_coordinate(coder, down, unit.height, at >> 6) * STRIDE + x


@inner
def _activity(nearby: Samples, start: int) -> int:
    """How busy the groups to the right and below are, before this one is coded."""
    edges = nearby[start + 3] + nearby[start + 3 * STRIDE] + nearby[start + 3 * STRIDE + 3]
    return bit_length((edges + nearby[start + STRIDE + 3] + nearby[start + 3 * STRIDE + 1]) >> 2)


@inner
def group_contexts(work: Worker, start: int, coded_groups: int) -> tuple[int, int]:
    """The contexts of a group's two flags. `coded_groups` has a bit for each, eight to a row."""
    activity, bit = _activity(nearby_of(work), start), group_bit(start)
    right = coded_groups >> (bit + 1) & 1 if bit & 7 != 7 else 0
    below = coded_groups >> (bit + 8) & 1 if bit < 56 else 0
    busy = right + below + min(activity, 3) if right + below else 0
    place = 0 if start == 0 else 1 if (bit >> 3) + (bit & 7) < 3 else 2
    coded = GROUP_CODED + (unit_class(work.unit) * 3 + place) * 6 + busy
    return coded, HALF_CLASS + min(activity, 7)


@inline
def group_bit(start: int) -> int:
    return (start >> 8) * 8 + ((start & 63) >> 2)


@inner
def _code_whole_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    """A point of the sparse or the whole class, from coordinate `end` back."""
    coder, nearby, kind = work.coder, nearby_of(work), unit_class(work.unit)
    dense, count, parity = dense_from(work.canvas), 0, 0
    for i in range(end, -1, -1):
        at = start + SCAN[i]
        level = levels[at]
        model, least, shift = plain_model(kind, nearby, at), 0, 0
        if count == 0 and (is_last or i == 0):
            model, least = nonzero_model(kind, at), 1
        elif i == 0 and count >= dense:
            model, least, shift = parity_model(parity, nearby, at), parity, 1
        magnitude = (
            code_magnitude(coder, model, ((abs(level) >> 1) - least) >> shift) << shift
        ) + least
        if magnitude:
            levels[at] = 2 * magnitude * (1 - 2 * code_raw(coder, 1, level < 0))
            tell_neighbours(nearby, at, 2 * magnitude)
            count += 1
            parity ^= magnitude & 1


@inner
def _code_half_group(work: Worker, levels: Samples, start: int) -> None:
    coder, nearby, total = work.coder, nearby_of(work), 0
    for i in range(GROUP - 1, -1, -1):
        at = start + SCAN[i]
        model = HALF_MODELS + neighbourhood(nearby, at)
        size = 2 * code_magnitude(coder, model, abs(levels[at]) >> 1) + 1
        negative = code_raw(coder, 1, levels[at] < 0) if i else (total + size) >> 1 & 1
        levels[at] = size * (1 - 2 * negative)
        total += levels[at]
        tell_neighbours(nearby, at, size)


@inner
def last_in_group(group: Samples) -> int:
    i = GROUP - 1
    while i and group[SCAN[i]] == 0:
        i -= 1
    return i


@inner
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
        coded_context, half_context = group_contexts(work, start, coded_groups)
        if group == last_group or code_bit(coder, coded_context, any_above(levels + start, 0)):
            coded_groups |= 1 << group_bit(start)
            may_be_half = work.canvas.tools.lattice and end == GROUP - 1
            if may_be_half and code_bit(coder, half_context, levels[start] & 1):
                _code_half_group(work, levels, start)
            else:
                _code_whole_group(work, levels, start, end, group == last_group)
        end = GROUP - 1
