"""Parts of a screen that a reference has already are taken from there, without a search."""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Samples, copy_block
from codec.hybrid.encoder.search.state import Node, Searcher, source_of
from codec.hybrid.encoder.search.trials import code_chroma, keep_if_better, try_bare
from codec.hybrid.format.block import CELL, CELL_BITS, INTER, SKIP, Block, luma_area, motion_of
from codec.hybrid.format.inter.candidates import list_candidates
from codec.hybrid.format.inter.prediction import predict_inter
from codec.kernels import bit_length, inline, inner
from codec.kernels.vectors import fill, lane_bits, load


@inner
def ways_to(searcher: Searcher, place: Block) -> tuple[int, int]:
    """The ways that settle all of a node's cells, and how many of its cells any way settles."""
    columns, settled = searcher.work.sequence.width >> CELL_BITS, searcher.target.scene.settled
    every, some = -1, 0
    for y in range(place.y >> CELL_BITS, (place.y + place.height) >> CELL_BITS):
        for x in range(place.x >> CELL_BITS, (place.x + place.width) >> CELL_BITS):
            every, some = every & settled[y * columns + x], some + (settled[y * columns + x] != 0)
    return every, some


@inner
def _choose_way(searcher: Searcher, block: Block, ways: int) -> int:
    """The one that is the earliest candidate, or else the first."""
    work, scene = searcher.work, searcher.target.scene
    for index in range(work.candidate_count):
        for way in range(scene.way_count):
            motion = motion_of(scene.ways[way], scene.ways[way])
            if ways >> way & 1 and work.candidates[index] == motion:
                block.kind, block.candidate = SKIP, index
                return way
    block.kind = INTER
    return bit_length(ways & -ways) - 1


@inner
def take_settled(searcher: Searcher, node: Node, place: Block, ways: int) -> None:
    work, block, scene = searcher.work, searcher.work.leaf[0], searcher.target.scene
    work.leaf[0] = place
    list_candidates(work, block)
    way = _choose_way(searcher, block, ways)
    block.motion = motion_of(scene.ways[way], scene.ways[way])
    predict_inter(searcher.predictions, work, 0, block)
    try_bare(searcher, node, block)
    if not scene.chroma_follows >> way & 1:
        trial, best = searcher.trial, node.best
        trial.block[0], trial.luma.cost, trial.luma.rate = block, best.luma.cost, 0
        copy_block(trial.luma.samples, STRIDE, searcher.predictions, STRIDE, luma_area(block))
        code_chroma(searcher, trial, searcher.predictions)
        keep_if_better(searcher, node)
    node.is_settled = True


@inline
def _is_blank(source: Samples, place: Block) -> bool:
    changes = 0
    for y in range(place.height):
        for x in range(0, place.width, LANES):
            differences = abs(load(source + (y * STRIDE + x), LANES) - source[0])
            changes |= lane_bits(fill(0, np.int16, LANES) < differences)
    return changes == 0


@inner
def is_too_mixed(searcher: Searcher, place: Block, settled_cells: int) -> bool:
    """Whether a square is better split at once. Paint takes long, and gains little by size."""
    largest = searcher.effort.largest_residual >> searcher.effort.guessing >> (settled_cells > 0)
    is_large = place.width == place.height and place.width > max(largest, CELL)
    return is_large and not _is_blank(source_of(searcher, place, 0), place)
