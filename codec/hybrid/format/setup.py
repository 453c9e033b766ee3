"""The memory that a stream's frames are coded in.

It is set up in two steps. What does not depend on the frame's size is plain Python, and a
standalone decoder carries the result. The rest is `dual`, so that it can run there as well.
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM
from codec.dsp.plane import MARGIN, Plane
from codec.frame import Planes, VideoFormat
from codec.hybrid.format.block import CELL, MOST_REFERENCES, ROOT, Block
from codec.hybrid.format.canvas import Canvas, Grain, Picture, size_planes
from codec.hybrid.format.filters.chain import add_filters, allocate_filters
from codec.hybrid.format.grain import GRAIN, KNOTS, noise_fields
from codec.hybrid.format.residual.quantizers import OwnKernels, choose_quantizer
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.kernels import allocate, dual

HALVED_MARGIN = MARGIN - ROOT // 2
LAYOUTS = {"gray": (1, 0, 0), "420": (3, 1, 1), "422": (3, 1, 0), "444": (3, 0, 0)}
"""How many planes each has, and how many times chroma is halved across and down."""


def chroma_shifts_of(format: VideoFormat) -> tuple[int, int]:
    return LAYOUTS[format.layout][1:]


def unsized_canvas(tools: int) -> Canvas:
    """It also serves a stream with only some of these tools."""
    offsets = np.array([0, USUAL_CHROMA_OFFSET, USUAL_CHROMA_OFFSET], np.int64)
    canvas = Canvas(tools=tools, qp_offsets=offsets, references=(Picture(),) * MOST_REFERENCES)
    canvas.grain = Grain(strengths=np.zeros(KNOTS, np.int64))
    add_filters(canvas)
    return canvas


@dual
def measure(canvas: Canvas, width: int, height: int, planes: int, across: int, down: int) -> None:
    canvas.output_width, canvas.output_height = width, height
    canvas.width, canvas.height = (width + CELL - 1) & -CELL, (height + CELL - 1) & -CELL
    canvas.columns, canvas.rows = (width + ROOT - 1) // ROOT, (height + ROOT - 1) // ROOT
    canvas.plane_count, canvas.chroma_shift_x, canvas.chroma_shift_y = planes, across, down
    canvas.cell_stride = canvas.width // CELL + 2


@dual
def complete_canvas(canvas: Canvas) -> None:
    """Set up all that follows from its measures and its tools."""
    roots = canvas.rows * canvas.columns
    canvas.levels = allocate(np.int16, roots * canvas.plane_count * BLOCK_ROOM)
    canvas.backlog = allocate(np.int16, roots * canvas.plane_count * BLOCK_ROOM * 9 // 8)
    canvas.root_qps = allocate(np.int16, (canvas.rows, canvas.columns))
    canvas.order = allocate(np.int32, canvas.width * canvas.height // (CELL * CELL))
    if canvas.tools & GRAIN:
        canvas.grain.fields = noise_fields()
    choose_quantizer(canvas)
    allocate_filters(canvas)


@dual
def size_picture(picture: Picture, canvas: Canvas) -> None:
    size_planes(picture.planes, canvas, MARGIN, HALVED_MARGIN)
    count = (canvas.height // CELL + 2) * canvas.cell_stride
    picture.cells = allocate(Block, count) + (canvas.cell_stride + 1)


def blank_canvas(format: VideoFormat, tools: int, own: OwnKernels | None = None) -> Canvas:
    canvas = unsized_canvas(tools)
    canvas.bit_depth = format.bit_depth
    if own:
        canvas.own_choose, canvas.own_code = own
    measure(canvas, format.width, format.height, *LAYOUTS[format.layout])
    complete_canvas(canvas)
    return canvas


def blank_planes(format: VideoFormat) -> tuple[Plane, ...]:
    """Like those of a picture."""
    canvas, planes = Canvas(), tuple(Plane() for _ in format.plane_shapes)
    measure(canvas, format.width, format.height, *LAYOUTS[format.layout])
    size_planes(planes, canvas, MARGIN, HALVED_MARGIN)
    return planes


def new_output(canvas: Canvas, format: VideoFormat) -> Planes:
    """The planes that `finish_band` will fill."""
    shapes = format.plane_shapes
    samples = np.empty(sum(height * width for height, width in shapes), format.dtype)
    setattr(canvas, "output_bytes" if format.bit_depth == 8 else "output_words", samples)
    planes = []
    for height, width in shapes:
        planes.append(samples[: height * width].reshape(height, width))
        samples = samples[height * width :]
    return tuple(planes)
