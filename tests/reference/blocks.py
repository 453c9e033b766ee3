"""The syntax of roots, splits and blocks."""

from tests.reference.common import clamp, reached
from tests.reference.copies import read_copy, read_is_copy
from tests.reference.frames import COPY, INTER, INTRA, MERGE, SCREEN, SKIP, Area, Block, C, Unit
from tests.reference.levels import read_levels
from tests.reference.motion import read_motion
from tests.reference.paint import read_colours, read_is_painted
from tests.reference.tuning import read_block_qp


def read_roots(frame, varies):
    qps = {}
    for y in range(0, frame.height, 64):
        for x in range(0, frame.width, 64):
            qp = frame.qp
            if varies:
                a = qps.get((x, y - 64), qps.get((x - 64, y), frame.qp))
                b = qps.get((x - 64, y), a)
                qp = qps[x, y] = clamp(((a + b + 1) >> 1) + frame.coder.signed(C.QP_CHANGE), 0, 63)
            reached["own qp", qp != frame.qp] += 1
            _read_node(frame, Area(x, y, 64, 64), qp)


def _read_node(frame, node, qp):
    children = _read_split(frame, node)
    if not children:
        frame.add(_read_block(frame, node, qp))
    for child in children:
        if child.x < frame.width and child.y < frame.height:
            _read_node(frame, child, qp)


def _read_split(frame, node):
    bit, binary, w, h = frame.coder.bit, frame.tools.binary_splits, node.w, node.h
    wide, high = node.x + w > frame.width, node.y + h > frame.height
    if (wide and high) or ((wide or high) and not binary):
        return node.quarters()
    if wide or high:
        return node.columns() if wide else node.rows()

    four, rows, columns = w == h and w > 8, binary and h > 8, binary and w > 8
    left, above = frame.at(node.x - 1, node.y), frame.at(node.x, node.y - 1)
    lower, narrower = bool(left and left.area.h < h), bool(above and above.area.w < w)
    if not (four or rows or columns) or not bit(C.SPLIT[node.size][four][lower + narrower]):
        return []
    if four and (not rows or bit(C.SPLIT_IN_FOUR[node.size][lower + narrower])):
        return node.quarters()
    if rows and columns:
        rows = not bit(C.SPLIT_IN_COLUMNS[(w >= h) + (w > h)][1 + narrower - lower])
    return node.rows() if rows else node.columns()


def _read_block(frame, area, qp):
    block = Block(area, qp, _read_kind(frame, area))
    if block.kind == INTRA:
        block.mode = _read_mode(frame, block, area, C.MODE_IS_LIKELY, C.LIKELY_MODE)
        if len(frame.planes) > 1 and frame.tools.chroma_from_luma:
            block.chroma_mode = frame.coder.unary(C.CHROMA_MODE, 2)
    elif block.kind == COPY:
        block.copy = read_copy(frame, area)
    else:
        block.motion = read_motion(frame, area, block.kind)
    _read_pattern(frame, block)
    block.qp = read_block_qp(frame, block, qp)
    for unit in block.units:
        if unit.plane in block.painted:
            unit.colours = read_colours(frame, block, unit)
        elif unit.coded:
            unit.levels = read_levels(frame, unit, block.kind == INTRA)
    reached.update([("kind", block.kind), ("block", (area.w, area.h))])
    return block


def _read_kind(frame, area):
    bit, kinds = frame.coder.bit, [block.kind for block in frame.beside(area)]
    if frame.references and bit(C.SKIPPED[area.size][kinds.count(SKIP)]):
        return SKIP
    if frame.kind == SCREEN and read_is_copy(frame, area):
        return COPY
    if not frame.references or bit(C.IS_INTRA[kinds.count(INTRA)]):
        return INTRA
    return MERGE if bit(C.MERGED[area.size]) else INTER


def _mode_at(frame, current, x, y):
    block = current if current.area.covers(x, y) else frame.at(x, y)
    if not block or block.kind != INTRA:
        return 0
    return block.mode_of(next(unit for unit in block.units if unit.area.covers(x, y)))


def _read_mode(frame, block, area, is_likely, which):
    left, above = (area.x - 1, area.y + area.h - 1), (area.x + area.w - 1, area.y - 1)
    modes = [_mode_at(frame, block, *place) for place in (left, above)]
    turned = [(mode - 2 + turn) % 65 + 2 for turn in (-1, 1, -2, 2) for mode in modes if mode > 1]
    likely = list(dict.fromkeys([0, *modes, *turned, 1, 50, 18, 46, 54]))[:6]
    case = 0 if likely[1] <= 1 else 1 if likely[2] == likely[1] - 1 else 2
    if frame.coder.bit(is_likely[case]):
        return likely[frame.coder.unary(which[case], 5)]
    others = [mode for mode in range(67) if mode not in likely]
    return [*others, 66, 66, 66][frame.coder.raw(6)]


def _read_pattern(frame, block):
    bit, area, intra = frame.coder.bit, block.area, block.kind == INTRA
    block.units, u, v = [Unit(0, area, False)], 0, 0
    if block.kind in (INTRA, MERGE) or (block.kind != SKIP and bit(C.ANY_RESIDUAL[area.size])):
        if len(frame.planes) > 1:
            u = bit(C.CHROMA_CODED[intra][area.size][0])
            v = bit(C.CHROMA_CODED[intra][area.size][1 + u])
        if not (intra or u or v) or bit(C.LUMA_CODED[intra][u or v][area.size]):
            _read_luma_pattern(frame, block, intra)
    chroma = area.shrunk(*frame.shifts[-1])
    block.units += [Unit(1, chroma, u), Unit(2, chroma, v)][: len(frame.planes) - 1]
    for plane, coded in (1, u), (2, v):
        if coded and frame.kind == SCREEN:
            read_is_painted(frame, block, plane)


def _read_luma_pattern(frame, block, intra):
    if frame.kind == SCREEN and read_is_painted(frame, block, 0):
        block.units = [Unit(0, block.area, True)]
        return
    four_units = frame.tools.quartering and frame.coder.bit(C.FOUR_UNITS[intra][block.area.size])
    block.units = (
        _read_units(frame, block.area, intra) if four_units else [Unit(0, block.area, True)]
    )
    sides = block.units[0].area.w, block.units[0].area.h
    if frame.tools.unit_modes and intra and four_units and 4 in sides:
        _read_own_modes(frame, block)
    if frame.tools.kernels and max(sides) < 64:
        block.basis_choice = frame.coder.unary(C.BASIS[intra][four_units], 5)
    reached["four_units", (intra, bool(four_units))] += 1


def _read_layout(frame, area, intra):
    """The areas of several luma units, and the contexts that tell which are coded."""
    bit, w, h = frame.coder.bit, area.w, area.h
    if not (frame.tools.strips and bit(C.IN_STRIPS[intra][area.size])):
        return area.quarters(), C.UNIT_CODED[intra]
    shape = (w >= h) + (w > h)
    columns = bit(C.STRIPS_ARE_COLUMNS[intra][shape])
    side, case = (w, shape) if columns else (h, 2 - shape)
    four = side >= 16 and bit(C.FOUR_STRIPS[intra][case])
    reached["strips", (intra, 4 if four else 2, "columns" if columns else "rows")] += 1
    return area.strips(columns, four), C.STRIP_CODED[four][intra]


def _read_units(frame, whole, intra):
    (areas, contexts), units = _read_layout(frame, whole, intra), []
    for index, area in enumerate(areas):
        before = any(unit.coded for unit in units)
        coded = (area is areas[-1] and not before) or frame.coder.bit(contexts[index][before])
        units.append(Unit(0, area, coded))
    return units


def _read_own_modes(frame, block):
    count = len(block.units)
    if frame.coder.bit(C.OWN_MODES[count == 4][block.area.size]):
        for unit in block.units[1:]:
            unit.mode = _read_mode(
                frame, block, unit.area, C.UNIT_MODE_IS_LIKELY, C.LIKELY_UNIT_MODE
            )
        reached["own modes", count] += 1
