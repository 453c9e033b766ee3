"""A frame's syntax after its two fixed bytes: fields, rows of roots, and the loop filters."""

from codec.bits.range_coder import READING, bits_used
from codec.hybrid.format.block import Block, depth_of
from codec.hybrid.format.block_qp import code_root_qp, code_whether_qp_varies
from codec.hybrid.format.block_syntax import code_block
from codec.hybrid.format.canvas import block_at, fill_cells
from codec.hybrid.format.elements import trace_block
from codec.hybrid.format.fine_qp import code_whether_zones_vary, forget_zones
from codec.hybrid.format.grain import code_grain
from codec.hybrid.format.inter.fading import code_fades
from codec.hybrid.format.partition import WHOLE, child_count, place_child, place_root, split_at
from codec.hybrid.format.sequence import cell_index, uses
from codec.hybrid.format.splits import code_split
from codec.hybrid.format.tuning import code_tuning
from codec.hybrid.format.worker import MODE_BITS, Worker
from codec.hybrid.tools import GRAIN
from codec.kernels import Span, inline, inner


@inner
def _code_leaf(work: Worker, path: Span[Block]) -> None:
    """Write the block that the search left on the canvas, or read one and put it there."""
    canvas, node = work.canvas, path[0]
    if work.coder.mode != READING:
        work.leaf[0] = block_at(canvas, node.x, node.y)
        code_block(work, work.leaf[0])
        return
    work.leaf[0] = node
    code_block(work, work.leaf[0])
    fill_cells(canvas, work.leaf[0])
    backlog = work.backlog
    backlog.first_cells[backlog.block_count] = cell_index(work.sequence, node.x, node.y)
    backlog.block_count += 1


@inner
def _code_node(work: Worker, path: Span[Block]) -> None:
    """The partition tree from `path[0]` down, as in H.265's coding_quadtree()."""
    canvas, node, before = work.canvas, path[0], bits_used(work.coder)
    trace_block(work.coder, node)
    split = code_split(work, node, split_at(block_at(canvas, node.x, node.y), depth_of(node)))
    work.spent[MODE_BITS] += bits_used(work.coder) - before
    if split == WHOLE:
        _code_leaf(work, path)
        return
    for index in range(child_count(split)):
        if place_child(canvas.sequence, path[1], node, split, index):
            _code_node(work, path + 1)


@inner
def _code_fields(work: Worker) -> None:
    """The header's second part, where each tool that needs to can say something of the frame."""
    code_whether_qp_varies(work)
    code_tuning(work)
    code_whether_zones_vary(work)
    code_fades(work)
    if uses(work.sequence, GRAIN):
        code_grain(work)


@inner
def code_root(work: Worker, column: int, row: int) -> None:
    place_root(work.canvas, work.nodes[0], column, row)
    forget_zones(work)
    _code_node(work, work.nodes)


@inline
def _trace_root(work: Worker, column: int, row: int) -> None:
    if work.coder.trace_room:
        place_root(work.canvas, work.nodes[0], column, row)
        trace_block(work.coder, work.nodes[0])


@inner
def code_row(work: Worker, row: int) -> None:
    """Write or read a row of roots. The frame's fields come before the first."""
    sequence, before = work.sequence, bits_used(work.coder)
    if row == 0:
        _code_fields(work)
    for column in range(sequence.columns):
        _trace_root(work, column, row)
        code_root_qp(work, column, row)
        work.spent[MODE_BITS] += bits_used(work.coder) - before
        code_root(work, column, row)
        before = bits_used(work.coder)
