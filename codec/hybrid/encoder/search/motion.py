"""The search for a block's own motion: the best hypothesis in each reference, then of two."""

from codec.dsp.blocks import LANES, STRIDE, Area, Samples
from codec.hybrid.encoder.search.state import Node, Searcher, source_of
from codec.hybrid.format.block import (
    Block,
    hypothesis_of,
    luma_area,
    motion_of,
    reference_in,
    vector_in,
)
from codec.hybrid.format.inter.candidates import expected_vector
from codec.hybrid.format.inter.prediction import predict_hypothesis
from codec.hybrid.format.inter.temporal import rescaled
from codec.kernels import inner
from codec.kernels.vectors import load, store
from codec.motion.field import enlarged_vector
from codec.motion.search import begin, descend, find_fraction, refine, try_exactly, try_start
from codec.motion.vectors import PIXEL


@inner
def _try_starts(searcher: Searcher, block: Block, reference: int) -> None:
    work, search, area = searcher.work, searcher.search, luma_area(block)
    try_start(search, area, search.expected)
    try_start(search, area, expected_vector(work, reference, 1))
    try_start(search, area, 0)
    if block.depth:
        try_start(search, area, searcher.nodes[block.depth - 1].vectors[reference])
    if reference < searcher.target.hint_count:
        x, y = block.x + block.width // 2, block.y + block.height // 2
        try_start(
            search,
            area,
            enlarged_vector(searcher.target.hints[reference], x, y, searcher.target.hint_shift),
        )
    if reference:
        distances, found = work.canvas.picture.distances, searcher.nodes[block.depth].vectors[0]
        try_start(search, area, rescaled(found, distances[0], distances[reference]))


@inner
def _find_hypothesis(searcher: Searcher, block: Block, reference: int) -> None:
    work, search, area = searcher.work, searcher.search, luma_area(block)
    luma = work.canvas.references[reference].planes[0]
    begin(search, source_of(searcher, block, 0), luma, expected_vector(work, reference, 0))
    _try_starts(searcher, block, reference)
    descend(search, area, searcher.effort.motion_radius)
    find_fraction(
        search, area, PIXEL // searcher.effort.motion_precision, searcher.effort.motion_refinements
    )
    searcher.nodes[block.depth].vectors[reference] = search.vector
    searcher.reference_errors[reference] = search.error
    searcher.reference_costs[reference] = search.cost + search.bit_price * reference


@inner
def what_is_missing(target: Samples, source: Samples, prediction: Samples, area: Area) -> None:
    """The block that, averaged with `prediction`, gives `source`."""
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            wanted = (load(source + at, LANES) << 1) - load(prediction + at, LANES)
            store(target + at, min(max(wanted, -8192), 24575))


@inner
def _refine_partner(searcher: Searcher, block: Block, fixed: int, hypothesis: int) -> int:
    """Improve `hypothesis` as the partner of the hypothesis `fixed`."""
    work, search, area = searcher.work, searcher.search, luma_area(block)
    missing, reference = work.residual, reference_in(hypothesis)
    predict_hypothesis(work.prediction, work, 0, area, fixed)
    what_is_missing(missing, source_of(searcher, block, 0), work.prediction, area)
    luma = work.canvas.references[reference].planes[0]
    begin(search, missing, luma, expected_vector(work, reference, 0))
    finest = PIXEL // searcher.effort.motion_precision
    search.bit_price *= 2  # errors count double here
    try_exactly(search, area, vector_in(hypothesis))
    try_exactly(search, area, search.expected)
    refine(search, area, finest, finest)
    search.bit_price //= 2
    return hypothesis_of(search.vector, reference)


@inner
def find_motion(searcher: Searcher, node: Node, block: Block) -> tuple[int, int, int]:
    """The best motion of one hypothesis and of two, and the Hadamard error of the first."""
    count = min(searcher.effort.searched_references, searcher.work.canvas.reference_count)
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
    for _ in range(searcher.effort.pair_refinements):
        one, other = _refine_partner(searcher, block, one, other), one
    return motion_of(single, single), motion_of(one, other), searcher.reference_errors[best]
