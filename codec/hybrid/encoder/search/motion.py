"""The search for a block's own motion: the best hypothesis in each reference, then of two."""

from codec.bits.range_coder import BIT
from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clip
from codec.hybrid.encoder.search.fractions import find_fraction, take_aim, try_vector
from codec.hybrid.encoder.search.state import Node, Searcher, predicted, source_of
from codec.hybrid.format.block import (
    Block,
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
NEAR = 6
"""In eighths. A whole vector so near the parent's is not worth trying beside it."""
PAIR_MARGIN = 1.3
"""A hypothesis that costs so many times the best candidate is not refined as one of two."""
EVERY_REFERENCE_FROM = 32
"""So wide a block also looks briefly at the far references, whose aliasing may match its own."""


@inline
def _like_the_first(searcher: Searcher, block: Block, reference: int) -> int:
    distances = searcher.work.canvas.picture.distances
    return rescaled(searcher.nodes[block.depth].vectors[0], distances[0], distances[reference])


@inner
def _try_starts(searcher: Searcher, block: Block, reference: int) -> None:
    work, search, area = searcher.work, searcher.search, luma_area(block)
    try_start(search, area, search.expected)
    try_start(search, area, expected_vector(work, reference, 1))
    if block.depth:
        try_start(search, area, searcher.nodes[block.depth - 1].vectors[reference])
    if block.width < EVERY_START_FROM and not work.canvas.is_screen:
        return
    try_start(search, area, 0)
    if reference < searcher.target.hint_count:
        x, y = block.x + block.width // 2, block.y + block.height // 2
        try_start(
            search,
            area,
            enlarged_vector(searcher.target.hints[reference], x, y, searcher.target.hint_shift),
        )
    if reference:
        try_start(search, area, _like_the_first(searcher, block, reference))
    for index in range(searcher.target.scene.way_count if work.canvas.is_screen else 0):
        way = searcher.target.scene.ways[index]
        if reference_in(way) == reference:
            try_start(search, area, vector_in(way))


@inner
def _search_pixels(searcher: Searcher, block: Block, reference: int) -> int:
    search, picture = searcher.search, searcher.work.canvas.references[reference]
    begin(search, searcher.aim.wanted, picture.planes[0], searcher.aim.expected)
    search.ready, search.height = picture.ready, searcher.work.sequence.height
    _try_starts(searcher, block, reference)
    descend(search, luma_area(block), searcher.effort.motion_radius)
    return search.vector


@inline
def _are_near(one: int, other: int) -> bool:
    return max(abs(vector_x(one) - vector_x(other)), abs(vector_y(one) - vector_y(other))) <= NEAR


@inner
def _find_hypothesis(searcher: Searcher, block: Block, reference: int) -> None:
    aim, refines = searcher.aim, searcher.effort.motion_refinements
    take_aim(searcher, source_of(searcher, block, 0), reference, 1.0)
    if reference < searcher.effort.searched_references:
        found = _search_pixels(searcher, block, reference)
    else:
        found = _like_the_first(searcher, block, reference)
    if refines and block.depth:
        of_parent = searcher.nodes[block.depth - 1].vectors[reference]
        try_vector(searcher, block, of_parent)
        is_spared = refines == 1 and _are_near(found, of_parent)
        found = of_parent if is_spared and not searcher.is_on_screen else found
    try_vector(searcher, block, found)
    if refines:
        try_vector(searcher, block, aim.expected)
    find_fraction(searcher, block)
    searcher.nodes[block.depth].vectors[reference] = aim.vector
    searcher.reference_errors[reference] = aim.error
    searcher.reference_costs[reference] = aim.cost + BIT * reference


@inner
def what_is_missing(target: Samples, source: Samples, prediction: Samples, area: Area) -> None:
    """The block that, averaged with `prediction`, gives `source`."""
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            wanted = (load(source + at, LANES) << 1) - load(prediction + at, LANES)
            store(target + at, clip(wanted))


@inner
def _refine_partner(searcher: Searcher, block: Block, fixed: int, hypothesis: int) -> int:
    """Improve `hypothesis` as the partner of the hypothesis `fixed`."""
    missing, source = searcher.work.residual, source_of(searcher, block, 0)
    what_is_missing(missing, source, predicted(searcher, block, fixed), luma_area(block))
    take_aim(searcher, missing, reference_in(hypothesis), 0.5)
    try_vector(searcher, block, vector_in(hypothesis))
    try_vector(searcher, block, searcher.aim.expected)
    find_fraction(searcher, block)
    return hypothesis_of(searcher.aim.vector, searcher.aim.reference)


@inner
def find_motion(searcher: Searcher, node: Node, block: Block) -> tuple[int, int, int]:
    """The best motion of one hypothesis and of two, and the Hadamard error of the first."""
    count = min(searcher.effort.searched_references, searcher.work.canvas.reference_count)
    if searcher.effort.pair_refinements and block.width >= EVERY_REFERENCE_FROM:
        count = searcher.work.canvas.reference_count
    best = second = 0
    for reference in range(count):
        _find_hypothesis(searcher, block, reference)
        if searcher.reference_costs[reference] < searcher.reference_costs[best]:
            best, second = reference, best
        elif (
            second == best or searcher.reference_costs[reference] < searcher.reference_costs[second]
        ):
            second = reference
    distances = searcher.work.canvas.picture.distances
    if count > 2 and distances[1] < 0 and (distances[best] < 0) == (distances[second] < 0):
        second = 0 if distances[best] < 0 else 1
    single = one = hypothesis_of(node.vectors[best], best)
    other = hypothesis_of(node.vectors[second], second)
    is_hopeful = (
        searcher.reference_costs[second] < PAIR_MARGIN * searcher.rough_costs[block.candidate]
    )
    for _ in range(searcher.effort.pair_refinements * is_hopeful):
        one, other = _refine_partner(searcher, block, one, other), one
    return motion_of(single, single), motion_of(one, other), searcher.reference_errors[best]
