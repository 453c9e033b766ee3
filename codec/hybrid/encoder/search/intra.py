"""The search for a block's intra modes: a rough decision by SATD, then the best few in full."""

from codec.dsp.distortion import hadamard_error
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.placing import place_plane
from codec.hybrid.encoder.search.state import Node, Searcher, cheapest, source_of
from codec.hybrid.encoder.search.trials import (
    code_chroma,
    keep_if_better,
    refine_transform,
    total_up,
    try_other_luma,
)
from codec.hybrid.format.block import INTRA, Block
from codec.hybrid.format.intra.chroma_from_luma import CHROMA_PLANAR, has_chroma_modes
from codec.hybrid.format.intra.edges import gather_edges
from codec.hybrid.format.intra.modes import code_intra_mode, list_likely_modes
from codec.hybrid.format.intra.prediction import FIRST_ANGULAR, FLAT, MODES, PLANAR, predict_intra
from codec.hybrid.format.residual.pattern import place_unit
from codec.hybrid.format.residual.unit import unit_area
from codec.hybrid.format.worker import LIKELY_MODES
from codec.kernels import inline, inner

HOPELESS = 1.4
"""If the first two likely modes cost so many times the best motion, the rest are not tried."""
GAIN_PER_ANGLE = 1 / 64
"""The share of its rough cost that an angle may lose for each mode that it is moved by."""
ROUGH_MARGIN = 1.25
"""A mode whose rough cost is this many times the least is not coded in full."""


@inner
def _try_roughly(searcher: Searcher, block: Block, mode: int) -> None:
    """Enter a mode's rough cost, unless the mode does not exist or has one already."""
    work = searcher.work
    if 0 <= mode < MODES and searcher.rough_costs[mode] >= 0.5 * NEVER:
        predict_intra(work.prediction, work, mode)
        error = hadamard_error(source_of(searcher, block, 0), work.prediction, unit_area(work.unit))
        work.coder.cost = 0
        code_intra_mode(work, mode)
        searcher.rough_costs[mode] = searcher.rough_price * error + work.coder.cost


@inline
def _search_angles(searcher: Searcher, block: Block, rival: float) -> None:
    """Try every few angles, then ever nearer ones around the best while it may beat `rival`."""
    costs, spacing = searcher.rough_costs, searcher.effort.intra_spacing
    for mode in range(FIRST_ANGULAR, MODES, spacing):
        _try_roughly(searcher, block, mode)
    while spacing > 1:
        spacing >>= 1
        best = FIRST_ANGULAR + cheapest(costs + FIRST_ANGULAR, MODES - FIRST_ANGULAR)
        if costs[best] > rival * (1 + GAIN_PER_ANGLE * spacing):
            break
        _try_roughly(searcher, block, best - spacing)
        _try_roughly(searcher, block, best + spacing)


@inner
def _decide_roughly(searcher: Searcher, block: Block, limit: float) -> bool:
    """Fill `rough_costs`. Gives up, and returns False, if the likeliest modes exceed `limit`."""
    work, costs = searcher.work, searcher.rough_costs
    list_likely_modes(work, block)
    place_unit(work.canvas, work.unit, block, 0)
    gather_edges(work.edges, work.canvas.planes[0], work.unit)
    for mode in range(MODES):
        costs[mode] = NEVER
    for i in range(min(LIKELY_MODES, 3 * searcher.effort.intra_trials)):
        _try_roughly(searcher, block, work.likely_modes[i])
        if i == 1 and min(costs[work.likely_modes[0]], costs[work.likely_modes[1]]) > limit:
            return False
    _try_roughly(searcher, block, FLAT)
    _search_angles(searcher, block, min(limit, min(costs[PLANAR], costs[FLAT])))
    return True


@inline
def _try_in_full(searcher: Searcher, mode: int) -> None:
    searcher.spare.block[0] = searcher.trial.block[0]
    searcher.spare.block[0].intra_mode = mode
    try_other_luma(searcher, searcher.trial, searcher.predictions)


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
    trial.block[0] = place
    block = trial.block[0]
    block.kind = INTRA
    if not _decide_roughly(searcher, block, HOPELESS * rough_limit):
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
        refine_transform(searcher, trial, searcher.predictions)
        _choose_chroma(searcher)
        keep_if_better(searcher, node)
