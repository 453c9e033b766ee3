"""The search for a root's partition: each node whole, then split, whichever costs less."""

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, copy_block
from codec.dsp.plane import sample_at
from codec.hybrid.encoder.quantizers.state import NEVER
from codec.hybrid.encoder.screen.copying import search_copy
from codec.hybrid.encoder.screen.settling import is_too_mixed, settling_moves, take_settled
from codec.hybrid.encoder.search.inter import possible_saving, search_inter
from codec.hybrid.encoder.search.intra import search_intra
from codec.hybrid.encoder.search.placing import keep_split, place_kept_split, place_whole
from codec.hybrid.encoder.search.predictions import forget
from codec.hybrid.encoder.search.second_pass import choose_levels
from codec.hybrid.encoder.search.state import Node, Searcher, may_have_residual, set_lambda_and_qp
from codec.hybrid.format.block import Block, depth_of, is_skipped, size_class
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.partition import (
    COLUMNS,
    QUARTERS,
    ROWS,
    WHOLE,
    child_count,
    place_child,
    place_root,
    split_at,
)
from codec.hybrid.format.sequence import area_in
from codec.hybrid.format.splits import code_split, forced_split, may_split
from codec.kernels import Span, inner, table

LEAST_COPY_BITS = 8
"""A copy is not searched for unless the node can save so many bits, about those of a vector."""
SPLIT_IMPATIENCE = table([2, 2, 2, 1.65, 1.3, 1.15, 1], float)
"""Early termination: by size class, the multiple of `impatience` that a split must be able to save.
It is highest for small blocks, which take longest for what they save."""
CLEAR_WIN = 0.72
"""Once a split costs less than this share of the whole block, no further halving is tried."""


@inner
def _split_cost(searcher: Searcher, place: Block, split: int) -> int:
    searcher.work.coder.cost = 0
    code_split(searcher.work, place, split)
    return searcher.work.coder.cost


@inner
def _is_surely_split(searcher: Searcher, place: Block) -> bool:
    """Whether a node could only be skipped, while both neighbours are small or have residuals."""
    if may_have_residual(searcher, place) or place.x == 0 or place.y == 0:
        return False
    canvas = searcher.work.canvas
    left = block_at(canvas, place.x - 1, place.y + place.height // 2)
    above = block_at(canvas, place.x + place.width // 2, place.y - 1)
    half = place.width // 2
    return (left.coded != 0 or left.height < half) and (above.coded != 0 or above.width < half)


@inner
def _search_whole(searcher: Searcher, node: Node, place: Block) -> float:
    """The least cost of the node as one block; NEVER if it cannot or may not be one."""
    canvas = searcher.work.canvas
    node.best.cost, node.halvings, rough_limit = NEVER, _halvings(searcher, place), NEVER
    node.is_settled = False
    set_lambda_and_qp(searcher, place)
    node.best.block[0] = place
    for reference in range(canvas.reference_count):
        node.vectors[reference] = 0
    if forced_split(canvas.sequence, place):
        return NEVER
    moves, settled_cells = settling_moves(searcher, place) if canvas.is_screen else (0, 0)
    if moves:
        take_settled(searcher, node, place, moves)
        return node.best.cost + _split_cost(searcher, place, WHOLE)
    if searcher.is_on_screen and is_too_mixed(searcher, place, settled_cells):
        return NEVER
    if searcher.is_guessing and _is_surely_split(searcher, place):
        return NEVER
    if canvas.reference_count:
        rough_limit = search_inter(searcher, node, place)
    if searcher.is_on_screen and possible_saving(node) > LEAST_COPY_BITS:
        search_copy(searcher, node, place)
        rough_limit = NEVER
    if rough_limit > 0 and may_have_residual(searcher, place):
        search_intra(searcher, node, place, rough_limit)
    return node.best.cost + _split_cost(searcher, place, WHOLE)


@inner
def _halvings(searcher: Searcher, place: Block) -> int:
    """How many binary splits lead here, not counting those that the frame's edge calls for."""
    if depth_of(place) == 0 or split_at(place, depth_of(place) - 1) == QUARTERS:
        return 0
    parent, above = (
        searcher.work.nodes[depth_of(place) - 1],
        searcher.nodes[depth_of(place) - 1].halvings,
    )
    is_chosen = parent.width == parent.height and not forced_split(searcher.work.sequence, parent)
    return above + (above > 0 or is_chosen)


@inner
def _is_worth_trying(searcher: Searcher, place: Block, split: int, least: float) -> bool:
    """The pruning of splits. `least` is the node's lowest cost so far, whole or split."""
    sequence, node = searcher.work.sequence, searcher.nodes[depth_of(place)]
    if node.best.cost == NEVER and forced_split(sequence, place):
        return split == forced_split(sequence, place)
    if node.is_settled or not may_split(sequence, place, split):
        return False
    if possible_saving(node) < SPLIT_IMPATIENCE[size_class(place)] * searcher.effort.impatience:
        return False
    if split == QUARTERS:
        return node.halvings == 0
    is_along = place.height > place.width if split == ROWS else place.width > place.height
    if is_along and node.halvings == 0:
        return True  # a strip at the frame's edge, on its way to squares
    if least < node.best.cost:
        is_promising = least > CLEAR_WIN * node.best.cost
    else:
        is_promising = not is_skipped(node.best.block[0]) or node.halvings == 0
    return is_promising and node.halvings < searcher.effort.binary_depth


@inner
def _search_node(searcher: Searcher, path: Span[Block], budget: float) -> float:
    """Return the least cost of `path[0]`, and leave that coding on the canvas.

    A split is given up once it costs more than `budget`, since the parent then has no use for it.
    """
    sequence, place, node = searcher.work.sequence, path[0], searcher.nodes[depth_of(path[0])]
    node.budget = budget
    least, best, on_canvas = _search_whole(searcher, node, place), WHOLE, WHOLE
    for split in range(QUARTERS, COLUMNS + 1):
        if not _is_worth_trying(searcher, place, split, least):
            continue
        if best != WHOLE and best == on_canvas:
            keep_split(searcher, node, place)
        cost = float(_split_cost(searcher, place, split))
        limit = min(least, budget)
        on_canvas = split
        for index in range(child_count(split)):
            if cost < limit and place_child(sequence, path[1], place, split, index):
                cost += _search_node(searcher, path + 1, limit - cost)
        if cost < limit:
            least, best = cost, split
    if best == WHOLE and least < NEVER:
        place_whole(searcher, node)
    elif best != WHOLE and best != on_canvas:
        place_kept_split(searcher, node, place)
    return least


@inner
def search_root(searcher: Searcher, column: int, row: int) -> None:
    """Choose a root's blocks, and leave them on the canvas with their samples and levels."""
    work, canvas = searcher.work, searcher.work.canvas
    sequence = canvas.sequence
    root = work.nodes[0]
    place_root(canvas, root, column, row)
    forget(searcher.known)
    for plane in range(sequence.plane_count):
        area, source = area_in(sequence, root, plane), searcher.target.planes[plane]
        start = sample_at(source, area.x, area.y)
        copy_block(searcher.source + plane * BLOCK_ROOM, STRIDE, start, source.stride, area)
    is_drawn = canvas.is_screen and searcher.target.scene.is_drawn[row * sequence.columns + column]
    searcher.is_on_screen = is_drawn
    searcher.is_guessing = searcher.effort.guessing and not searcher.is_on_screen
    _search_node(searcher, work.nodes, NEVER)
    if searcher.is_guessing:
        searcher.is_guessing = False
        choose_levels(searcher, work.nodes)
