"""The search for a block vector: among recent ones, and the earlier places of the same patterns."""

from codec.dsp.distortion import absolute_error
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.screen.patterns import HEIGHT, WIDTH, place_of
from codec.hybrid.encoder.search.state import Node, Searcher, source_of
from codec.hybrid.encoder.search.trials import (
    refine_bases,
    refine_layout,
    try_bare,
    try_with_residual,
)
from codec.hybrid.format.block import COPY, ROOT_BITS, Block, is_copy, luma_area
from codec.hybrid.format.screen.copies import (
    RECENT_VECTORS,
    can_copy,
    code_copy_vector,
    predict_copy,
    recent_vector,
)
from codec.kernels import inline, inner
from codec.motion.vectors import vector_of, vector_x, vector_y

ANCHORS = 4
"""A block looks up at most so many of its patterns across, and as many down."""
SMALL_AREA, SMALL_TRIES, LARGE_TRIES = 256, 16, 4
"""How many places of each pattern are tried by a block of up to so many samples, and by a
larger."""
TRIALS = 2
"""The most vectors that are coded in full."""
ROUGH_MARGIN = 1.3
"""A vector whose rough cost is this many times the least is not coded in full."""


@inline
def _is_searched(searcher: Searcher, block: Block, vector: int) -> bool:
    """Whether the wavefront is sure to have finished the samples that a vector points to."""
    right = block.x + block.width - 1 + vector_x(vector)
    bottom = block.y + block.height - 1 + vector_y(vector)
    rows_back = (block.y >> ROOT_BITS) - (bottom >> ROOT_BITS)
    return (right >> ROOT_BITS) - (block.x >> ROOT_BITS) <= rows_back * (searcher.target.lead - 1)


@inner
def _try_copy(searcher: Searcher, block: Block, vector: int) -> None:
    """Rank a vector by SAD and rate among the best TRIALS, which `searcher.motions` holds."""
    work, costs, vectors = searcher.work, searcher.rough_costs, searcher.motions
    for i in range(TRIALS):
        if vectors[i] == vector:
            return
    if not (can_copy(work.sequence, block, vector) and _is_searched(searcher, block, vector)):
        return
    luma, source = work.canvas.planes[0], source_of(searcher, block, 0)
    found = sample_at(luma, block.x + vector_x(vector), block.y + vector_y(vector))
    cost = searcher.rough_price * absolute_error(source, found, luma.stride, luma_area(block))
    if cost < costs[TRIALS - 1]:
        work.coder.cost = 0
        code_copy_vector(work, block, vector)
        cost += work.coder.cost
        for i in range(TRIALS):
            if cost < costs[i]:
                costs[i], cost, vectors[i], vector = cost, costs[i], vector, vectors[i]


@inner
def _find_copies(searcher: Searcher, block: Block) -> None:
    """Rank the recent vectors, the two adjacent blocks, and what the hash chains lead to."""
    patterns = searcher.target.scene.patterns
    for i in range(TRIALS):
        searcher.rough_costs[i], searcher.motions[i] = NEVER, 0
    tries = SMALL_TRIES if block.width * block.height <= SMALL_AREA else LARGE_TRIES
    for i in range(RECENT_VECTORS):
        _try_copy(searcher, block, recent_vector(searcher.work.coder, i))
    _try_copy(searcher, block, vector_of(-block.width, 0))
    _try_copy(searcher, block, vector_of(0, -block.height))
    for y in range(block.y, block.y + block.height, max(block.height // ANCHORS, HEIGHT)):
        for x in range(block.x, block.x + block.width, max(block.width // ANCHORS, WIDTH)):
            place = place_of(patterns, x, y)
            for _ in range(tries):
                place = patterns.earlier[place]
                if place == 0:
                    break
                dx, dy = (place - 1) % patterns.width - x, (place - 1) // patterns.width - y
                _try_copy(searcher, block, vector_of(dx, dy))


@inner
def search_copy(searcher: Searcher, node: Node, place: Block) -> None:
    """Try the node as a copy by each of the best vectors, with and without a residual."""
    work, block, costs = searcher.work, searcher.work.leaf[0], searcher.rough_costs
    work.leaf[0] = place
    block.kind = COPY
    _find_copies(searcher, block)
    for i in range(min(TRIALS, searcher.effort.inter_trials)):
        if costs[i] < min(0.5 * NEVER, ROUGH_MARGIN * costs[0] + 1):
            block.motion = searcher.motions[i]
            predict_copy(searcher.predictions, work.canvas, 0, block)
            try_bare(searcher, node, block)
            try_with_residual(searcher, node, block)
    best = node.best.block[0]
    if is_copy(best) and best.coded and searcher.effort.transform_trials:
        predict_copy(searcher.predictions, work.canvas, 0, best)
        refine_layout(searcher, node.best, searcher.predictions)
        refine_bases(searcher, node.best, searcher.predictions)
