"""What all frames of a stream share: their sizes and the coding tools, as in H.266's SPS."""

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, shrunk
from codec.dsp.plane import Plane, allocate_planes
from codec.hybrid.format.block import CELL, CELL_BITS, ROOT, Block, luma_area
from codec.kernels import Struct, dual, inline


class Sequence(Struct):
    """It is set up once, and never changes while frames are coded."""

    tools: int
    """The sum of the flags in `codec.hybrid.tools` that the stream uses."""
    quantizer: int
    """An index into `QUANTIZERS`."""
    step_offset: int
    """By how many QPs that quantizer's step is coarser than a block's QP says."""
    own_choose: int
    own_code: int
    """The addresses of the two kernels of a user's quantizer, or 0."""
    output_width: int
    output_height: int
    """The size that is shown, in luma samples."""
    width: int
    height: int
    """The size that is coded: the same, rounded up to whole cells."""
    columns: int
    rows: int
    """How many roots there are across and down."""
    cell_stride: int
    """The distance between rows of cells, which have a border of one cell on each side."""
    plane_count: int
    chroma_shift_x: int
    chroma_shift_y: int
    """1 where chroma has half of luma's samples in that direction, else 0."""
    bit_depth: int
    """The frames that go in and come out have 8 or 10 bits. In between, every sample has 14."""


@dual
def set_sizes(
    sequence: Sequence, width: int, height: int, planes: int, shift_x: int, shift_y: int
) -> None:
    sequence.output_width, sequence.output_height = width, height
    sequence.width, sequence.height = (width + CELL - 1) & -CELL, (height + CELL - 1) & -CELL
    sequence.columns, sequence.rows = (width + ROOT - 1) // ROOT, (height + ROOT - 1) // ROOT
    sequence.cell_stride, sequence.plane_count = sequence.width // CELL + 2, planes
    sequence.chroma_shift_x, sequence.chroma_shift_y = shift_x, shift_y


@inline
def uses(sequence: Sequence, tool: int) -> bool:
    return sequence.tools & tool != 0


@inline
def shift_x(sequence: Sequence, plane: int) -> int:
    return sequence.chroma_shift_x if plane else 0


@inline
def shift_y(sequence: Sequence, plane: int) -> int:
    return sequence.chroma_shift_y if plane else 0


@inline
def output_size(sequence: Sequence, plane: int) -> tuple[int, int]:
    """The width and height of the part of a plane that is shown."""
    across, down = shift_x(sequence, plane), shift_y(sequence, plane)
    return (sequence.output_width + across) >> across, (sequence.output_height + down) >> down


@inline
def cell_index(sequence: Sequence, x: int, y: int) -> int:
    """Where in `cells` the cell lies that holds the luma sample `x`, `y`."""
    return (y >> CELL_BITS) * sequence.cell_stride + (x >> CELL_BITS)


@inline
def area_in(sequence: Sequence, block: Block, plane: int) -> Area:
    """A block's place and size in the samples of one plane."""
    return shrunk(luma_area(block), shift_x(sequence, plane), shift_y(sequence, plane))


@inline
def offset_in_root(sequence: Sequence, block: Block, plane: int) -> int:
    """Where a block lies in scratch memory that holds its root's planes one after another."""
    x = (block.x & (ROOT - 1)) >> shift_x(sequence, plane)
    y = (block.y & (ROOT - 1)) >> shift_y(sequence, plane)
    return plane * BLOCK_ROOM + y * STRIDE + x


@dual
def size_planes(
    planes: tuple[Plane, ...], sequence: Sequence, margin: int, halved_margin: int
) -> None:
    """Give blank planes the coded size, and memory. `halved_margin` is for 4:2:0 chroma."""
    for index in range(sequence.plane_count):
        plane = planes[index]
        across, down = (sequence.chroma_shift_x, sequence.chroma_shift_y) if index else (0, 0)
        plane.width, plane.height = sequence.width >> across, sequence.height >> down
        plane.margin = halved_margin if across and down else margin
    allocate_planes(planes, sequence.plane_count)
