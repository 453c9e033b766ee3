"""What the search keeps while it works on one root."""

import numpy as np

from codec.bits.range_coder import BIT, ESTIMATING, RangeCoder, new_contexts, writer
from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.dsp.plane import Plane
from codec.hybrid.encoder.quantizers.state import LevelSearch
from codec.hybrid.encoder.screen.painting import Painter
from codec.hybrid.encoder.screen.scene import Scene
from codec.hybrid.encoder.search.predictions import Predictions, prediction_of
from codec.hybrid.format.block import CELL, MOST_REFERENCES, ROOT, ROOT_BITS, Block
from codec.hybrid.format.contexts import context_count
from codec.hybrid.format.fine_qp import ZONE, lies_in_a_zone
from codec.hybrid.format.intra.prediction import MODES
from codec.hybrid.format.partition import DEPTHS
from codec.hybrid.format.sequence import Sequence, offset_in_root
from codec.hybrid.format.worker import CANDIDATES, Worker
from codec.kernels import Float32, Int16, Span, Struct, inline, inner, zeros
from codec.motion.field import Field
from codec.motion.search import Search
from codec.motion.slopes import Slopes

THOROUGH_TRIALS = 3
"""With so many trials there is time for optical flow in rough costs, and to count bits exactly."""


class Effort(Struct):
    """How hard to search. All fields but the last are options of `Hybrid`."""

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
    quick_wiener: int


class Target(Struct):
    """The frame to be coded, and what is known of it beforehand."""

    planes: tuple[Plane, ...]
    hints: tuple[Field, ...]
    """The motion into the first references, of pictures halved `hint_shift` times."""
    hint_count: int
    hint_shift: int
    prices: Span[Float32]
    """For each root, the cost of a squared error of one in luma."""
    zone_prices: Span[Float32]
    zone_qps: Span[Int16]
    lead: int
    """How many roots a row stays ahead of the next."""
    scene: Scene
    """Only of a screen."""
    weights: Span[float]
    """What that of each plane counts for."""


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
    is_settled: int
    """Whether it is as a reference has it, so that no split is tried."""
    kept: Coded = zeros()
    kept_cells: Span[Block] = zeros((ROOT // CELL) ** 2)
    """The best split so far."""


class Aim(Struct):
    """The search for one vector's fraction."""

    wanted: Samples
    reference: int
    expected: int
    other_expected: int
    price: float
    """The cost of a Hadamard error of one."""
    vector: int
    cost: float
    error: int
    slopes: Slopes = zeros()
    """Of the prediction by `vector`."""
    next: int
    promise: float
    refused: int


class Searcher(Struct):
    work: Worker = zeros()
    effort: Effort
    target: Target
    source: Samples = zeros(3 * BLOCK_ROOM)
    is_guessing: int
    is_on_screen: int
    """Whether the root at hand is worth the tools for screens."""
    painter: Painter = zeros()
    rehearsal: RangeCoder
    unpriced_bits: int
    price: float
    rough_price: float
    """The cost of a Hadamard error of one."""

    nodes: tuple[Node, ...] = zeros(DEPTHS + 1)
    trial: Trial = zeros()
    spare: Trial = zeros()
    level_search: LevelSearch = zeros()
    search: Search = zeros()
    aim: Aim = zeros()
    known: Predictions = zeros()
    predictions: Samples = zeros(3 * BLOCK_ROOM)
    rough_costs: Span[Float32] = zeros(MODES)
    motions: Span[int] = zeros(CANDIDATES + 2)
    reference_errors: Span[int] = zeros(MOST_REFERENCES)
    reference_costs: Span[float] = zeros(MOST_REFERENCES)

    def __init__(self, sequence: Sequence, effort: Effort) -> None:
        super().__init__(effort=effort)
        self.work.sequence = sequence
        self.level_search.work = self.painter.work = self.work
        self.work.coder = RangeCoder(mode=ESTIMATING, costs=np.zeros(2 * context_count(), np.int16))
        self.rehearsal = writer(new_contexts(context_count()), 0)


@inline
def source_of(searcher: Searcher, block: Block, plane: int) -> Samples:
    return searcher.source + offset_in_root(searcher.work.sequence, block, plane)


@inline
def may_have_residual(searcher: Searcher, block: Block) -> bool:
    return (
        searcher.is_on_screen != 0
        or max(block.width, block.height) <= searcher.effort.largest_residual
    )


@inline
def cheapest(costs: Span[Float32], count: int) -> int:
    best, least = 0, costs[0]
    for i in range(1, count):
        best, least = (i, costs[i]) if costs[i] < least else (best, least)
    return best


@inline
def predicted(searcher: Searcher, block: Block, hypothesis: int) -> Samples:
    return prediction_of(searcher.known, searcher.work, block, hypothesis)


@inline
def price_of(searcher: Searcher, plane: int) -> float:
    return searcher.price * searcher.target.weights[plane]


@inner
def turn_to(searcher: Searcher, block: Block) -> None:
    """Take up the price of errors where a block lies, and give it the QP there."""
    canvas, target = searcher.work.canvas, searcher.target
    root = (block.y >> ROOT_BITS) * canvas.sequence.columns + (block.x >> ROOT_BITS)
    searcher.price, block.qp = target.prices[root], canvas.root_qps[root]
    if lies_in_a_zone(canvas, block):
        zone = block.y // ZONE * 2 * canvas.sequence.columns + block.x // ZONE
        searcher.price, block.qp = target.zone_prices[zone], target.zone_qps[zone]
    searcher.rough_price = (searcher.price * BIT) ** 0.5
    searcher.search.bit_price = int(BIT / searcher.rough_price + 0.5)
