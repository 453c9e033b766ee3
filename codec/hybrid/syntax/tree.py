"""The syntax of a row of roots: each one's QP, its splits and its blocks."""

from codec.bits.range_coder import READING, RangeCoder, code_bit, code_golomb, code_raw, code_unary
from codec.dsp.blocks import clamp
from codec.hybrid.block import OUTSIDE, Block
from codec.hybrid.canvas import block_at, cell_index, fill_cells
from codec.hybrid.lattice import MOST_QP
from codec.hybrid.partition import (
    COLUMNS,
    QUARTERS,
    ROWS,
    WHOLE,
    child_count,
    forced_split,
    may_split,
    place_child,
    place_root,
)
from codec.hybrid.syntax.blocks import code_block, size_class
from codec.hybrid.syntax.contexts import QP_CHANGE, SPLIT, SPLIT_IN_COLUMNS, SPLIT_IN_FOUR
from codec.hybrid.worker import Worker
from codec.kernels import Span, inner


@inner
def code_split(work: Worker, node: Block, split: int) -> int:
    canvas, coder, size = work.canvas, work.coder, size_class(node)
    if forced_split(canvas, node):
        return forced_split(canvas, node)
    in_four = may_split(canvas, node, QUARTERS)
    in_rows, in_columns = may_split(canvas, node, ROWS), may_split(canvas, node, COLUMNS)
    left, above = block_at(canvas, node.x - 1, node.y), block_at(canvas, node.x, node.y - 1)
    lower = 1 if left.kind != OUTSIDE and left.height < node.height else 0
    narrower = 1 if above.kind != OUTSIDE and above.width < node.width else 0
    context = SPLIT + 6 * size + 3 * in_four + lower + narrower
    if not (in_four or in_rows or in_columns) or not code_bit(coder, context, split != WHOLE):
        return WHOLE
    context = SPLIT_IN_FOUR + 3 * size + lower + narrower
    if in_four and (not in_rows or code_bit(coder, context, split == QUARTERS)):
        return QUARTERS
    if in_rows and in_columns:
        shape = (node.width >= node.height) + (node.width > node.height)
        context = SPLIT_IN_COLUMNS + 3 * shape + 1 + narrower - lower
        return COLUMNS if code_bit(coder, context, split == COLUMNS) else ROWS
    return ROWS if in_rows else COLUMNS


@inner
def _code_leaf(work: Worker, path: Span[Block]) -> None:
    canvas, node = work.canvas, path[0]
    if work.coder.mode != READING:
        work.leaf[0] = block_at(canvas, node.x, node.y)
        code_block(work, work.leaf[0])
        return
    work.leaf[0] = node
    code_block(work, work.leaf[0])
    fill_cells(canvas, work.leaf[0])
    canvas.order[canvas.block_count] = cell_index(canvas, node.x, node.y)
    canvas.block_count += 1


@inner
def _code_node(work: Worker, path: Span[Block]) -> int:
    canvas, node = work.canvas, path[0]
    split = code_split(work, node, block_at(canvas, node.x, node.y).splits >> 2 * node.depth & 3)
    if split == WHOLE:
        _code_leaf(work, path)
        return 0
    for index in range(child_count(split)):
        if place_child(canvas, path[1], node, split, index):
            _code_node(work, path + 1)
    return 0


@inner
def code_signed(coder: RangeCoder, context: int, most: int, value: int) -> int:
    """A small signed number, in `most` contexts."""
    size = code_unary(coder, context, most, abs(value))
    if size == most:
        size += code_golomb(coder, 1, abs(value) - most)
    return -size if size and code_raw(coder, 1, value < 0) else size


@inner
def _code_root_qp(work: Worker, column: int, row: int) -> None:
    canvas = work.canvas
    qps = canvas.root_qps + (row * canvas.columns + column)
    if not canvas.varies_qp:
        qps[0] = canvas.qp
        return
    above = qps[-canvas.columns] if row else qps[-1] if column else canvas.qp
    expected = (above + (qps[-1] if column else above) + 1) >> 1
    qps[0] = clamp(expected + code_signed(work.coder, QP_CHANGE, 8, qps[0] - expected), 0, MOST_QP)


@inner
def code_row(work: Worker, row: int) -> None:
    canvas = work.canvas
    if row == 0 and canvas.tools.block_qp:
        canvas.varies_qp = code_raw(work.coder, 1, canvas.varies_qp)
    for column in range(canvas.columns):
        _code_root_qp(work, column, row)
        place_root(canvas, work.nodes[0], column, row)
        _code_node(work, work.nodes)
