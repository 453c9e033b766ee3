"""Motion estimation for one block: the best vector into each reference, then the best pair."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clip
from codec.hybrid.encoder.search.fractions import begin_vector, find_fraction, try_vector
from codec.hybrid.encoder.search.state import Node, Searcher, predicted, source_of
from codec.hybrid.format.block import (
    Block,
    depth_of,
    hypothesis_of,
    luma_area,
    motion_of,
    reference_in,
    vector_in,
)
from codec.hybrid.format.inter.candidates import expected_vector
from codec.hybrid.format.inter.temporal import rescaled
from codec.kernels import inline, inner
from codec.kernels.vectors import load, store
from codec.motion.field import enlarged_vector
from codec.motion.search import begin, descend, try_start
from codec.motion.vectors import vector_x, vector_y

EVERY_START_FROM = 32
"""A narrower block starts only from its predictors and its parent's vector, except on a screen."""
NEAR = 6
"""In eighths. A whole vector so near the parent's is not worth trying beside it."""
PAIR_MARGIN = 1.3
"""A pair is not refined if its worse vector costs so many times the best merge candidate."""
WIDE = 32
"""So wide a block also looks briefly at farther references, whose aliasing may match its own."""


@inline
def _scaled_from_first(searcher: Searcher, block: Block, reference: int) -> int:
    """The block's vector into reference 0, scaled to the distance of another."""
    distances = searcher.work.canvas.picture.distances
    return rescaled(searcher.nodes[depth_of(block)].vectors[0], distances[0], distances[reference])


@inner
def _try_starts(searcher: Searcher, block: Block, reference: int) -> None:
    """Try the predictors, the parent's vector, zero, the look-ahead's, and a screen's moves."""
    work, search, target, area = searcher.work, searcher.search, searcher.target, luma_area(block)
    try_start(search, area, search.expected)
    try_start(search, area, expected_vector(work, reference, 1))
    if depth_of(block):
        try_start(search, area, searcher.nodes[depth_of(block) - 1].vectors[reference])
    if block.width < EVERY_START_FROM and not work.canvas.is_screen:
        return
    try_start(search, area, 0)
    if reference < target.hint_count:
        x, y = block.x + block.width // 2, block.y + block.height // 2
        try_start(search, area, enlarged_vector(target.hints[reference], x, y, target.hint_shift))
    if reference:
        try_start(search, area, _scaled_from_first(searcher, block, reference))
    for index in range(target.scene.move_count if work.canvas.is_screen else 0):
        move = target.scene.moves[index]
        if reference_in(move) == reference:
            try_start(search, area, vector_in(move))


@inner
def _search_pixels(searcher: Searcher, block: Block, reference: int) -> int:
    search, picture = searcher.search, searcher.work.canvas.references[reference]
    begin(search, searcher.refiner.wanted, picture.planes[0], searcher.refiner.expected)
    search.ready, search.height = picture.ready, searcher.work.sequence.height
    search.pace = searcher.work.pace
    _try_starts(searcher, block, reference)
    descend(search, luma_area(block), searcher.effort.motion_radius)
    return search.vector


@inline
def _are_near(one: int, other: int) -> bool:
    return max(abs(vector_x(one) - vector_x(other)), abs(vector_y(one) - vector_y(other))) <= NEAR


@inner
def _find_hypothesis(searcher: Searcher, block: Block, reference: int) -> None:
    """Find the block's best vector into one reference, and note it with its error and cost."""
    refiner, refines = searcher.refiner, searcher.effort.motion_refinements
    begin_vector(searcher, block, source_of(searcher, block, 0), reference, 1.0)
    if reference < searcher.effort.searched_references:
        found = _search_pixels(searcher, block, reference)
    else:
        found = _scaled_from_first(searcher, block, reference)
    if refines and depth_of(block):
        of_parent = searcher.nodes[depth_of(block) - 1].vectors[reference]
        try_vector(refiner, of_parent)
        is_spared = refines == 1 and _are_near(found, of_parent)
        found = of_parent if is_spared and not searcher.is_on_screen else found
    try_vector(refiner, found)
    if refines:
        try_vector(refiner, refiner.expected)
    find_fraction(refiner, refines)
    searcher.nodes[depth_of(block)].vectors[reference] = refiner.vector
    searcher.reference_errors[reference] = refiner.error
    searcher.reference_costs[reference] = refiner.cost + BIT * reference  # The index is unary.


@inner
def partner_target(target: Samples, source: Samples, prediction: Samples, area: Area) -> None:
    """2 * source - prediction: the block whose mean with `prediction` is the source."""
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            wanted = (load(source + at, LANES) << 1) - load(prediction + at, LANES)
            store(target + at, clip(wanted))


@inner
def _refine_partner(searcher: Searcher, block: Block, fixed: int, hypothesis: int) -> int:
    """Refine one hypothesis of a pair while the other is `fixed`, as HM's bi-prediction does."""
    refiner, missing = searcher.refiner, searcher.work.residual
    source = source_of(searcher, block, 0)
    partner_target(missing, source, predicted(searcher, block, fixed), luma_area(block))
    # An error in one of two predictions is halved in their mean.
    begin_vector(searcher, block, missing, reference_in(hypothesis), 0.5)
    try_vector(refiner, vector_in(hypothesis))
    try_vector(refiner, refiner.expected)
    find_fraction(refiner, searcher.effort.motion_refinements)
    return hypothesis_of(refiner.vector, refiner.reference)


@inline
def _best_references(searcher: Searcher, count: int) -> tuple[int, int]:
    """The cheapest reference and the next. If both lie on one side, the next is from the other."""
    costs, distances = searcher.reference_costs, searcher.work.canvas.picture.distances
    best = second = 0
    for reference in range(count):
        if costs[reference] < costs[best]:
            best, second = reference, best
        elif second == best or costs[reference] < costs[second]:
            second = reference
    if count > 2 and distances[1] < 0 and (distances[best] < 0) == (distances[second] < 0):
        second = 0 if distances[best] < 0 else 1
    return best, second


@inline
def _try_background(searcher: Searcher, block: Block) -> float:
    """It is of use only where it has not moved. Its index is not charged, since neighbours that
    merge with the block get it for nothing."""
    reference = searcher.work.canvas.background
    begin_vector(searcher, block, source_of(searcher, block, 0), reference, 1.0)
    return try_vector(searcher.refiner, 0)


@inner
def find_motion(searcher: Searcher, node: Node, block: Block) -> tuple[int, int, int]:
    """The best motion of one hypothesis, the best of two, and the SATD of the first."""
    effort, canvas = searcher.effort, searcher.work.canvas
    count = max(effort.searched_references, effort.wide_references * (block.width >= WIDE))
    count, background = min(count, canvas.reference_count), canvas.background
    if background >= effort.searched_references:
        count = min(count, background)
    for reference in range(count):
        _find_hypothesis(searcher, block, reference)
    best, second = _best_references(searcher, count)
    single = one = hypothesis_of(node.vectors[best], best)
    other = hypothesis_of(node.vectors[second], second)
    if background >= count and _try_background(searcher, block) < searcher.reference_costs[best]:
        single = hypothesis_of(0, background)
        return motion_of(single, single), motion_of(one, single), searcher.refiner.error
    merge_cost = searcher.rough_costs[block.candidate]
    is_hopeful = searcher.reference_costs[second] < PAIR_MARGIN * merge_cost
    for _ in range(searcher.effort.pair_refinements * is_hopeful):
        one, other = _refine_partner(searcher, block, one, other), one
    return motion_of(single, single), motion_of(one, other), searcher.reference_errors[best]
