"""The search for a block's inter prediction: all motions roughly, then the best few in full."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import Area, Samples, average
from codec.dsp.distortion import hadamard_error
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.search.motion import find_motion
from codec.hybrid.encoder.search.predictions import prediction_of
from codec.hybrid.encoder.search.state import (
    THOROUGH_TRIALS,
    Node,
    Searcher,
    cheapest,
    may_have_residual,
    predicted,
    source_of,
)
from codec.hybrid.encoder.search.trials import (
    refine_bases,
    refine_layout,
    try_bare,
    try_with_residual,
)
from codec.hybrid.format.block import (
    CELL,
    INTER,
    ROOT,
    SKIP,
    Block,
    first_hypothesis,
    is_skipped,
    luma_area,
    second_hypothesis,
    size_class,
)
from codec.hybrid.format.block_syntax import estimate_modes
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.inter.candidates import list_candidates
from codec.hybrid.format.inter.overlap import overlap
from codec.hybrid.format.inter.prediction import combine
from codec.kernels import inline, inner, table

ROUGH_MARGIN = 0.06
"""A motion is coded in full if its rough cost is within this share of the best, times the number of
`inter_trials` beyond the first."""
REFINING_MARGIN = 1.03
"""Other transforms are not tried for a block that costs so many times its node's budget."""
AVOIDABLE_DISTORTION = 0.12
"""The share of a block's distortion that a longer search might remove."""
SKIP_IMPATIENCE = table([0.1, 0.135, 0.17, 0.265, 0.36, 0.36, 0.36], float)
"""Early skip: by size class, the share of `impatience` that the search must be able to save to go
on after the best merge candidate."""
BOUND_TO_SPLIT = 2.5
"""A multiple of `impatience`. It is above all of SPLIT_IMPATIENCE, so the split will be tried."""


@inner
def possible_saving(node: Node) -> float:
    """A guess, in bits, at the most that further searching could save on the node."""
    best = node.best
    return (best.rate + AVOIDABLE_DISTORTION * (best.cost - best.rate)) / BIT


@inner
def _take_motion(searcher: Searcher, block: Block, index: int, candidates: int) -> None:
    """Give the block one of `searcher.motions`, of which the first `candidates` are merged."""
    block.kind = SKIP if index < candidates else INTER
    block.candidate, block.motion = index, searcher.motions[index]


@inner
def _set_rough_cost(
    searcher: Searcher, block: Block, index: int, candidates: int, error: int
) -> None:
    _take_motion(searcher, block, index, candidates)
    bits = estimate_modes(searcher.work, block)
    searcher.rough_costs[index] = searcher.rough_price * error + bits


@inline
def _both_predicted(searcher: Searcher, block: Block) -> tuple[Samples, Samples]:
    one = predicted(searcher, block, first_hypothesis(block.motion))
    return one, predicted(searcher, block, second_hypothesis(block.motion))


@inline
def _mean_prediction(searcher: Searcher, area: Area, motion: int) -> Samples:
    """For `overlap`. The neighbours' motions are mostly candidates, and so in the cache."""
    work, cells = searcher.work, Area(area.x, area.y, area.width, max(area.height, CELL))
    one = prediction_of(searcher.known, work, cells, first_hypothesis(motion))
    other = prediction_of(searcher.known, work, cells, second_hypothesis(motion))
    average(work.second_prediction, one, other, area)
    return work.second_prediction


@inner
def _predict(searcher: Searcher, block: Block) -> None:
    """Put the block's luma prediction into `searcher.predictions`."""
    one, other = _both_predicted(searcher, block)
    combine(searcher.predictions, searcher.work, block, one, other)
    overlap(searcher.predictions, searcher.work.canvas, block, _mean_prediction, searcher)


@inner
def _try_roughly(searcher: Searcher, block: Block, index: int, candidates: int) -> None:
    mean, area, block.motion = searcher.work.prediction, luma_area(block), searcher.motions[index]
    one, other = _both_predicted(searcher, block)
    if searcher.effort.inter_trials >= THOROUGH_TRIALS:
        combine(mean, searcher.work, block, one, other)
    else:
        average(mean, one, other, area)
    error = hadamard_error(source_of(searcher, block, 0), mean, area)
    _set_rough_cost(searcher, block, index, candidates, error)


@inner
def _best_candidate(searcher: Searcher, block: Block, candidates: int) -> int:
    """The index of the merge candidate with the least rough cost."""
    for index in range(candidates):
        searcher.motions[index] = searcher.work.candidates[index]
        _try_roughly(searcher, block, index, candidates)
    return cheapest(searcher.rough_costs, candidates)


@inner
def _try_the_best(searcher: Searcher, node: Node, block: Block, candidates: int) -> float:
    """Search for motion, and code the roughly best motions in full. Gives the least rough cost.

    The block comes with its best merge candidate, which has been tried without a residual.
    """
    costs, at_hand = searcher.rough_costs, block.candidate
    single, pair, error = find_motion(searcher, node, block)
    searcher.motions[candidates], searcher.motions[candidates + 1] = single, pair
    count = candidates + 1 + (pair != single)
    _set_rough_cost(searcher, block, candidates, candidates, error)
    if pair != single:
        _try_roughly(searcher, block, candidates + 1, candidates)
    least = costs[cheapest(costs, count)]
    for _ in range(searcher.effort.inter_trials):
        index = cheapest(costs, count)
        if costs[index] > (1 + ROUGH_MARGIN * (searcher.effort.inter_trials - 1)) * least:
            break
        costs[index] = NEVER
        _take_motion(searcher, block, index, candidates)
        if index != at_hand:
            _predict(searcher, block)
            try_bare(searcher, node, block)
        at_hand = index
        try_with_residual(searcher, node, block)
    return least


@inline
def _is_bound_to_split(searcher: Searcher, node: Node, block: Block) -> bool:
    """Whether a large block is costly with its best merge candidate, and between smaller ones."""
    if not (searcher.is_guessing and block.width >= ROOT // 2 and block.x and block.y):
        return False
    left = block_at(searcher.work.canvas, block.x - 1, block.y + block.height // 2)
    above = block_at(searcher.work.canvas, block.x + block.width // 2, block.y - 1)
    is_costly = possible_saving(node) > BOUND_TO_SPLIT * searcher.effort.impatience
    return is_costly and max(left.width, above.width) < block.width


@inner
def search_inter(searcher: Searcher, node: Node, place: Block) -> float:
    """Try the node as one inter block.

    Returns the least rough cost, for intra prediction to beat, or 0 if that need not be tried.
    """
    work, block = searcher.work, searcher.work.leaf[0]
    work.leaf[0] = place
    list_candidates(work, block)
    candidates = min(work.candidate_count, searcher.effort.candidates)
    _take_motion(searcher, block, _best_candidate(searcher, block, candidates), candidates)
    _predict(searcher, block)
    try_bare(searcher, node, block)
    if possible_saving(node) < SKIP_IMPATIENCE[size_class(block)] * searcher.effort.impatience:
        return 0.0
    if not may_have_residual(searcher, block) or _is_bound_to_split(searcher, node, block):
        return 0.0
    least, best = _try_the_best(searcher, node, block, candidates), node.best.block[0]
    if (
        best.coded
        and searcher.effort.transform_trials
        and node.best.cost < REFINING_MARGIN * node.budget
    ):
        _predict(searcher, best)
        refine_layout(searcher, node.best, searcher.predictions)
        refine_bases(searcher, node.best, searcher.predictions)
    is_cheap = searcher.is_guessing and possible_saving(node) < searcher.effort.impatience
    return 0.0 if is_skipped(best) or is_cheap else least
