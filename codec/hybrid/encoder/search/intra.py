"""The search for a block's intra modes: a rough decision by SATD, then the best few in full."""

from codec.dsp.distortion import hadamard_error, small_hadamard_error
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.placing import place_plane
from codec.hybrid.encoder.search.residual import code_unit
from codec.hybrid.encoder.search.state import Node, Searcher, cheapest, source_of
from codec.hybrid.encoder.search.trials import (
    code_chroma,
    keep_if_better,
    refine_bases,
    refine_layout,
    total_up,
    try_other_luma,
)
from codec.hybrid.format.block import CELL, INTRA, LUMA_BITS, Block, luma_area, set_intra_mode
from codec.hybrid.format.intra.chroma_from_luma import CHROMA_PLANAR, has_chroma_modes
from codec.hybrid.format.intra.edges import gather_edges
from codec.hybrid.format.intra.modes import (
    code_intra_mode,
    likely_modes_of,
    list_likely_modes,
    list_likely_unit_modes,
    may_have_own_modes,
)
from codec.hybrid.format.intra.prediction import FIRST_ANGULAR, FLAT, MODES, PLANAR, predict_intra
from codec.hybrid.format.residual.layout import (
    FOUR_QUARTERS,
    TWO_COLUMNS,
    luma_units,
    unit_height,
    unit_width,
)
from codec.hybrid.format.residual.pattern import place_unit
from codec.hybrid.format.residual.unit import SMALLEST_SIDE, unit_area
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import LIKELY_MODES
from codec.hybrid.tools import STRIPS, TRANSFORM_SPLITS
from codec.kernels import inline, inner

HOPELESS = 1.4
"""If the first two likely modes cost so many times the best motion, the rest are not tried."""
RIVAL_MARGIN = 0.1
"""Intra prediction is coded in full if its rough cost is within this share of the best motion's,
times the number of `intra_trials` beyond the first."""
GAIN_PER_ANGLE = 1 / 64
"""The share of its rough cost that an angle may lose for each mode that it is moved by."""
ROUGH_MARGIN = 1.25
"""A mode whose rough cost is this many times the least is not coded in full."""
LAYOUT_MARGIN = 1.05
"""Other units are not tried for a block whose luma alone costs so many times its node's budget."""
UNIT_SPACING = 8
"""The least `intra_spacing` for a unit's own mode."""


@inner
def _try_roughly(searcher: Searcher, block: Block, unit: int, mode: int) -> None:
    """Enter a mode's rough cost, unless the mode does not exist or has one already."""
    work = searcher.work
    if 0 <= mode < MODES and searcher.rough_costs[mode] >= 0.5 * NEVER:
        predict_intra(work.prediction, work, mode)
        source, area = source_of(searcher, block, 0) + work.unit.offset, unit_area(work.unit)
        if (area.width | area.height) & SMALLEST_SIDE:
            error = small_hadamard_error(source, work.prediction, area)
        else:
            error = hadamard_error(source, work.prediction, area)
        work.coder.cost = 0
        code_intra_mode(work, unit, mode)
        searcher.rough_costs[mode] = searcher.rough_price * error + work.coder.cost


@inline
def _search_angles(searcher: Searcher, block: Block, unit: int, rival: float) -> None:
    """Try every few angles, then ever nearer ones around the best while it may beat `rival`."""
    costs, spacing = searcher.rough_costs, searcher.effort.intra_spacing
    spacing = max(spacing, UNIT_SPACING) if block.layout else spacing
    for mode in range(FIRST_ANGULAR, MODES, spacing):
        _try_roughly(searcher, block, unit, mode)
    while spacing > 1:
        spacing >>= 1
        best = FIRST_ANGULAR + cheapest(costs + FIRST_ANGULAR, MODES - FIRST_ANGULAR)
        if costs[best] > rival * (1 + GAIN_PER_ANGLE * spacing):
            break
        _try_roughly(searcher, block, unit, best - spacing)
        _try_roughly(searcher, block, unit, best + spacing)


@inner
def _decide_roughly(searcher: Searcher, block: Block, unit: int, limit: float) -> bool:
    """Fill `rough_costs`. Gives up, and returns False, if the likeliest modes exceed `limit`."""
    work, costs, likely = searcher.work, searcher.rough_costs, likely_modes_of(searcher.work, unit)
    place_unit(work.canvas, work.unit, block, unit)
    gather_edges(work.edges, work.canvas.planes[0], work.unit)
    for mode in range(MODES):
        costs[mode] = NEVER
    for i in range(min(LIKELY_MODES, 3 * searcher.effort.intra_trials)):
        _try_roughly(searcher, block, unit, likely[i])
        if i == 1 and min(costs[likely[0]], costs[likely[1]]) > limit:
            return False
    _try_roughly(searcher, block, unit, FLAT)
    _search_angles(searcher, block, unit, min(limit, min(costs[PLANAR], costs[FLAT])))
    return True


@inline
def _try_in_full(searcher: Searcher, mode: int) -> None:
    searcher.spare.block[0] = searcher.trial.block[0]
    set_intra_mode(searcher.spare.block[0], 0, mode)
    try_other_luma(searcher, searcher.trial, searcher.predictions)


@inline
def _unit_cost(searcher: Searcher, unit: int, mode: int) -> float:
    """Code a luma unit of `searcher.spare` in a mode, and leave it on the canvas for the next."""
    spare, work = searcher.spare, searcher.work
    set_intra_mode(spare.block[0], unit, mode)
    work.coder.cost = 0
    code_intra_mode(work, unit, mode)
    spare.luma.cost = float(work.coder.cost)
    code_unit(searcher, spare.block[0], spare.luma, unit, searcher.predictions)
    return spare.luma.cost


@inner
def _choose_unit_mode(searcher: Searcher, unit: int) -> float:
    """Give a luma unit of `searcher.spare` its best mode, and return its cost."""
    block, costs = searcher.spare.block[0], searcher.rough_costs
    if unit:
        list_likely_unit_modes(searcher.work, block, unit)
    _decide_roughly(searcher, block, unit, NEVER)
    best = mode = cheapest(costs, MODES)
    least, limit = NEVER, ROUGH_MARGIN * costs[best]
    for _ in range(searcher.effort.unit_mode_trials):
        if costs[cheapest(costs, MODES)] <= limit:
            mode = cheapest(costs, MODES)
            costs[mode], cost = NEVER, _unit_cost(searcher, unit, mode)
            best, least = (mode, cost) if cost < least else (best, least)
    return least if best == mode else _unit_cost(searcher, unit, best)


@inner
def _try_own_modes(searcher: Searcher) -> None:
    """Try `searcher.trial` in units with a side of 4, each in the mode that suits it."""
    trial, block, sequence = searcher.trial, searcher.spare.block[0], searcher.work.sequence
    if not uses(sequence, TRANSFORM_SPLITS):
        return
    for layout in range(FOUR_QUARTERS, TWO_COLUMNS + 1):
        searcher.spare.block[0] = trial.block[0]
        block.layout, cost = layout, 0.0
        is_small = unit_width(block) * unit_height(block) <= CELL * CELL
        is_allowed = layout == FOUR_QUARTERS or uses(sequence, STRIPS)
        if is_small and is_allowed and may_have_own_modes(sequence, block):
            for unit in range(luma_units(block)):
                cost += _choose_unit_mode(searcher, unit) if cost < trial.cost else 0.0
            if cost < trial.cost:
                try_other_luma(searcher, trial, searcher.predictions)


@inline
def _refine_luma(searcher: Searcher, node: Node) -> None:
    """Try `searcher.trial` with other units and bases, as far as its parent might then want it."""
    trial = searcher.trial
    if trial.cost < LAYOUT_MARGIN * node.budget:
        refine_layout(searcher, trial, searcher.predictions)
        has_residual = trial.block[0].coded & LUMA_BITS
        if has_residual and searcher.effort.unit_mode_trials and not searcher.is_on_screen:
            _try_own_modes(searcher)
    if trial.cost < node.budget:
        refine_bases(searcher, trial, searcher.predictions)


@inner
def _choose_chroma(searcher: Searcher) -> None:
    """Code the chroma of `searcher.trial` in each chroma mode, and keep the best."""
    sequence, trial, spare = searcher.work.sequence, searcher.trial, searcher.spare
    block = trial.block[0]
    # Chroma from luma reads luma's reconstruction, and paint is guided by its colours.
    place_plane(searcher, block, 0, trial.luma, block.painted)
    modes = 1
    if has_chroma_modes(sequence):
        modes = CHROMA_PLANAR + (searcher.effort.intra_trials > 2)
    trial.cost, spare.luma.cost = NEVER, trial.luma.cost
    for mode in range(modes):
        spare.block[0] = block
        spare.block[0].chroma_mode = mode
        code_chroma(searcher, spare, searcher.predictions)
        total_up(searcher, spare)
        if spare.cost < trial.cost:
            trial.chroma, spare.chroma = spare.chroma, trial.chroma
            trial.block[0], trial.cost = spare.block[0], spare.cost


@inner
def search_intra(searcher: Searcher, node: Node, place: Block, rough_limit: float) -> None:
    """Try intra prediction, unless it looks clearly worse than `rough_limit`."""
    trial, costs = searcher.trial, searcher.rough_costs
    rough_limit *= 1 + RIVAL_MARGIN * (searcher.effort.intra_trials - 1)
    trial.block[0] = place
    block = trial.block[0]
    block.kind = INTRA
    list_likely_modes(searcher.work.likely_modes, searcher.work.canvas, block, luma_area(block))
    if not _decide_roughly(searcher, block, 0, HOPELESS * rough_limit):
        return
    least = costs[cheapest(costs, MODES)]
    if least > rough_limit:
        return
    trial.cost, trial.chroma.cost, trial.chroma.rate = NEVER, 0.0, 0
    for _ in range(searcher.effort.intra_trials):
        mode = cheapest(costs, MODES)
        if costs[mode] > ROUGH_MARGIN * least:
            break
        costs[mode] = NEVER
        _try_in_full(searcher, mode)
    if searcher.is_on_screen and costs[PLANAR] < 0.5 * NEVER:
        # Paint may cover it all, and then the cheapest mode will do.
        _try_in_full(searcher, PLANAR)
    if trial.cost < node.best.cost:
        _refine_luma(searcher, node)
        _choose_chroma(searcher)
        keep_if_better(searcher, node)
