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
def settling_moves(searcher: Searcher, place: Block) -> tuple[int, int]:
    """The set of moves that settle all of a node's cells, and how many cells any move settles."""
    columns, settled = searcher.work.sequence.width >> CELL_BITS, searcher.target.scene.settled
    every, some = -1, 0
    for y in range(place.y >> CELL_BITS, (place.y + place.height) >> CELL_BITS):
        for x in range(place.x >> CELL_BITS, (place.x + place.width) >> CELL_BITS):
            every, some = every & settled[y * columns + x], some + (settled[y * columns + x] != 0)
    return every, some


@inner
def _choose_move(searcher: Searcher, block: Block, moves: int) -> int:
    """Pick the move that is the earliest merge candidate, or else the first. Sets the kind."""
    work, scene = searcher.work, searcher.target.scene
    for index in range(work.candidate_count):
        for move in range(scene.move_count):
            motion = motion_of(scene.moves[move], scene.moves[move])
            if moves >> move & 1 and work.candidates[index] == motion:
                block.kind, block.candidate = SKIP, index
                return move
    block.kind = INTER
    return bit_length(moves & -moves) - 1


@inner
def take_settled(searcher: Searcher, node: Node, place: Block, moves: int) -> None:
    """Code a node by a move that settles it. Only chroma that does not follow gets a residual."""
    work, block, scene = searcher.work, searcher.work.leaf[0], searcher.target.scene
    work.leaf[0] = place
    list_candidates(work, block)
    move = _choose_move(searcher, block, moves)
    block.motion = motion_of(scene.moves[move], scene.moves[move])
    predict_inter(searcher.predictions, work, 0, block)
    try_bare(searcher, node, block)
    if not scene.chroma_follows >> move & 1:
        trial, best = searcher.trial, node.best
        trial.block[0], trial.luma.cost, trial.luma.rate = block, best.luma.cost, 0
        copy_block(trial.luma.samples, STRIDE, searcher.predictions, STRIDE, luma_area(block))
        code_chroma(searcher, trial, searcher.predictions)
        keep_if_better(searcher, node)
    node.is_settled = True


@inline
def _is_blank(source: Samples, place: Block) -> bool:
    """Whether all the samples are equal."""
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
