"""Trials: ways to code a whole block, of which a node keeps the cheapest (full RDO)."""

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples, copy_block
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.residual import code_unit, has_own_transform
from codec.hybrid.encoder.search.state import Node, Searcher, Trial, source_of
from codec.hybrid.encoder.search.visibility import error_of
from codec.hybrid.format.block import (
    CHROMA_BITS,
    LUMA_BITS,
    MERGE,
    SKIP,
    Block,
    takes_candidate,
)
from codec.hybrid.format.block_syntax import estimate_modes
from codec.hybrid.format.reconstruction import predict_displaced
from codec.hybrid.format.residual.bases import BASIS_CHOICES, has_basis_choice
from codec.hybrid.format.residual.layout import (
    FOUR_QUARTERS,
    FOUR_ROWS,
    TWO_ROWS,
    luma_units,
    may_have_four_strips,
)
from codec.hybrid.format.residual.unit import U_UNIT
from codec.hybrid.format.sequence import area_in, uses
from codec.hybrid.tools import STRIPS, TRANSFORM_SPLITS
from codec.kernels import inline, inner


@inner
def code_luma(searcher: Searcher, trial: Trial, predictions: Samples, limit: float) -> None:
    """It stops at the unit with which luma's cost passes `limit`."""
    block = trial.block[0]
    block.coded &= CHROMA_BITS
    block.painted &= ~1
    trial.luma.cost, trial.luma.rate = 0.0, 0
    for index in range(luma_units(block)):
        if trial.luma.cost <= limit:
            code_unit(searcher, block, trial.luma, index, predictions)


@inner
def code_chroma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    block = trial.block[0]
    block.coded &= LUMA_BITS
    block.painted &= 1
    trial.chroma.cost, trial.chroma.rate = 0.0, 0
    for plane in range(1, searcher.work.sequence.plane_count):
        code_unit(searcher, block, trial.chroma, U_UNIT + plane - 1, predictions)


@inner
def total_up(searcher: Searcher, trial: Trial) -> None:
    """Add the rate of a trial's modes to its luma and chroma. MERGE without a residual is SKIP."""
    block = trial.block[0]
    if takes_candidate(block):
        block.kind = MERGE if block.coded else SKIP
    modes = estimate_modes(searcher.work, block)
    trial.cost = trial.luma.cost + trial.chroma.cost + modes
    trial.rate = trial.luma.rate + trial.chroma.rate + modes


@inner
def keep_if_better(searcher: Searcher, node: Node) -> None:
    """Make `searcher.trial` the node's best if it costs less, by exchanging the two."""
    total_up(searcher, searcher.trial)
    if searcher.trial.cost < node.best.cost:
        searcher.trial, node.best = node.best, searcher.trial


@inner
def try_other_luma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    """Code luma as `searcher.spare`'s block says, and let `trial` have it if it is better."""
    spare, block = searcher.spare, searcher.spare.block[0]
    limit = trial.cost - trial.chroma.cost
    code_luma(searcher, spare, predictions, limit)
    if spare.luma.cost > limit:
        return
    if block.coded & LUMA_BITS == 0 and has_own_transform(block):
        return  # the syntax has no transform without a residual
    spare.chroma.cost, spare.chroma.rate = trial.chroma.cost, trial.chroma.rate
    total_up(searcher, spare)
    if spare.cost < trial.cost:
        trial.luma, spare.luma = spare.luma, trial.luma
        trial.block[0], trial.cost, trial.rate = block, spare.cost, spare.rate


@inline
def _try_layout(searcher: Searcher, trial: Trial, layout: int, predictions: Samples) -> None:
    searcher.spare.block[0] = trial.block[0]
    searcher.spare.block[0].layout = layout
    try_other_luma(searcher, trial, predictions)


@inner
def refine_layout(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    """Try the luma of a finished trial in quarters, in two strips, and if those win in four."""
    block, sequence, effort = trial.block[0], searcher.work.sequence, searcher.effort
    may_split = effort.transform_trials > 0 and uses(sequence, TRANSFORM_SPLITS)
    if not (may_split and (block.coded & LUMA_BITS or effort.transform_trials > 2)):
        return
    _try_layout(searcher, trial, FOUR_QUARTERS, predictions)
    wants_strips = effort.tries_strips and block.coded & LUMA_BITS and not searcher.is_on_screen
    for are_columns in range(2 if wants_strips and uses(sequence, STRIPS) else 0):
        _try_layout(searcher, trial, TWO_ROWS + are_columns, predictions)
        if block.layout == TWO_ROWS + are_columns and may_have_four_strips(block, are_columns):
            _try_layout(searcher, trial, FOUR_ROWS + are_columns, predictions)


@inner
def refine_bases(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    """Try the luma of a finished trial with other bases."""
    block, other, trials = trial.block[0], searcher.spare.block[0], searcher.effort.transform_trials
    if searcher.is_on_screen:
        return  # Other bases would win single blocks from paint, which then learns too little.
    if block.coded & LUMA_BITS and has_basis_choice(searcher.work.sequence, block):
        for choice in range(1, min(trials, BASIS_CHOICES)):
            searcher.spare.block[0] = block
            other.basis_choice = choice
            try_other_luma(searcher, trial, predictions)


@inner
def try_bare(searcher: Searcher, node: Node, block: Block) -> None:
    """Try the block with no residual. `searcher.predictions` has its luma, and gets the rest."""
    work, trial = searcher.work, searcher.trial
    trial.block[0] = block
    trial.luma.cost = trial.chroma.cost = 0.0
    trial.luma.rate = trial.chroma.rate = 0
    for plane in range(work.sequence.plane_count):
        prediction = searcher.predictions + plane * BLOCK_ROOM
        area = area_in(work.sequence, block, plane)
        coded = trial.chroma if plane else trial.luma
        if plane:
            predict_displaced(prediction, work, plane, block)
        coded.cost += error_of(searcher, plane, source_of(searcher, block, plane), prediction, area)
        copy_block(coded.samples + plane * BLOCK_ROOM, STRIDE, prediction, STRIDE, area)
    keep_if_better(searcher, node)


@inner
def try_with_residual(searcher: Searcher, node: Node, block: Block) -> None:
    """Try the block with the prediction that `try_bare` has left in `searcher.predictions`."""
    searcher.trial.block[0] = block
    code_luma(searcher, searcher.trial, searcher.predictions, NEVER)
    if searcher.trial.luma.cost < node.best.cost:
        code_chroma(searcher, searcher.trial, searcher.predictions)
        keep_if_better(searcher, node)
