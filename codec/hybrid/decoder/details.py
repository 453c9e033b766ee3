"""Every choice in a frame that has been read, for the browser's inspector."""

from codec.dsp.blocks import Samples
from codec.hybrid.format.backlog import take_levels
from codec.hybrid.format.block import (
    LUMA_BITS,
    Block,
    first_hypothesis,
    has_motion,
    is_copy,
    is_intra,
    is_painted,
    reference_in,
    second_hypothesis,
)
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.residual.e16 import DENSE
from codec.hybrid.format.residual.layout import luma_units
from codec.hybrid.format.residual.magnitudes import GROUP, GROUP_SIDE
from codec.hybrid.format.residual.pattern import place_unit
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.sequence import Sequence, output_size
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import LATTICE, TRELLIS_CODING
from codec.kernels import Int32, Span, Struct, UInt8, bit_length, inline, inner
from codec.motion.vectors import vector_x, vector_y

GAIN_CLASSES = ("zero", "sparse", "whole", "half", "trellis")
ZERO, SPARSE, WHOLE, HALF, ON_TRELLIS = range(len(GAIN_CLASSES))
NONE = -1


class Details(Struct):
    """What the inspector shows of a block, cropped to the frame. A field that it lacks is NONE."""

    x: Int32
    y: Int32
    width: Int32
    height: Int32
    kind: Int32
    qp: Int32
    bits: Int32
    intra_mode: Int32
    units: Int32
    unit_width: Int32
    unit_height: Int32
    across: Int32
    down: Int32
    hypotheses: Int32
    painted: Int32
    """A bit for each plane."""
    copy_x: Int32
    copy_y: Int32
    """In whole pixels. Both are 0 in a block that is no copy."""


class Motion(Struct):
    """One hypothesis: its vector in eighths of a pixel, and its reference's index and distance."""

    x: Int32
    y: Int32
    reference: Int32
    distance: Int32


@inner
def _describe_motion(motion: Motion, canvas: Canvas, hypothesis: int) -> None:
    motion.x, motion.y = vector_x(hypothesis), vector_y(hypothesis)
    motion.reference = reference_in(hypothesis)
    motion.distance = canvas.picture.distances[motion.reference]


@inner
def describe_block(details: Details, motions: Span[Motion], work: Worker, block: Block) -> None:
    canvas, unit = work.canvas, work.unit
    details.x, details.width = block.x, min(block.width, canvas.sequence.output_width - block.x)
    details.y, details.height = block.y, min(block.height, canvas.sequence.output_height - block.y)
    details.kind, details.qp, details.bits = block.kind, block.qp, block.bits
    place_unit(canvas, unit, block, 0)
    details.intra_mode = unit.intra_mode if is_intra(block) else NONE
    details.units, details.unit_width, details.unit_height = (
        luma_units(block),
        unit.width,
        unit.height,
    )
    is_transformed = block.coded & LUMA_BITS != 0 and not is_painted(block, 0)
    details.across = unit.across if is_transformed else NONE
    details.down = unit.down if is_transformed else NONE
    copy = block.motion if is_copy(block) else 0
    details.painted, details.copy_x, details.copy_y = block.painted, vector_x(copy), vector_y(copy)
    first, second = first_hypothesis(block.motion), second_hypothesis(block.motion)
    details.hypotheses = 1 + (first != second) if has_motion(block) else 0
    for index in range(details.hypotheses):
        _describe_motion(motions[index], canvas, second if index else first)


@inline
def gain_class(sequence: Sequence, group: Samples, pitch: int) -> int:
    """The index in GAIN_CLASSES of the 4x4 levels at `group`, whose rows lie `pitch` apart."""
    count = 0
    for place in range(1, GROUP):
        count += group[place // GROUP_SIDE * pitch + place % GROUP_SIDE] != 0
    if sequence.tools & TRELLIS_CODING:
        return ON_TRELLIS if count or group[0] else ZERO
    if group[0] & 1:
        return HALF
    if count >= DENSE and sequence.tools & LATTICE:
        return WHOLE
    return SPARSE if count or group[0] else ZERO


@inner
def group_counts(sequence: Sequence, plane: int) -> tuple[int, int]:
    """How many groups cover a plane of the frame, across and down."""
    width, height = output_size(sequence, plane)
    return (width + GROUP_SIDE - 1) // GROUP_SIDE, (height + GROUP_SIDE - 1) // GROUP_SIDE


@inline
def _classify_unit(classes: Span[UInt8], sequence: Sequence, unit: Unit, levels: Samples) -> None:
    columns, rows = group_counts(sequence, unit.plane)
    left, top = unit.x // GROUP_SIDE, unit.y // GROUP_SIDE
    for y in range(min(unit.rows // GROUP_SIDE, rows - top)):
        for x in range(min(unit.columns // GROUP_SIDE, columns - left)):
            group = levels + GROUP_SIDE * (y * unit.columns + x)
            classes[(top + y) * columns + left + x] = gain_class(sequence, group, unit.columns)


@inner
def classify_groups(classes: Span[UInt8], work: Worker, block: Block, plane: int) -> None:
    """Enter the gain classes of a block's coded groups in a map of the plane's groups.

    Levels come from the backlog, so blocks must come in coding order.
    """
    canvas, unit = work.canvas, work.unit
    for index in range(bit_length(block.coded)):
        place_unit(canvas, unit, block, index)
        if block.coded >> index & 1 and not is_painted(block, unit.plane):
            levels = take_levels(work.backlog, unit)
            if unit.plane == plane:
                _classify_unit(classes, canvas.sequence, unit, levels)
