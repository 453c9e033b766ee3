"""Intra predictions fade into the edges that they do not start from, as with H.266's PDPC."""

from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clip
from codec.kernels import bit_length, inline, inner, table
from codec.kernels.vectors import load, scaled, store

# An edge's weight in 65536ths, by `_reach` and by the distance from the edge: a half at first.
FADES = table([[32767 >> (2 * x >> reach) & -512 for x in range(STRIDE)] for reach in range(3)])


@inline
def _reach(area: Area) -> int:
    """From 0 for small units to 2 for large ones, whose weights fall more slowly (nScale)."""
    return (bit_length(area.width * area.height) - 3) >> 2


@inner
def blend_both_edges(target: Samples, above: Samples, left: Samples, area: Area) -> None:
    """Blend a planar or flat prediction with the samples above it and to its left."""
    fades = FADES + _reach(area) * STRIDE
    for x in range(0, area.width, LANES):
        top, from_left = load(above + (x + 1), LANES), load(fades + x, LANES)
        for y in range(area.height):
            row = load(target + (y * STRIDE + x), LANES)
            row += scaled(left[y + 1] - row, from_left) + scaled(top - row, fades[y])
            store(target + (y * STRIDE + x), clip(row))


@inner
def blend_side(target: Samples, side: Samples, area: Area, slope: int) -> None:
    """Blend a directional prediction with the side edge, where the direction extended meets that.

    `slope` is in 32nds. At 0 they never meet, so the side's change from the corner is added
    instead.
    """
    fades = FADES + _reach(area) * STRIDE
    if slope == 0:
        for y in range(area.height):
            change = scaled(load(fades, LANES), side[y + 1] - side[0])
            store(target + y * STRIDE, clip(load(target + y * STRIDE, LANES) + change))
        return
    for x in range(min(area.width, 3 << _reach(area))):
        drop, fade = ((x + 1) * 32 + (slope >> 1)) // slope, fades[x]
        if drop > area.width:
            break
        for y in range(area.height):
            at = y * STRIDE + x
            target[at] += (side[y + drop + 1] - target[at]) * fade >> 16
