"""The state of one frame while it is coded, and what remains of it as a reference.

What belongs to the whole stream is in `Sequence`, and what belongs to a thread in `Worker`.
"""

from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.dsp.plane import Plane
from codec.hybrid.format.block import CELL_BITS, MOST_REFERENCES, ROOT_BITS, Block
from codec.hybrid.format.sequence import Sequence, cell_index, offset_in_root
from codec.kernels import Int16, Span, Struct, UInt8, UInt16, inline, inner, zeros


class Picture(Struct):
    """An entry of the decoded picture buffer: a frame's filtered samples, and its blocks."""

    planes: tuple[Plane, ...] = zeros(3)
    cells: Span[Block]
    """For each 8x8 cell a copy of the block that covers it, inside a border of OUTSIDE."""
    order: int
    """Its number in display order (the POC), where its key frame's is 0."""
    distances: Span[Int16] = zeros(MOST_REFERENCES)
    """For each reference, how many frames before this one it is shown; negative for later."""
    layer: int
    """Its temporal layer, from 0 to DISPOSABLE."""
    is_screen: int
    lives: int
    """It stays a reference until so many more frames of its layer have come; 0 if it is none. The
    background has FOR_GOOD added."""

    # How far it has got, for threads that work on other frames.
    ready: Span[int] = zeros()
    """How many luma rows are finished."""
    rows_read: Span[int] = zeros()
    """How many rows of roots the decoder has parsed."""
    holders: int
    """How many frames under way, or checkpoints of the encoder, keep its memory from reuse."""


class FilterState(Struct):
    """What every loop filter's state starts with."""

    source: tuple[Plane, ...] = zeros(3)
    """The filter's input planes. They are its own memory, unless it works in place."""
    target: tuple[Plane, ...]
    rows_before: int
    rows_after: int
    """How many luma rows its source and its target lag behind the reconstruction."""


class Grain(Struct):
    """A frame's film grain. `grain.py` has the units."""

    fields: Samples
    coarseness: int
    seed: int
    strengths: Span[int]


class Log(Struct):
    """What is kept of a frame for those who look inside. `log.py` sets it up."""

    blocks: Span[Block]
    """In coding order."""
    block_count: int
    predicted_count: int
    """How many of them have their prediction logged."""
    levels: tuple[Plane, ...]
    """Each unit's at the unit's place, lowest frequency at the upper left."""
    prediction: tuple[Plane, ...]
    unfiltered: tuple[Plane, ...]
    filtered: tuple[Plane, ...]
    """Three planes for each loop filter: its result."""


class Canvas(Struct):
    """A frame that is being coded. Its memory serves one frame after another."""

    sequence: Sequence

    # What the frame's header says.
    qp: int
    """From 0 to MOST_QP. Roots and zones may differ from it."""
    qp_offsets: Span[int]
    """For each plane, what it adds to a block's QP: 0 for luma, then the chroma QP offsets."""
    deblocking_offset: int
    """What the deblocking filter adds to the QP that it judges edges by."""
    varies_qp: int
    varies_finely: int
    """Whether roots, and whether zones, send QPs of their own."""
    is_fading: int
    fades: Span[int] = zeros(MOST_REFERENCES * 3 * 2)
    """For each reference and plane, the gain and the offset of weighted prediction."""
    grain: Grain
    is_screen: int
    """Whether the frame has the tools for screens: palette mode and intra block copy."""
    repeated: int
    """The reference that the frame merely shows again, or NO_REPEAT."""
    forerunners: int
    """How many frames since the key frame, with it, this one may depend on."""
    is_kept: int
    """Whether later frames may refer to it."""
    is_background: int
    """Whether it becomes the background: a picture that is kept until another takes its place."""
    references: tuple[Picture, ...]
    """The reference list. Kernels fill it in, so Python does not see which pictures it holds."""
    reference_count: int
    background: int
    """The index of the reference that is the background, or -1."""

    # Its blocks.
    root_qps: Span[Int16]
    """For each root, in raster order."""
    cells: Span[Block]
    """The same as `picture.cells`."""
    levels: Span[Int16]
    """A scratch block for each root and plane: palette colours, and in the encoder levels too."""

    # Its samples, in the order of their making.
    planes: tuple[Plane, ...]
    """Prediction plus residual. The first loop filter works on these."""
    filters: tuple[FilterState, ...]
    prediction: tuple[Plane, ...] = zeros(3)
    """Only its luma, and only in frames where the deep network runs."""
    resting: int
    """The flags of the loop filters that would change nothing in this frame, and are skipped."""
    picture: Picture
    output_bytes: Span[UInt8]
    output_words: Span[UInt16]
    """The shown planes one after another, in whichever of the two suits the bit depth."""

    is_logged: int
    log: Log


@inline
def block_at(canvas: Canvas, x: int, y: int) -> Block:
    """The block that covers a luma sample, which may lie up to one cell outside the frame."""
    return canvas.cells[cell_index(canvas.sequence, x, y)]


@inner
def fill_cells(canvas: Canvas, block: Block) -> None:
    """Copy a block into every cell that it covers, where its neighbours will look for it."""
    row = canvas.cells + cell_index(canvas.sequence, block.x, block.y)
    stride = canvas.sequence.cell_stride
    for _ in range(block.height >> CELL_BITS):
        for column in range(block.width >> CELL_BITS):
            row[column] = block
        row += stride


@inline
def levels_of(canvas: Canvas, block: Block, plane: int) -> Samples:
    """A block's part of `canvas.levels`, whose rows lie STRIDE apart."""
    sequence = canvas.sequence
    root = (block.y >> ROOT_BITS) * sequence.columns + (block.x >> ROOT_BITS)
    start = root * sequence.plane_count * BLOCK_ROOM
    return canvas.levels + (start + offset_in_root(sequence, block, plane))
