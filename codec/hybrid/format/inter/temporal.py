"""Motion taken from the same place in a reference, as with H.265's TMVP."""

from codec.hybrid.format.block import (
    ROOT,
    first_hypothesis,
    has_motion,
    hypothesis_of,
    motion_of,
    reference_in,
)
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.sequence import cell_index
from codec.kernels import inline, inner
from codec.kernels.intrinsics import prefetch
from codec.motion.vectors import vector_of, vector_x, vector_y

NO_MOTION = -1
SCALE_BITS = 8


@inline
def rescaled(vector: int, distance: int, wanted_distance: int) -> int:
    """Scale a vector that spans `distance` frames to one that spans `wanted_distance`."""
    if distance == wanted_distance:  # The usual case, and dividing is slow.
        return vector_of(vector_x(vector), vector_y(vector))
    factor, half = (wanted_distance << SCALE_BITS) // distance, 1 << (SCALE_BITS - 1)
    x, y = vector_x(vector) * factor + half, vector_y(vector) * factor + half
    return vector_of(x >> SCALE_BITS, y >> SCALE_BITS)


@inline
def second_reference(canvas: Canvas) -> int:
    """The index of the collocated picture: 1 if that reference is shown later, and else 0."""
    return 1 if canvas.reference_count > 1 and canvas.picture.distances[1] < 0 else 0


@inner
def temporal_motion(canvas: Canvas, x: int, y: int) -> int:
    """The collocated picture's motion at a luma sample, scaled to this frame, or NO_MOTION."""
    second = second_reference(canvas)
    collocated, distances = canvas.references[second], canvas.picture.distances
    there = collocated.cells[cell_index(canvas.sequence, x, y)]
    prefetch(collocated.cells + cell_index(canvas.sequence, x + ROOT, y))
    if not has_motion(there):
        return NO_MOTION
    hypothesis = first_hypothesis(there.motion)
    distance = collocated.distances[reference_in(hypothesis)]
    backwards = hypothesis_of(rescaled(hypothesis, distance, distances[0]), 0)
    forwards = hypothesis_of(rescaled(hypothesis, distance, distances[second]), second)
    return motion_of(backwards, forwards)
