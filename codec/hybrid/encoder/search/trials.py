"""Trials: ways to code a whole block, of which a node keeps the cheapest."""

from xx import X

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples, average, copy_block
from codec.hybrid.encoder.search.predictions import prediction_of
from codec.hybrid.encoder.search.residual import code_unit, has_own_transform
from codec.hybrid.encoder.search.state import Node, Searcher, Trial, source_of
from codec.hybrid.encoder.search.visibility import error_of
from codec.hybrid.format.block import (
    CHROMA_BITS,
    LUMA_BITS,
    MERGE,
    SKIP,
    Block,
    first_hypothesis,
    is_copy,
    second_hypothesis,
    takes_candidate,
)
from codec.hybrid.format.block_syntax import estimate_modes
from codec.hybrid.format.canvas import area_in, uses
from codec.hybrid.format.inter.prediction import combine
from codec.hybrid.format.residual.bases import BASIS_CHOICES, has_basis_choice
from codec.hybrid.format.residual.pattern import TRANSFORM_SPLITS, luma_units
from codec.hybrid.format.residual.unit import U_UNIT
from codec.hybrid.format.screen.copies import predict_copy
from codec.kernels import inline, inner


@inner
def code_luma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    block = trial.block[0]
    block.coded &= CHROMA_BITS
    block.painted &= ~1
    trial.luma.cost, trial.luma.rate = 0.0, 0
    for index in range(luma_units(block)):
        code_unit(searcher, block, trial.luma, index, predictions)


@inner
def code_chroma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    block = trial.block[0]
    block.coded &= LUMA_BITS
    block.painted &= 1
    trial.chroma.cost, trial.chroma.rate = 0.0, 0
    for plane in range(1, searcher.work.canvas.plane_count):
        code_unit(searcher, block, trial.chroma, U_UNIT + plane - 1, predictions)


@inner
def total_up(searcher: Searcher, trial: Trial) -> None:
    block = trial.block[0]
    if takes_candidate(block):
        block.kind = MERGE if block.coded else SKIP
    modes = estimate_modes(searcher.work, block)
    trial.cost = trial.luma.cost + trial.chroma.cost + modes
    trial.rate = trial.luma.rate + trial.chroma.rate + modes


@inner
def keep_if_better(searcher: Searcher, node: Node) -> None:
    total_up(searcher, searcher.trial)
    if searcher.trial.cost < node.best.cost:
        searcher.trial, node.best = node.best, searcher.trial


@inner
def try_other_luma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    """Code luma as `searcher.spare`'s block says, and let `trial` have it if it is better."""
    spare, block = searcher.spare, searcher.spare.block[0]
    code_luma(searcher, spare, predictions)
    if block.coded & LUMA_BITS == 0 and has_own_transform(block):
        return  # the syntax has no transform without a residual
    spare.chroma.cost, spare.chroma.rate = trial.chroma.cost, trial.chroma.rate
    total_up(searcher, spare)
    if spare.cost < trial.cost:
        trial.luma, spare.luma = spare.luma, trial.luma
        trial.block[0], trial.cost, trial.rate = block, spare.cost, spare.rate


@inner
def refine_transform(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    """Try the luma of a finished trial as four units, and with other bases."""
    block, other = trial.block[0], searcher.spare.block[0]
    trials = searcher.effort.transform_trials
    if (
        trials
        and uses(searcher.work.canvas, TRANSFORM_SPLITS)
        and (block.coded & LUMA_BITS or trials > 2)
    ):
        searcher.spare.block[0] = block
        other.four_units = 1
        try_other_luma(searcher, trial, predictions)
    if block.coded & LUMA_BITS and has_basis_choice(searcher.work.canvas, block):
        for choice in range(1, min(trials, BASIS_CHOICES)):
            searcher.spare.block[0] = block
            other.basis_choice = choice
            try_other_luma(searcher, trial, predictions)


@inner
def predict_plane(searcher: Searcher, block: Block, plane: int) -> None:
    """Of a block that has a vector, into `searcher.predictions`."""
    work, known, target = searcher.work, searcher.known, searcher.predictions + plane * BLOCK_ROOM
    searcher.has_chroma = plane > 0
    if is_copy(block):
        predict_copy(target, work.canvas, plane, block)
        return
    one = prediction_of(known, work, block, plane, first_hypothesis(block.motion))
    other = prediction_of(known, work, block, plane, second_hypothesis(block.motion))
    if plane:
        average(target, one, other, area_in(work.canvas, block, plane))
    else:
        combine(target, work, block, one, other)


@inline
def _predict_chroma(searcher: Searcher, block: Block) -> None:
    for plane in range(1, 1 if searcher.has_chroma else searcher.work.canvas.plane_count):
        predict_plane(searcher, block, plane)


@inline
def _bare_error(searcher: Searcher, block: Block, plane: int) -> float:
    source, area = source_of(searcher, block, plane), area_in(searcher.work.canvas, block, plane)
    return error_of(searcher, plane, source, searcher.predictions + plane * BLOCK_ROOM, area)


@inner
def try_bare(searcher: Searcher, node: Node, block: Block) -> None:
    """Try the block with no residual, once its luma is predicted."""
    canvas, trial = searcher.work.canvas, searcher.trial
    trial.block[0], trial.luma.cost = block, _bare_error(searcher, block, 0)
    trial.luma.rate, trial.chroma.rate, trial.chroma.cost = 0, 0, 0.0
    if trial.luma.cost + CH * node.best.chroma.cost > node.best.cost:
        return
    _predict_chroma(searcher, block)
    for plane in range(1, canvas.plane_count):
        trial.chroma.cost += _bare_error(searcher, block, plane)
    total_up(searcher, trial)
    if trial.cost < node.best.cost:
        searcher.trial, node.best = node.best, trial
        for plane in range(0 if searcher.is_guessing else canvas.plane_count):
            samples, at = (trial.chroma if plane else trial.luma).samples, plane * BLOCK_ROOM
            copy_block(
                samples + at,
                STRIDE,
                searcher.predictions + at,
                STRIDE,
                area_in(canvas, block, plane),
            )


CH = X("CH", 0.7)


@inner
def try_with_residual(searcher: Searcher, node: Node, block: Block) -> None:
    trial = searcher.trial
    trial.block[0] = block
    code_luma(searcher, trial, searcher.predictions)
    trial.chroma.cost = CH * node.best.chroma.cost
    if trial.luma.cost + trial.chroma.cost + estimate_modes(searcher.work, block) > node.best.cost:
        return
    _predict_chroma(searcher, block)
    code_chroma(searcher, trial, searcher.predictions)
    keep_if_better(searcher, node)
