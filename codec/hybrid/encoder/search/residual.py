"""The full cost of a predicted block: transform, lattice points, reconstruction and bits."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples, copy_block, subtract
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.quantisers.levels import find_levels, step_price
from codec.hybrid.encoder.search.estimation import guess_cost, guess_from_energy
from codec.hybrid.encoder.search.state import Coded, Node, Searcher, Trial, price_of, source_of
from codec.hybrid.encoder.search.visibility import error_of, weigh_coefficients
from codec.hybrid.format.block import (
    CHROMA_BITS,
    LUMA_BITS,
    MERGE,
    ROOT,
    SKIP,
    Block,
    is_intra,
    takes_candidate,
)
from codec.hybrid.format.block_syntax import estimate_modes
from codec.hybrid.format.canvas import uses
from codec.hybrid.format.reconstruction import add_residual, predict_unit
from codec.hybrid.format.residual.bases import BASIS_CHOICES, has_basis_choice
from codec.hybrid.format.residual.levels import code_levels
from codec.hybrid.format.residual.pattern import TRANSFORM_SPLITS, luma_units, place_unit
from codec.hybrid.format.residual.transform import forward
from codec.hybrid.format.residual.unit import U_UNIT, unit_area
from codec.kernels import inner

FLAG_COST = 0.4 * BIT
"""About how much more it costs to say that a unit has a residual than that it has none."""
# An error that costs less than this, and so much for each sample, is not even transformed.
LEAST_COST, LEAST_SAMPLE_COST = 8 * BIT, BIT // 32


@inner
def _try_residual(
    searcher: Searcher, coded: Coded, source: Samples, prediction: Samples, bare: float
) -> bool:
    """Add the unit at hand to `coded` with a residual, if that costs less than `bare`."""
    work, unit = searcher.work, searcher.work.unit
    area = unit_area(unit)
    price = price_of(searcher, unit.plane)
    at = unit.plane * BLOCK_ROOM + unit.offset
    is_guessed = searcher.is_guessing and (unit.width | unit.height) < ROOT
    if not (is_guessed and unit.plane):
        subtract(work.residual, source, prediction, area)
        forward(work.transformer, work.residual, area, unit.across, unit.down)
        if unit.is_weighted:
            weigh_coefficients(work.residual, unit)
    if is_guessed:
        if unit.plane:
            guess, rate = guess_from_energy(bare, unit)
        else:
            guess, rate = guess_cost(work.residual, unit, step_price(unit, price))
        cost, distortion = float(guess), float(guess - rate)
        # Until the levels are chosen, the source stands in for the reconstruction.
        copy_block(coded.samples + at, STRIDE, source, STRIDE, area)
    elif find_levels(searcher.level_search, coded.levels + at, price):
        add_residual(coded.samples + at, STRIDE, work, prediction, coded.levels + at)
        distortion = error_of(searcher, unit.plane, source, coded.samples + at, area)
        cost = max(bare + searcher.level_search.spent, distortion)
        if unit.is_weighted and not searcher.effort.guessing:
            # The search's weighted errors only resemble those of `error_of`.
            work.coder.cost = 0
            code_levels(work, coded.levels + at)
            cost = distortion + work.coder.cost
    else:
        return False
    if cost > bare - FLAG_COST:
        return False
    coded.cost += cost
    coded.rate += int(cost - distortion)
    return True


@inner
def code_unit(
    searcher: Searcher, block: Block, coded: Coded, index: int, predictions: Samples
) -> None:
    """Add one unit to `coded`. An inter block's `predictions` are its three planes."""
    work, unit = searcher.work, searcher.work.unit
    place_unit(work.canvas, unit, block, index)
    area, at = unit_area(unit), unit.plane * BLOCK_ROOM + unit.offset
    source, prediction = source_of(searcher, block, unit.plane) + unit.offset, predictions + at
    if is_intra(block):
        predict_unit(work, block)
        prediction = work.prediction
    bare = error_of(searcher, unit.plane, source, prediction, area)
    is_large = bare > LEAST_COST + LEAST_SAMPLE_COST * area.width * area.height
    if is_large and _try_residual(searcher, coded, source, prediction, bare):
        block.coded |= 1 << index
    else:
        copy_block(coded.samples + at, STRIDE, prediction, STRIDE, area)
        coded.cost += bare
    if is_intra(block) and block.four_units and unit.plane == 0:
        luma = work.canvas.planes[0]
        copy_block(sample_at(luma, unit.x, unit.y), luma.stride, coded.samples + at, STRIDE, area)


@inner
def code_luma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    block = trial.block[0]
    block.coded &= CHROMA_BITS
    trial.luma.cost, trial.luma.rate = 0.0, 0
    for index in range(luma_units(block)):
        code_unit(searcher, block, trial.luma, index, predictions)


@inner
def code_chroma(searcher: Searcher, trial: Trial, predictions: Samples) -> None:
    block = trial.block[0]
    block.coded &= LUMA_BITS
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
    if block.coded & LUMA_BITS == 0 and (block.four_units or block.basis_choice):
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
