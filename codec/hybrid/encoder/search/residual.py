"""The full cost of a predicted unit: transform, lattice points, reconstruction and bits."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples, copy_block, subtract
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.quantizers.levels import find_levels, step_price
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.screen.painting import find_paint
from codec.hybrid.encoder.search.estimation import guess_cost, guess_from_energy
from codec.hybrid.encoder.search.state import THOROUGH_TRIALS, Coded, Searcher, price_of, source_of
from codec.hybrid.encoder.search.visibility import error_of, weigh_coefficients
from codec.hybrid.format.block import (
    ROOT,
    Block,
    is_intra,
)
from codec.hybrid.format.canvas import levels_of
from codec.hybrid.format.reconstruction import add_residual, predict_unit
from codec.hybrid.format.residual.levels import code_levels
from codec.hybrid.format.residual.pattern import place_unit
from codec.hybrid.format.residual.steps import dequantize
from codec.hybrid.format.residual.transform import forward
from codec.hybrid.format.residual.unit import unit_area
from codec.hybrid.format.screen.paint import paint
from codec.kernels import inline, inner

FLAG_COST = 0.4 * BIT
"""About how much more it costs to say that a unit has a residual than that it has none."""
GUESS_MARGIN = 1.2
"""Of paint and a residual, one is not tried if it looks so many times as costly as the other."""
# An error that costs less than this, and so much for each sample, is not even transformed.
LEAST_COST, LEAST_SAMPLE_COST = 8 * BIT, BIT // 32


@inline
def _counts_exactly(searcher: Searcher) -> bool:
    """The level search's own count is close, but its weighted errors only resemble `error_of`."""
    effort = searcher.effort
    is_weighted = searcher.work.unit.is_weighted != 0 and effort.guessing == 0
    return is_weighted or effort.inter_trials >= THOROUGH_TRIALS


@inner
def _try_residual(
    searcher: Searcher,
    coded: Coded,
    source: Samples,
    prediction: Samples,
    bare: float,
    limit: float,
) -> bool:
    """Add the unit at hand to `coded` with a residual, if that costs less than `limit`."""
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
        dequantize(work.residual, coded.levels + at, STRIDE, unit)
        add_residual(coded.samples + at, STRIDE, work, prediction)
        distortion = error_of(searcher, unit.plane, source, coded.samples + at, area)
        cost = max(bare + searcher.level_search.spent, distortion)
        if _counts_exactly(searcher):
            work.coder.cost = 0
            code_levels(work, coded.levels + at)
            cost = distortion + work.coder.cost
    else:
        return False
    if cost > limit - FLAG_COST:
        return False
    coded.cost += cost
    coded.rate += int(cost - distortion)
    return True


@inline
def has_own_transform(block: Block) -> bool:
    return block.four_units | block.basis_choice != 0


@inner
def _guess_residual(searcher: Searcher, source: Samples, prediction: Samples) -> float:
    work, unit = searcher.work, searcher.work.unit
    if (unit.width | unit.height) >= ROOT:
        return NEVER
    subtract(work.residual, source, prediction, unit_area(unit))
    forward(work.transformer, work.residual, unit_area(unit), unit.across, unit.down)
    return guess_cost(work.residual, unit, step_price(unit, price_of(searcher, unit.plane)))[0]


@inner
def _try_paint_or_residual(
    searcher: Searcher,
    block: Block,
    coded: Coded,
    source: Samples,
    prediction: Samples,
    bare: float,
) -> bool:
    """A guess at the residual's cost spares whichever of the two is hopeless."""
    work, painter, plane = searcher.work, searcher.painter, searcher.work.unit.plane
    area, at = unit_area(work.unit), plane * BLOCK_ROOM
    guess = _guess_residual(searcher, source, prediction)
    limit = min(bare, GUESS_MARGIN * guess)
    cost = rate = find_paint(painter, block, source, prediction, price_of(searcher, plane), limit)
    if rate < NEVER:
        paint(painter.samples, STRIDE, work, prediction, painter.levels)
        cost += error_of(searcher, plane, source, painter.samples, area)
    is_hopeful = guess < GUESS_MARGIN * cost or (guess == NEVER and rate == NEVER)
    if is_hopeful and _try_residual(searcher, coded, source, prediction, bare, min(bare, cost)):
        return True
    if cost >= bare:
        return False
    coded.cost, coded.rate = coded.cost + cost, coded.rate + int(rate)
    block.painted |= 1 << plane
    copy_block(coded.samples + at, STRIDE, painter.samples, STRIDE, area)
    copy_block(coded.levels + at, STRIDE, painter.levels, STRIDE, area)
    # The next plane is guided by this one.
    copy_block(levels_of(work.canvas, block, plane), STRIDE, painter.levels, STRIDE, area)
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
    may_paint = searcher.is_on_screen and (unit.plane or not has_own_transform(block))
    if is_large and may_paint:
        is_coded = _try_paint_or_residual(searcher, block, coded, source, prediction, bare)
    else:
        is_coded = is_large and _try_residual(searcher, coded, source, prediction, bare, bare)
    if is_coded:
        block.coded |= 1 << index
    else:
        copy_block(coded.samples + at, STRIDE, prediction, STRIDE, area)
        coded.cost += bare
    if is_intra(block) and block.four_units and unit.plane == 0:
        luma = work.canvas.planes[0]
        copy_block(sample_at(luma, unit.x, unit.y), luma.stride, coded.samples + at, STRIDE, area)
