"""What a block is likely to choose, judging by its neighbours in space and time."""

from codec.hybrid.block import (
    INTER,
    INTRA,
    Block,
    first_guess,
    guess_of,
    motion_of,
    reference_in,
    second_guess,
    vector_in,
)
from codec.hybrid.canvas import Canvas, block_at, cell_index
from codec.hybrid.intra import FLAT, HORIZONTAL, PLANAR, VERTICAL
from codec.hybrid.worker import CANDIDATES, Worker
from codec.kernels import inline, inner
from codec.motion.vectors import vector_of, vector_x, vector_y

FAR = 24


@inner
def rescaled(vector: int, distance: int, wanted_distance: int) -> int:
    """The same velocity over another number of frames."""
    factor = (wanted_distance << 8) // distance
    return vector_of((vector_x(vector) * factor + 128) >> 8, (vector_y(vector) * factor + 128) >> 8)


@inner
def _offer(work: Worker, motion: int) -> None:
    count = work.candidate_count
    for i in range(count):
        if work.candidates[i] == motion:
            return
    if count < CANDIDATES:
        work.candidates[count] = motion
        work.candidate_count = count + 1


@inner
def _offer_neighbour(work: Worker, x: int, y: int) -> None:
    neighbour = block_at(work.canvas, x, y)
    if neighbour.kind >= INTER:
        _offer(work, neighbour.motion)


@inline
def _second_reference(canvas: Canvas) -> int:
    """The reference shown after this frame if there is one, and else the first."""
    return 1 if canvas.reference_count > 1 and canvas.picture.distances[1] < 0 else 0


@inner
def _offer_temporal(work: Worker, block: Block) -> None:
    """The motion that a reference has at the block's centre, scaled to this frame."""
    canvas, second = work.canvas, _second_reference(work.canvas)
    earlier, distances = canvas.references[second], canvas.picture.distances
    there = earlier.cells[
        cell_index(canvas, block.x + block.width // 2, block.y + block.height // 2)
    ]
    if there.kind >= INTER:
        guess = first_guess(there.motion)
        distance = earlier.distances[reference_in(guess)]
        backwards = guess_of(rescaled(guess, distance, distances[0]), 0)
        forwards = guess_of(rescaled(guess, distance, distances[second]), second)
        _offer(work, motion_of(backwards, forwards))


@inner
def _blend(one: int, other: int) -> int:
    if reference_in(one) != reference_in(other):
        return one
    x, y = vector_x(one) + vector_x(other), vector_y(one) + vector_y(other)
    return guess_of(vector_of(x >> 1, y >> 1), reference_in(one))


@inner
def list_candidates(work: Worker, block: Block) -> None:
    """Find up to CANDIDATES different motions, the likeliest first; always at least one."""
    canvas, x, y = work.canvas, block.x, block.y
    right, bottom = x + block.width - 1, y + block.height - 1
    work.candidate_count = 0
    _offer_neighbour(work, x - 1, bottom)
    _offer_neighbour(work, right, y - 1)
    if block.above_right:
        _offer_neighbour(work, right + 1, y - 1)
    if block.below_left:
        _offer_neighbour(work, x - 1, bottom + 1)
    if canvas.tools.temporal_candidates:
        _offer_temporal(work, block)
    _offer_neighbour(work, x - 1, y - 1)
    if work.candidate_count > 1:
        one, other = work.candidates[0], work.candidates[1]
        first = _blend(first_guess(one), first_guess(other))
        _offer(work, motion_of(first, _blend(second_guess(one), second_guess(other))))
    if x >= FAR:
        _offer_neighbour(work, x - FAR, y)
    if y >= FAR:
        _offer_neighbour(work, x, y - FAR)
    _offer(work, motion_of(0, guess_of(0, _second_reference(canvas))))
    _offer(work, 0)


@inner
def expected_vector(work: Worker, reference: int, choice: int) -> int:
    """The vector into `reference` that candidate `choice`, 0 or 1, suggests."""
    if choice >= work.candidate_count:
        return 0
    motion, distances = work.candidates[choice], work.canvas.picture.distances
    guess = second_guess(motion)
    if reference_in(guess) != reference:
        guess = first_guess(motion)
    if reference_in(guess) == reference:
        return vector_in(guess)
    return rescaled(guess, distances[reference_in(guess)], distances[reference])


@inner
def _offer_mode(work: Worker, count: int, mode: int) -> int:
    for i in range(count):
        if work.likely_modes[i] == mode:
            return count
    if count == CANDIDATES:
        return count
    work.likely_modes[count] = mode
    return count + 1


@inner
def list_likely_modes(work: Worker, block: Block) -> None:
    """Find exactly CANDIDATES different intra modes, the likeliest first."""
    left = block_at(work.canvas, block.x - 1, block.y + block.height - 1)
    above = block_at(work.canvas, block.x + block.width - 1, block.y - 1)
    one = left.intra_mode if left.kind == INTRA else PLANAR
    other = above.intra_mode if above.kind == INTRA else PLANAR
    count = _offer_mode(work, _offer_mode(work, _offer_mode(work, 0, PLANAR), one), other)
    for turn in (-1, 1, -2, 2):
        for mode in (one, other):
            if mode > FLAT:
                count = _offer_mode(work, count, (mode - 2 + turn) % 65 + 2)
    for mode in (FLAT, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4):
        count = _offer_mode(work, count, mode)
