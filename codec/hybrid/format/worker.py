"""What one thread needs to code blocks: the frame, a range coder and scratch memory."""

import numpy as np

from bitstream.limits import MAX_SIDE
from codec.bits.range_coder import ESTIMATING, RangeCoder
from codec.dsp.blocks import BLOCK_ROOM, LANES, Samples
from codec.hybrid.format.backlog import Backlog
from codec.hybrid.format.block import Block
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import context_count, low_bits_by_context
from codec.hybrid.format.filters.network import Network
from codec.hybrid.format.inheritance import Turn
from codec.hybrid.format.inter.flow import Flow
from codec.hybrid.format.intra.edges import Edges
from codec.hybrid.format.partition import DEPTHS
from codec.hybrid.format.residual.coder import Group, LevelCoder
from codec.hybrid.format.residual.transform import Transformer
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.screen.palette import Palette
from codec.hybrid.format.sequence import Sequence
from codec.kernels import Int16, Span, zeros
from codec.kernels.crew import Pace
from codec.motion.interpolation import SCRATCH_ROOM

CANDIDATES = LIKELY_MODES = 6
"""The lengths of the merge list and of the list of most probable intra modes."""
BIT_KINDS = ("modes", "motion", "residual")
MODE_BITS, MOTION_BITS, RESIDUAL_BITS = range(3)


class Worker(LevelCoder):
    sequence: Sequence
    canvas: Canvas
    pace: Pace = zeros()
    """How it waits for other threads."""

    # Only the worker that writes or reads a frame uses these.
    turn: Turn = zeros()
    backlog: Backlog = zeros()
    spent: Span[int] = zeros(len(BIT_KINDS))
    """The frame's bits so far, by BIT_KINDS."""

    nodes: Span[Block] = zeros(DEPTHS + 1)
    """The path from the root to the node at hand."""
    zone_qps: Span[Int16] = zeros(4)
    """The QPs that the zones of the root at hand have sent, in raster order."""
    leaf: Span[Block] = zeros()
    """The block at hand."""
    unit: Unit = zeros()
    """The unit at hand."""
    candidates: Span[int] = zeros(CANDIDATES)
    candidate_count: int
    likely_modes: Span[Int16] = zeros(LIKELY_MODES)
    likely_unit_modes: Span[Int16] = zeros(LIKELY_MODES)
    """Those of the block, and those of a later unit that has a mode of its own."""
    group: Group = zeros()

    edges: Edges = zeros()
    transformer: Transformer = zeros()
    prediction: Samples = zeros(BLOCK_ROOM)
    second_prediction: Samples = zeros(BLOCK_ROOM)
    flow: Flow = zeros()
    palette: Palette = zeros()
    network: Network = zeros()
    shown_row: Samples = zeros(MAX_SIDE + LANES)
    """A row of luma with its grain or dither, before it is rounded."""
    is_ramp: Samples = zeros(MAX_SIDE + LANES)
    residual: Samples = zeros(BLOCK_ROOM)
    """The unit's residual or its coefficients, as transforms work in place."""
    scratch: Samples = zeros(SCRATCH_ROOM)
    """For interpolation's first pass."""

    def __init__(self) -> None:
        super().__init__(low_bits=low_bits_by_context())
        idle = RangeCoder(mode=ESTIMATING, costs=np.zeros(2 * context_count(), np.int16))
        self.group.update(low_bits=self.low_bits, nearby=self.nearby, idle=idle)

    def attach(self, canvas: Canvas, coder: RangeCoder) -> None:
        self.update(sequence=canvas.sequence, canvas=canvas, coder=coder)
        self.spent.array[:] = 0
