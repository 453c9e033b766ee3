"""A unit (the field's TU): a rectangle of one plane that has one transform."""

from codec.dsp.blocks import Area
from codec.kernels import Struct, inline

U_UNIT = 4
"""A block's units are numbered as the bits of `Block.coded`: up to four of luma, then U and V."""


class Unit(Struct):
    plane: int
    intra: int
    x: int
    y: int
    width: int
    height: int
    offset: int
    """Where it lies in its block's scratch memory."""
    above_right: int
    below_left: int
    across: int
    down: int
    """The transform's bases."""
    is_weighted: int
    scale: int
    """Its QP, less what the transform's scaling for its size takes away."""
    columns: int
    rows: int
    """Of its levels, as far as the last coded group each way."""


@inline
def unit_area(unit: Unit) -> Area:
    return Area(unit.x, unit.y, unit.width, unit.height)
