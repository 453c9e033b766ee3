"""The state of one frame while it is coded, and what remains of it as a reference."""

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, shrunk
from codec.dsp.plane import Plane, allocate_planes
from codec.hybrid.format.block import CELL_BITS, MOST_REFERENCES, ROOT, ROOT_BITS, Block, luma_area
from codec.kernels import Int16, Int32, Span, Struct, UInt8, UInt16, dual, inline, inner, zeros


class Picture(Struct):
    """A finished frame, for later frames to predict from."""

    planes: tuple[Plane, ...] = zeros(3)
    cells: Span[Block]
    """For each 8x8 cell a copy of the block that covers it, inside a border of OUTSIDE."""
    distances: Span[Int16] = zeros(MOST_REFERENCES)
    """How many frames before this one each of its references is shown."""
    ready: Span[int] = zeros()
    """How many luma rows are finished."""
    rows_read: Span[int] = zeros()
    """How many rows of roots the decoder has the blocks of."""
    order: int
    """Its place in display order, where its key frame's is 0."""
    layer: int
    is_screen: int
    lives: int
    """It may be referred to until so many more frames of its layer have come."""
    holders: int
    """How many frames under way, or checkpoints of the encoder, need it all the same."""


class LoopFilter(Struct):
    """What every loop filter's state starts with. One that is not in place owns its source."""

    source: tuple[Plane, ...] = zeros(3)
    target: tuple[Plane, ...]
    rows_before: int
    rows_after: int
    """How many luma rows its source and its result are behind the reconstruction."""


class Grain(Struct):
    fields: Samples
    coarseness: int
    seed: int
    strengths: Span[int]


class Canvas(Struct):
    tools: int
    quantizer: int
    """Its place in `QUANTIZERS`."""
    own_choose: int
    own_code: int
    """The addresses of the kernels of a user's quantizer."""
    width: int
    height: int
    """The frame's size, rounded up to whole cells."""
    columns: int
    rows: int
    """How many roots there are across and down."""
    plane_count: int
    chroma_shift_x: int
    chroma_shift_y: int
    cell_stride: int
    planes: tuple[Plane, ...]
    """The reconstruction, on which the first loop filter works."""
    filters: tuple[LoopFilter, ...]
    resting: int
    """The flags of those that would change nothing in this frame, and are passed by."""
    levels: Span[Int16]
    """Paint, and the encoder's quantized residuals: for each root and plane a scratch block."""
    backlog: Span[Int16]
    backlog_place: int
    """The decoder's quantized residuals."""
    root_qps: Span[Int16]
    order: Span[Int32]
    """The first cell of each block that has been read, in coding order."""
    block_count: int

    output_width: int
    output_height: int
    bit_depth: int
    output_bytes: Span[UInt8]
    output_words: Span[UInt16]
    """The frame's planes one after another, in whichever of the two suits its bit depth."""

    is_kept: int
    qp: int
    prior: int
    is_heir: int
    turn: int
    """Its place in the line for its contexts."""
    qp_offsets: Span[int]
    """Of each plane."""
    deblocking_offset: int
    """What the deblocking filter adds to the QP that it judges edges by."""
    varies_qp: int
    varies_finely: int
    is_fading: int
    fades: Span[int] = zeros(MOST_REFERENCES * 3 * 2)
    is_screen: int
    repeated: int
    """The reference that the frame merely shows again, if any."""
    grain: Grain
    picture: Picture
    cells: Span[Block]
    references: tuple[Picture, ...]
    """Only kernels see which they are."""
    reference_count: int


@dual
def size_planes(planes: tuple[Plane, ...], canvas: Canvas, margin: int, halved_margin: int) -> None:
    """Give blank planes the canvas's sizes, and memory."""
    for index in range(canvas.plane_count):
        plane = planes[index]
        across, down = (canvas.chroma_shift_x, canvas.chroma_shift_y) if index else (0, 0)
        plane.width, plane.height = canvas.width >> across, canvas.height >> down
        plane.margin = halved_margin if across and down else margin
    allocate_planes(planes, canvas.plane_count)


@inline
def uses(canvas: Canvas, tool: int) -> bool:
    return canvas.tools & tool != 0


@inline
def cell_index(canvas: Canvas, x: int, y: int) -> int:
    return (y >> CELL_BITS) * canvas.cell_stride + (x >> CELL_BITS)


@inline
def block_at(canvas: Canvas, x: int, y: int) -> Block:
    """The block that covers a luma sample, which may lie up to one cell outside the frame."""
    return canvas.cells[cell_index(canvas, x, y)]


@inline
def shift_x(canvas: Canvas, plane: int) -> int:
    return canvas.chroma_shift_x if plane else 0


@inline
def shift_y(canvas: Canvas, plane: int) -> int:
    return canvas.chroma_shift_y if plane else 0


@inline
def area_in(canvas: Canvas, block: Block, plane: int) -> Area:
    return shrunk(luma_area(block), shift_x(canvas, plane), shift_y(canvas, plane))


@inner
def fill_cells(canvas: Canvas, block: Block) -> None:
    row = canvas.cells + cell_index(canvas, block.x, block.y)
    for _ in range(block.height >> CELL_BITS):
        for column in range(block.width >> CELL_BITS):
            row[column] = block
        row += canvas.cell_stride


@inline
def offset_in_root(canvas: Canvas, block: Block, plane: int) -> int:
    """Where a block lies in scratch memory that holds its root's planes one after another."""
    x = (block.x & (ROOT - 1)) >> shift_x(canvas, plane)
    y = (block.y & (ROOT - 1)) >> shift_y(canvas, plane)
    return plane * BLOCK_ROOM + y * STRIDE + x


@inline
def levels_of(canvas: Canvas, block: Block, plane: int) -> Samples:
    root = (block.y >> ROOT_BITS) * canvas.columns + (block.x >> ROOT_BITS)
    start = root * canvas.plane_count * BLOCK_ROOM
    return canvas.levels + (start + offset_in_root(canvas, block, plane))
