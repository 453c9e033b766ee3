"""The motions that a block is likely to have, by its neighbours: H.265's merge list."""

from codec.hybrid.format.block import (
    Block,
    first_hypothesis,
    has_motion,
    hypothesis_of,
    is_skipped,
    motion_of,
    reference_in,
    second_hypothesis,
    vector_in,
)
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_unary
from codec.hybrid.format.inter.temporal import (
    NO_MOTION,
    rescaled,
    second_reference,
    temporal_motion,
)
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import CANDIDATES, Worker
from codec.hybrid.tools import TEMPORAL_CANDIDATES
from codec.kernels import inline, inner
from codec.motion.vectors import vector_of, vector_x, vector_y

CANDIDATE = contexts("CANDIDATE", 2, CANDIDATES - 1, frozen_row=111)
FAR = 24
"""How far to the left and above the two non-adjacent candidates lie, in luma samples."""


@inline
def _append(work: Worker, motion: int) -> None:
    """Add a motion to the list, unless that is full or has it already."""
    count = work.candidate_count
    for i in range(count):
        if work.candidates[i] == motion:
            return
    if count < CANDIDATES:
        work.candidates[count] = motion
        work.candidate_count = count + 1


@inline
def _append_neighbour(work: Worker, x: int, y: int) -> None:
    neighbour = block_at(work.canvas, x, y)
    if has_motion(neighbour):
        _append(work, neighbour.motion)


@inline
def _mean_hypothesis(one: int, other: int) -> int:
    """The mean of two hypotheses if they share a reference, and else the first."""
    if reference_in(one) != reference_in(other):
        return one
    x, y = vector_x(one) + vector_x(other), vector_y(one) + vector_y(other)
    return hypothesis_of(vector_of(x >> 1, y >> 1), reference_in(one))


@inline
def _pairwise_average(one: int, other: int) -> int:
    """H.266's candidate of that name, from two motions."""
    first = _mean_hypothesis(first_hypothesis(one), first_hypothesis(other))
    return motion_of(first, _mean_hypothesis(second_hypothesis(one), second_hypothesis(other)))


@inner
def list_candidates(work: Worker, block: Block) -> None:
    """Fill `work.candidates` with 1 to CANDIDATES different motions, the likeliest first.

    In H.265's terms the order is A1, B1, B0, A0, the temporal candidate and B2. Then come the
    pairwise average, two non-adjacent neighbours, and zero motion.
    """
    canvas, x, y = work.canvas, block.x, block.y
    right, bottom = x + block.width - 1, y + block.height - 1
    work.candidate_count = 0
    _append_neighbour(work, x - 1, bottom)
    _append_neighbour(work, right, y - 1)
    if block.above_right:
        _append_neighbour(work, right + 1, y - 1)
    if block.below_left:
        _append_neighbour(work, x - 1, bottom + 1)
    if uses(canvas.sequence, TEMPORAL_CANDIDATES):
        motion = temporal_motion(canvas, x + block.width // 2, y + block.height // 2)
        if motion != NO_MOTION:
            _append(work, motion)
    _append_neighbour(work, x - 1, y - 1)
    if work.candidate_count > 1:
        _append(work, _pairwise_average(work.candidates[0], work.candidates[1]))
    if x >= FAR:
        _append_neighbour(work, x - FAR, y)
    if y >= FAR:
        _append_neighbour(work, x, y - FAR)
    _append(work, motion_of(0, hypothesis_of(0, second_reference(canvas))))
    _append(work, 0)


@inner
def expected_vector(work: Worker, reference: int, choice: int) -> int:
    """The motion vector predictor into `reference`, from merge candidate `choice`, 0 or 1.

    A vector into another reference is scaled by the distances.
    """
    if choice >= work.candidate_count:
        return 0
    motion, distances = work.candidates[choice], work.canvas.picture.distances
    hypothesis = second_hypothesis(motion)
    if reference_in(hypothesis) != reference:
        hypothesis = first_hypothesis(motion)
    if reference_in(hypothesis) == reference:
        return vector_in(hypothesis)
    return rescaled(hypothesis, distances[reference_in(hypothesis)], distances[reference])


@inline
def code_candidate(work: Worker, block: Block) -> None:
    context = CANDIDATE + (CANDIDATES - 1) * is_skipped(block)
    block.candidate = code_unary(work.coder, context, work.candidate_count - 1, block.candidate)
    block.motion = work.candidates[block.candidate]
