"""The memory that a stream's frames are coded in.

It is set up in two steps. What does not depend on the frame's size is plain Python, and a
standalone decoder carries the result. The rest is `dual`, so that it can run there as well.
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM
from codec.dsp.plane import MARGIN, Plane
from codec.frame import Planes, VideoFormat
from codec.hybrid.format.block import CELL, MOST_REFERENCES, ROOT, Block
from codec.hybrid.format.canvas import Canvas, Grain, Picture
from codec.hybrid.format.filters.chain import add_filters, allocate_filters
from codec.hybrid.format.grain import KNOTS, noise_fields
from codec.hybrid.format.residual.quantizers import OwnKernels, choose_quantizer
from codec.hybrid.format.sequence import Sequence, set_sizes, size_planes
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.hybrid.tools import DEEP_FILTER, GRAIN
from codec.kernels import allocate, dual

HALVED_MARGIN = MARGIN - ROOT // 2
"""The padding around 4:2:0 chroma, whose largest block is half a root."""
LAYOUTS = {"gray": (1, 0, 0), "420": (3, 1, 1), "422": (3, 1, 0), "444": (3, 0, 0)}
"""How many planes each has, and how many times chroma is halved across and down."""


def chroma_shifts_of(format: VideoFormat) -> tuple[int, int]:
    return LAYOUTS[format.layout][1:]


def sequence_of(format: VideoFormat, tools: int, own: OwnKernels | None = None) -> Sequence:
    sequence = Sequence(tools=tools, bit_depth=format.bit_depth)

    if own:
        sequence.own_choose, sequence.own_code = own
    set_sizes(sequence, format.width, format.height, *LAYOUTS[format.layout])
    choose_quantizer(sequence)
    return sequence


def unsized_canvas(sequence: Sequence) -> Canvas:
    """The first step. The canvas also serves a stream with only some of the sequence's tools."""
    offsets = np.array([0, USUAL_CHROMA_OFFSET, USUAL_CHROMA_OFFSET], np.int64)
    canvas = Canvas(sequence=sequence, qp_offsets=offsets)
    canvas.references = (Picture(),) * MOST_REFERENCES
    canvas.grain = Grain(strengths=np.zeros(KNOTS, np.int64))
    add_filters(canvas)
    return canvas


@dual
def complete_canvas(canvas: Canvas) -> None:
    """The second step: all that follows from the sequence's sizes and tools."""
    sequence = canvas.sequence
    roots = sequence.rows * sequence.columns
    canvas.levels = allocate(np.int16, roots * sequence.plane_count * BLOCK_ROOM)
    canvas.root_qps = allocate(np.int16, (sequence.rows, sequence.columns))
    if sequence.tools & GRAIN:
        canvas.grain.fields = noise_fields()
    allocate_filters(canvas)
    if sequence.tools & DEEP_FILTER:
        size_planes(canvas.prediction, sequence, 0, 0)


def blank_canvas(sequence: Sequence) -> Canvas:
    canvas = unsized_canvas(sequence)
    complete_canvas(canvas)
    return canvas


@dual
def size_picture(picture: Picture, sequence: Sequence) -> None:
    size_planes(picture.planes, sequence, MARGIN, HALVED_MARGIN)
    count = (sequence.height // CELL + 2) * sequence.cell_stride
    picture.cells = allocate(Block, count) + (sequence.cell_stride + 1)


def blank_planes(format: VideoFormat) -> tuple[Plane, ...]:
    """New planes with the size and the margins of a picture's."""
    planes = tuple(Plane() for _ in format.plane_shapes)
    size_planes(planes, sequence_of(format, 0), MARGIN, HALVED_MARGIN)
    return planes


def new_output(canvas: Canvas, format: VideoFormat) -> Planes:
    """Give the canvas fresh memory for the frame that is shown, which `finish_band` will fill."""
    shapes = format.plane_shapes
    samples = np.empty(sum(height * width for height, width in shapes), format.dtype)
    setattr(canvas, "output_bytes" if format.bit_depth == 8 else "output_words", samples)
    planes = []
    for height, width in shapes:
        planes.append(samples[: height * width].reshape(height, width))
        samples = samples[height * width :]
    return tuple(planes)
