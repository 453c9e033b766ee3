"""What the search keeps while it works on one root."""

import numpy as np

from codec.bits.range_coder import BIT, ESTIMATING, RangeCoder, new_contexts, writer
from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.dsp.plane import Plane
from codec.hybrid.encoder.quantizers.state import LevelSearch
from codec.hybrid.encoder.screen.painting import Painter
from codec.hybrid.encoder.screen.scene import Scene
from codec.hybrid.encoder.search.predictions import Predictions, prediction_of
from codec.hybrid.format.block import MOST_REFERENCES, ROOT_BITS, ROOT_CELLS, Block, luma_area
from codec.hybrid.format.contexts import context_count
from codec.hybrid.format.fine_qp import ZONE, lies_in_a_zone
from codec.hybrid.format.intra.prediction import MODES
from codec.hybrid.format.partition import DEPTHS
from codec.hybrid.format.sequence import Sequence, offset_in_root
from codec.hybrid.format.worker import CANDIDATES, Worker
from codec.kernels import Float32, Int16, Span, Struct, inline, inner, zeros
from codec.motion.field import Field
from codec.motion.fractions import Refiner
from codec.motion.search import Search

THOROUGH_TRIALS = 3
"""From so many `inter_trials`, rough costs include optical flow, and levels are priced exactly."""


class Effort(Struct):
    """How hard to search. The fields up to `wiener_samples` are options of `Hybrid`."""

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
    wide_references: int
    """How many references a wide block tries, the unsearched ones with a scaled vector."""
    tries_strips: int
    unit_mode_trials: int
    """How many modes are coded in full for a unit that may have its own."""
    rehearses: int
    """Whether rates follow the contexts as they adapt within the frame: see `prices`."""


class Target(Struct):
    """The frame to be coded, and what is known of it beforehand."""

    planes: tuple[Plane, ...]
    effort: Effort
    hints: tuple[Field, ...]
    """The look-ahead's motion into the first references, in pictures halved `hint_shift` times."""
    hint_count: int
    hint_shift: int
    prices: Span[Float32]
    """For each root, 1 / lambda: the cost of a squared error of one 10-bit value in luma."""
    zone_prices: Span[Float32]
    zone_qps: Span[Int16]
    """The price and the QP of each zone, in raster order, where zones have their own."""
    lead: int
    """The wavefront's lag: how many roots a row stays ahead of the next."""
    scene: Scene
    """Only set for a screen."""
    weights: Span[float]
    """For each plane, the weight of its squared errors against luma's."""


class Coded(Struct):
    """The luma or the chroma of a trial: its reconstruction and levels, BLOCK_ROOM for a plane."""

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
    """The best way to code the node as one block."""
    vectors: Span[int] = zeros(MOST_REFERENCES)
    """The best vector into each reference, which its children start from."""
    budget: float
    """The cost above which its parent has no use for it."""
    halvings: int
    """Its depth in the binary tree: see `_halvings`."""
    is_settled: int
    """Whether it is a part of a screen that a reference has already, so that no split is tried."""
    kept: Coded = zeros()
    kept_cells: Span[Block] = zeros(ROOT_CELLS * ROOT_CELLS)
    """The samples, levels and blocks of the best split so far, while another split is tried."""


class CachedRefiner(Refiner):
    """The search for one vector's fraction, with the searcher's predictions and range coder."""

    work: Worker
    known: Predictions
    reference: int
    is_guessing: int


class Searcher(Struct):
    """One thread's state. Its worker's range coder only estimates."""

    work: Worker = zeros()
    effort: Effort
    target: Target
    source: Samples = zeros(3 * BLOCK_ROOM)
    """The root's source samples, with BLOCK_ROOM for each plane."""
    is_guessing: int
    """Whether residuals are only guessed at for now. `second_pass` then chooses their levels."""
    is_on_screen: int
    """Whether the root at hand is worth the tools for screens."""
    painter: Painter = zeros()
    rehearsal: RangeCoder
    """A writer that keeps no bytes, and only adapts contexts: see `prices`."""
    unpriced_bits: int
    """How many bits have been rehearsed since the tables of rates were last made."""
    price: float
    """1 / lambda at the block at hand, as in `Target.prices`."""
    rough_price: float
    """The cost of a SATD of one. As in HM, SATD is weighed against bits by the root of lambda."""

    nodes: tuple[Node, ...] = zeros(DEPTHS + 1)
    trial: Trial = zeros()
    spare: Trial = zeros()
    """The trial under way, and a variant of it. A winner changes places, and is not copied."""
    level_search: LevelSearch = zeros()
    search: Search = zeros()
    refiner: CachedRefiner = zeros()
    known: Predictions = zeros()
    predictions: Samples = zeros(3 * BLOCK_ROOM)
    """The three planes of the inter prediction at hand, BLOCK_ROOM apart."""
    rough_costs: Span[Float32] = zeros(MODES)
    """The rough cost of each intra mode, or of each of `motions`."""
    motions: Span[int] = zeros(CANDIDATES + 2)
    """The merge candidates, and then the best motions of one and of two hypotheses."""
    reference_errors: Span[int] = zeros(MOST_REFERENCES)
    reference_costs: Span[float] = zeros(MOST_REFERENCES)
    """For each reference, the SATD and the rough cost of its best vector."""

    def __init__(self, sequence: Sequence, effort: Effort) -> None:
        super().__init__(effort=effort)
        self.work.sequence = sequence
        self.level_search.work = self.painter.work = self.work
        self.refiner.update(work=self.work, known=self.known)
        self.work.coder = RangeCoder(mode=ESTIMATING, costs=np.zeros(2 * context_count(), np.int16))
        self.rehearsal = writer(new_contexts(context_count()), 0)


@inline
def source_of(searcher: Searcher, block: Block, plane: int) -> Samples:
    return searcher.source + offset_in_root(searcher.work.sequence, block, plane)


@inline
def may_have_residual(searcher: Searcher, block: Block) -> bool:
    """A block larger than `largest_residual` is only tried with a merge candidate, as SKIP."""
    return (
        searcher.is_on_screen != 0
        or max(block.width, block.height) <= searcher.effort.largest_residual
    )


@inline
def cheapest(costs: Span[Float32], count: int) -> int:
    """The index of the least cost."""
    best, least = 0, costs[0]
    for i in range(1, count):
        best, least = (i, costs[i]) if costs[i] < least else (best, least)
    return best


@inline
def predicted(searcher: Searcher, block: Block, hypothesis: int) -> Samples:
    """A block's luma prediction by one hypothesis, through the cache."""
    return prediction_of(searcher.known, searcher.work, luma_area(block), hypothesis)


@inline
def price_of(searcher: Searcher, plane: int) -> float:
    return searcher.price * searcher.target.weights[plane]


@inner
def set_lambda_and_qp(searcher: Searcher, block: Block) -> None:
    """Take up the prices of the block's root or zone, and give the block the QP there."""
    canvas, target = searcher.work.canvas, searcher.target
    root = (block.y >> ROOT_BITS) * canvas.sequence.columns + (block.x >> ROOT_BITS)
    searcher.price, block.qp = target.prices[root], canvas.root_qps[root]
    if lies_in_a_zone(canvas, block):
        zone = block.y // ZONE * 2 * canvas.sequence.columns + block.x // ZONE
        searcher.price, block.qp = target.zone_prices[zone], target.zone_qps[zone]
    searcher.rough_price = (searcher.price * BIT) ** 0.5
    searcher.search.bit_price = int(BIT / searcher.rough_price + 0.5)
