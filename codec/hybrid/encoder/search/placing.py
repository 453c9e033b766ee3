"""Puts what the search has chosen on the canvas, and takes it back to try something else."""

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, copy_block
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.search.state import Coded, Node, Searcher
from codec.hybrid.format.block import CELL, Block, cell_in_root, is_copy
from codec.hybrid.format.canvas import block_at, fill_cells, levels_of
from codec.hybrid.format.screen.copies import remember_vector
from codec.hybrid.format.sequence import area_in, cell_index
from codec.kernels import inner


@inner
def place_plane(searcher: Searcher, block: Block, plane: int, coded: Coded, levels: int) -> None:
    """Put one plane's samples on the canvas, and its levels if `levels` says so."""
    canvas, at = searcher.work.canvas, plane * BLOCK_ROOM
    area, samples = area_in(canvas.sequence, block, plane), canvas.planes[plane]
    copy_block(sample_at(samples, area.x, area.y), samples.stride, coded.samples + at, STRIDE, area)
    if levels:
        copy_block(levels_of(canvas, block, plane), STRIDE, coded.levels + at, STRIDE, area)


@inner
def place_whole(searcher: Searcher, node: Node) -> None:
    """Put the node's best unsplit block on the canvas."""
    block = node.best.block[0]
    block.qp = block.qp if block.coded else searcher.work.nodes[0].qp
    fill_cells(searcher.work.canvas, block)
    if is_copy(block):  # So that its neighbours find it before the root is rehearsed.
        remember_vector(searcher.work.coder, block.motion)
    for plane in range(searcher.work.sequence.plane_count):
        coded = node.best.chroma if plane else node.best.luma
        place_plane(searcher, block, plane, coded, block.coded != 0 and not searcher.is_guessing)


@inner
def keep_split(searcher: Searcher, node: Node, place: Block) -> None:
    """Save what a split has left on the canvas, before another overwrites it."""
    canvas = searcher.work.canvas
    for plane in range(canvas.sequence.plane_count):
        area, samples = area_in(canvas.sequence, place, plane), canvas.planes[plane]
        start, at = sample_at(samples, area.x, area.y), plane * BLOCK_ROOM
        copy_block(node.kept.samples + at, STRIDE, start, samples.stride, area)
        copy_block(node.kept.levels + at, STRIDE, levels_of(canvas, place, plane), STRIDE, area)
    for y in range(0, place.height, CELL):
        for x in range(0, place.width, CELL):
            node.kept_cells[cell_in_root(x, y)] = block_at(canvas, place.x + x, place.y + y)


@inner
def place_kept_split(searcher: Searcher, node: Node, place: Block) -> None:
    canvas = searcher.work.canvas
    for plane in range(canvas.sequence.plane_count):
        place_plane(searcher, place, plane, node.kept, True)
    for y in range(0, place.height, CELL):
        for x in range(0, place.width, CELL):
            cell = cell_index(canvas.sequence, place.x + x, place.y + y)
            canvas.cells[cell] = node.kept_cells[cell_in_root(x, y)]
