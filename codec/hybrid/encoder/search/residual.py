"""The full cost of a predicted unit: transform, lattice points, reconstruction and bits.

`bare` is the cost of the unit without a residual, which is all distortion.
"""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples, copy_block, subtract
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.quantizers.levels import find_levels, step_price
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.screen.painting import find_paint
from codec.hybrid.encoder.search.estimation import guess_cost, guess_from_energy
from codec.hybrid.encoder.search.state import THOROUGH_TRIALS, Coded, Searcher, price_of, source_of
from codec.hybrid.encoder.search.visibility import error_of, weigh_coefficients
from codec.hybrid.format.block import ROOT, Block, is_intra
from codec.hybrid.format.canvas import levels_of
from codec.hybrid.format.reconstruction import add_residual, predict_unit
from codec.hybrid.format.residual.levels import code_levels
from codec.hybrid.format.residual.magnitudes import MOST_MAGNITUDE
from codec.hybrid.format.residual.pattern import place_unit
from codec.hybrid.format.residual.steps import coefficient_step, dequantize
from codec.hybrid.format.residual.transform import forward
from codec.hybrid.format.residual.unit import Unit, unit_area
from codec.hybrid.format.screen.paint import paint
from codec.kernels import inline, inner

FLAG_COST = 0.4 * BIT
"""About how much more it costs to say that a unit has a residual than that it has none."""
GUESS_MARGIN = 1.2
"""Paint or a residual is not tried if it looks so many times as costly as the other."""
LEAST_COST, LEAST_GUESSED_COST, LEAST_SAMPLE_COST = 5 * BIT, 8 * BIT, BIT // 32
"""A residual is not even transformed if `bare` is below one of the first two, plus the third for
each sample."""
LEAST_SAFE_STEP = 1.43 * 32767 / MOST_MAGNITUDE
"""With a finer one, the largest weighted coefficient has more steps than a level can count."""


@inline
def _counts_exactly(searcher: Searcher) -> bool:
    """Whether to price the levels by their syntax, in place of the level search's estimate.

    That estimate is close, but with weighting its distortion only resembles `error_of`.
    """
    effort = searcher.effort
    is_weighted = searcher.work.unit.is_weighted != 0 and effort.guessing == 0
    return is_weighted or effort.inter_trials >= THOROUGH_TRIALS


@inline
def _transform(searcher: Searcher, source: Samples, prediction: Samples, bare: float) -> float:
    """Leave the unit's coefficients in `work.residual`, divided by any quantization matrix.

    Returns the scale that they were given to fit 16 bits.
    """
    work, unit = searcher.work, searcher.work.unit
    subtract(work.residual, source, prediction, unit_area(unit))
    forward(work.transformer, work.residual, unit_area(unit), unit.across, unit.down)
    if not unit.is_weighted:
        return 1.0
    return weigh_coefficients(work.residual, unit, bare / price_of(searcher, unit.plane))


@inline
def _may_be_guessed(unit: Unit) -> bool:
    """A guess sees neither the frequencies that a side of 64 drops, nor a level that is clipped."""
    return (unit.width | unit.height) < ROOT and coefficient_step(unit) > LEAST_SAFE_STEP


@inline
def _guess(
    searcher: Searcher, coded: Coded, source: Samples, prediction: Samples, bare: float
) -> tuple[float, float]:
    """The cost and the distortion that a residual would have, without choosing its levels."""
    work, unit = searcher.work, searcher.work.unit
    if unit.plane:
        cost, rate = guess_from_energy(bare, unit)
    else:
        scale = _transform(searcher, source, prediction, bare)
        cost, rate = guess_cost(work.residual, unit, step_price(unit, price_of(searcher, 0)), scale)
    # Until the levels are chosen, the source stands in for the reconstruction.
    samples = coded.samples + (unit.plane * BLOCK_ROOM + unit.offset)
    copy_block(samples, STRIDE, source, STRIDE, unit_area(unit))
    return float(cost), float(cost - rate)


@inline
def _quantize(
    searcher: Searcher, coded: Coded, source: Samples, prediction: Samples, bare: float
) -> tuple[float, float]:
    """Choose levels, and reconstruct. Gives the cost and the distortion; NEVER if all are zero."""
    work, unit = searcher.work, searcher.work.unit
    at = unit.plane * BLOCK_ROOM + unit.offset
    levels, samples = coded.levels + at, coded.samples + at
    scale = _transform(searcher, source, prediction, bare)
    if not find_levels(searcher.level_search, levels, price_of(searcher, unit.plane), scale):
        return NEVER, NEVER
    dequantize(work.residual, levels, STRIDE, unit)
    add_residual(samples, STRIDE, work, prediction)
    distortion = error_of(searcher, unit.plane, source, samples, unit_area(unit))
    if not _counts_exactly(searcher):
        return max(bare + searcher.level_search.spent, distortion), distortion
    work.coder.cost = 0
    code_levels(work, levels)
    return distortion + work.coder.cost, distortion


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
    unit = searcher.work.unit
    if searcher.is_guessing and _may_be_guessed(unit):
        cost, distortion = _guess(searcher, coded, source, prediction, bare)
    else:
        cost, distortion = _quantize(searcher, coded, source, prediction, bare)
    if cost > limit - FLAG_COST:
        return False
    coded.cost += cost
    coded.rate += int(cost - distortion)
    return True


@inline
def has_own_transform(block: Block) -> bool:
    """Whether luma has anything but the default: one unit, with the first choice of basis."""
    return block.layout | block.basis_choice != 0


@inner
def _guess_residual(searcher: Searcher, source: Samples, prediction: Samples) -> float:
    """The guess that paint is compared with. A side of 64 has none, and gives NEVER."""
    work, unit = searcher.work, searcher.work.unit
    if (unit.width | unit.height) >= ROOT:
        return NEVER
    subtract(work.residual, source, prediction, unit_area(unit))
    forward(work.transformer, work.residual, unit_area(unit), unit.across, unit.down)
    price = step_price(unit, price_of(searcher, unit.plane))
    return guess_cost(work.residual, unit, price, 1.0)[0]


@inner
def _try_paint_or_residual(
    searcher: Searcher,
    block: Block,
    coded: Coded,
    source: Samples,
    prediction: Samples,
    bare: float,
) -> bool:
    """Add the unit at hand to `coded` with paint or a residual, if either beats `bare`.

    A guess at the residual's cost spares whichever of the two is hopeless.
    """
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
    least = LEAST_GUESSED_COST if searcher.effort.guessing else LEAST_COST
    is_large = bare > least + LEAST_SAMPLE_COST * area.width * area.height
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
    if is_intra(block) and block.layout and unit.plane == 0:
        # The block's next unit is predicted from this one.
        luma = work.canvas.planes[0]
        copy_block(sample_at(luma, unit.x, unit.y), luma.stride, coded.samples + at, STRIDE, area)
