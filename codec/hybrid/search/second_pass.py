"""Levels for the blocks of a root that were chosen by a guess at their residuals."""

from codec.dsp.blocks import BLOCK_ROOM
from codec.hybrid.block import INTRA, LUMA_BITS, MERGE, SKIP, Block
from codec.hybrid.canvas import block_at
from codec.hybrid.inter import predict_inter
from codec.hybrid.partition import (
    WHOLE,
    child_count,
    place_child,
)
from codec.hybrid.search.placing import place_plane, place_whole
from codec.hybrid.search.residual import code_chroma, code_luma
from codec.hybrid.search.state import Node, Searcher
from codec.kernels import Span, inner


@inner
def _recode_block(searcher: Searcher, node: Node, chosen: Block) -> None:
    trial, canvas = node.best, searcher.work.canvas
    trial.block[0] = chosen
    block = trial.block[0]
    for plane in range(0 if block.kind == INTRA else canvas.plane_count):
        predict_inter(searcher.predictions + plane * BLOCK_ROOM, searcher.work, plane, block)
    code_luma(searcher, trial, searcher.predictions)
    if block.coded & LUMA_BITS == 0 and (block.quartered or block.kernel):
        block.quartered = block.kernel = 0  # the syntax has no transform without a residual
        code_luma(searcher, trial, searcher.predictions)
    if block.kind == INTRA:
        place_plane(searcher, block, 0, trial.luma, 0)
    code_chroma(searcher, trial, searcher.predictions)
    if block.kind == MERGE and block.coded == 0:
        block.kind = SKIP
    place_whole(searcher, node)


@inner
def choose_levels(searcher: Searcher, path: Span[Block]) -> int:
    canvas, place = searcher.work.canvas, path[0]
    chosen = block_at(canvas, place.x, place.y)
    split = chosen.splits >> 2 * place.depth & 3
    if split == WHOLE:
        if chosen.coded or chosen.kind == INTRA:
            _recode_block(searcher, searcher.nodes[0], chosen)
        return 0
    for index in range(child_count(split)):
        if place_child(canvas, path[1], place, split, index):
            choose_levels(searcher, path + 1)
    return 0
