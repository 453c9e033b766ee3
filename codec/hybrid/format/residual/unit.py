"""A unit (the field's TU): a rectangle of one plane that has one transform."""

from codec.dsp.blocks import Area
from codec.kernels import Struct, inline

SMALLEST_SIDE = 4
U_UNIT = 4
"""A block's units are numbered as the bits of `Block.coded`: up to four of luma, then U and V."""


class Unit(Struct):
    plane: int
    intra: int
    intra_mode: int
    """Chroma has that of its block's first luma unit."""
    x: int
    y: int
    width: int
    height: int
    """In the samples of its own plane."""
    offset: int
    """Where it starts in a scratch block that holds its whole block."""
    above_right: int
    below_left: int
    """Whether those neighbouring samples are available, as in `Block`."""
    across: int
    down: int
    """The horizontal and the vertical transform, as indices into FAMILIES."""
    is_weighted: int
    """Whether its steps follow the quantization matrix."""
    scale: int
    """Its index into HALF_STEPS: the QP, corrected for the transform's gain at this size."""
    columns: int
    rows: int
    """How far its coded groups reach, in levels. All beyond are zero, and are not transformed."""


@inline
def unit_area(unit: Unit) -> Area:
    return Area(unit.x, unit.y, unit.width, unit.height)
