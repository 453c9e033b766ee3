"""What the search keeps while it works on one root."""

from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.dsp.plane import Plane
from codec.hybrid.encoder.quantisers.state import LevelSearch
from codec.hybrid.format.block import CELL, MOST_REFERENCES, ROOT, Block
from codec.hybrid.format.canvas import offset_in_root
from codec.hybrid.format.intra.prediction import MODES
from codec.hybrid.format.partition import DEPTHS
from codec.hybrid.format.setup import CHROMA_QP_OFFSET
from codec.hybrid.format.worker import CANDIDATES, Worker
from codec.kernels import Float32, Span, Struct, inline, zeros
from codec.motion.field import Field
from codec.motion.search import Search

CHROMA_WEIGHT = 2 ** (-CHROMA_QP_OFFSET / 3)
"""Errors in chroma count for as much more as its step is finer."""


class Effort(Struct):
    """How hard to search. The fields are options of `Hybrid`, which describes them."""

    candidates: int
    inter_trials: int
    searched_references: int
    motion_radius: int
    motion_precision: int
    motion_refinements: int
    largest_residual: int
    pair_refinements: int
    intra_spacing: int
    intra_trials: int
    transform_trials: int
    binary_depth: int
    impatience: int
    bit_worth: float
    guessing: int
    wiener_samples: int


class Target(Struct):
    """The frame to be coded, and what is known of it beforehand."""

    planes: tuple[Plane, ...]
    hints: tuple[Field, ...]
    """The motion into the first references, of pictures halved `hint_shift` times."""
    hint_count: int
    hint_shift: int
    prices: Span[Float32]
    """For each root, the cost of a squared error of one in luma."""


class Coded(Struct):
    """The luma or the chroma of a trial. Planes lie BLOCK_ROOM apart, by their number."""

    samples: Samples = zeros(3 * BLOCK_ROOM)
    levels: Samples = zeros(3 * BLOCK_ROOM)
    cost: float
    rate: int
    """The part of the cost that is bits."""


class Trial(Struct):
    """One way to code a block."""

    block: Span[Block] = zeros()
    luma: Coded = zeros()
    chroma: Coded = zeros()
    cost: float
    rate: int


class Node(Struct):
    """What is kept for the node at one depth while its children are searched."""

    best: Trial = zeros()
    vectors: Span[int] = zeros(MOST_REFERENCES)
    halvings: int
    kept: Coded = zeros()
    kept_cells: Span[Block] = zeros((ROOT // CELL) ** 2)
    """The best split so far."""


class Searcher(Struct):
    work: Worker = zeros()
    effort: Effort
    target: Target
    source: Samples = zeros(3 * BLOCK_ROOM)
    is_guessing: int
    price: float
    rough_price: float
    """The cost of a Hadamard error of one."""

    nodes: tuple[Node, ...] = zeros(DEPTHS + 1)
    trial: Trial = zeros()
    spare: Trial = zeros()
    level_search: LevelSearch = zeros()
    search: Search = zeros()
    predictions: Samples = zeros(3 * BLOCK_ROOM)
    spare_predictions: Samples = zeros(3 * BLOCK_ROOM)
    rough_costs: Span[Float32] = zeros(MODES)
    motions: Span[int] = zeros(CANDIDATES + 2)
    reference_errors: Span[int] = zeros(MOST_REFERENCES)
    reference_costs: Span[int] = zeros(MOST_REFERENCES)

    def __init__(self, effort: Effort) -> None:
        super().__init__(effort=effort)
        self.level_search.work = self.work


@inline
def source_of(searcher: Searcher, block: Block, plane: int) -> Samples:
    return searcher.source + offset_in_root(searcher.work.canvas, block, plane)


@inline
def may_have_residual(searcher: Searcher, block: Block) -> bool:
    return max(block.width, block.height) <= searcher.effort.largest_residual


@inline
def cheapest(costs: Span[Float32], count: int) -> int:
    best, least = 0, costs[0]
    for i in range(1, count):
        best, least = (i, costs[i]) if costs[i] < least else (best, least)
    return best
