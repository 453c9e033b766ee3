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


@inline
def rescaled(vector: int, distance: int, wanted_distance: int) -> int:
    """The same velocity over another number of frames."""
    if distance == wanted_distance:  # The usual case, and dividing is slow.
        return vector_of(vector_x(vector), vector_y(vector))
    factor = (wanted_distance << 8) // distance
    return vector_of((vector_x(vector) * factor + 128) >> 8, (vector_y(vector) * factor + 128) >> 8)


@inline
def second_reference(canvas: Canvas) -> int:
    """The reference shown after this frame if there is one, and else the first."""
    return 1 if canvas.reference_count > 1 and canvas.picture.distances[1] < 0 else 0


@inner
def temporal_motion(canvas: Canvas, x: int, y: int) -> int:
    """The motion that a reference has at a luma sample, scaled to this frame, or NO_MOTION."""
    second = second_reference(canvas)
    earlier, distances = canvas.references[second], canvas.picture.distances
    there = earlier.cells[cell_index(canvas.sequence, x, y)]
    prefetch(earlier.cells + cell_index(canvas.sequence, x + ROOT, y))
    if not has_motion(there):
        return NO_MOTION
    hypothesis = first_hypothesis(there.motion)
    distance = earlier.distances[reference_in(hypothesis)]
    backwards = hypothesis_of(rescaled(hypothesis, distance, distances[0]), 0)
    forwards = hypothesis_of(rescaled(hypothesis, distance, distances[second]), second)
    return motion_of(backwards, forwards)
