"""Levels for the blocks of a root that were chosen by a guess at their residuals."""

from codec.dsp.blocks import BLOCK_ROOM
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.placing import place_plane, place_whole
from codec.hybrid.encoder.search.residual import has_own_transform
from codec.hybrid.encoder.search.state import Node, Searcher, set_lambda_and_qp
from codec.hybrid.encoder.search.trials import code_chroma, code_luma
from codec.hybrid.format.block import (
    LUMA_BITS,
    SKIP,
    Block,
    depth_of,
    intra_mode_of,
    is_intra,
    set_intra_mode,
    takes_candidate,
)
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.inter.prediction import predict_inter
from codec.hybrid.format.partition import WHOLE, child_count, place_child, split_at
from codec.kernels import Span, inner


@inner
def _recode_block(searcher: Searcher, node: Node, chosen: Block) -> None:
    """Code a block in full with the modes that it has, from its neighbours' real samples."""
    trial, sequence = node.best, searcher.work.sequence
    trial.block[0] = chosen
    block = trial.block[0]
    set_lambda_and_qp(searcher, block)
    for plane in range(0 if is_intra(block) else sequence.plane_count):
        predict_inter(searcher.predictions + plane * BLOCK_ROOM, searcher.work, plane, block)
    code_luma(searcher, trial, searcher.predictions, NEVER)
    if block.coded & LUMA_BITS == 0 and has_own_transform(block):
        block.layout = block.basis_choice = 0  # the syntax has no transform without a residual
        set_intra_mode(block, 0, intra_mode_of(block, 0))
        code_luma(searcher, trial, searcher.predictions, NEVER)
    if is_intra(block):
        place_plane(searcher, block, 0, trial.luma, 0)
    code_chroma(searcher, trial, searcher.predictions)
    if takes_candidate(block) and block.coded == 0:
        block.kind = SKIP
    place_whole(searcher, node)


@inner
def choose_levels(searcher: Searcher, path: Span[Block]) -> None:
    """Recode, in coding order, each block under `path[0]` that is intra or has a residual."""
    canvas, place = searcher.work.canvas, path[0]
    chosen = block_at(canvas, place.x, place.y)
    split = split_at(chosen, depth_of(place))
    if split == WHOLE:
        if chosen.coded or is_intra(chosen):
            _recode_block(searcher, searcher.nodes[0], chosen)
        return
    for index in range(child_count(split)):
        if place_child(canvas.sequence, path[1], place, split, index):
            choose_levels(searcher, path + 1)
