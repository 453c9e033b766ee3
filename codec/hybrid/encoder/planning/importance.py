"""Lower QPs where later frames will inherit a block's quality.

A block that motion predicts to well within the quantizer's step gets little residual, so it keeps
its reference's error. A block's weight is 1 for itself plus the weights of those that inherit from
it, each by its share. An error that counts w times is worth a QP lower by up to 3 log2(w).
This descends from x264's MB-tree.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, average, copy_block
from codec.dsp.distortion import squared_error
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import (
    UNREFERENCED_QP_OFFSET,
    USUAL_PYRAMID,
    Group,
    Plan,
)
from codec.hybrid.encoder.planning.transients import speck_height, steady
from codec.hybrid.format.fine_qp import ZONE
from codec.hybrid.format.residual.steps import squared_step
from codec.kernels import Array2, Float32, Span, Struct, inner, kernel, span_of, zeros
from codec.motion.field import Field, block_area, track
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.vectors import PIXEL, vector_x, vector_y
from codec.steering import Aim

SIDE = ZONE // 2
"""A block's side in the half-size pictures, in samples, so that each zone has one block."""
HALF_INHERITED = 0.28
"""The prediction error, in squared steps, at which half of the reference's error is kept."""
STRENGTH, VISUAL_STRENGTH = 2.5, 3.0
"""In QPs for each doubling of the weight. By PSNR it is below 3, since with a finer step the heirs
code more of their own, and so inherit less."""
SPREAD = 0.85
"""The share of a zone's QP offset from its frame's mean that is used; estimates overstate it."""


class _Heir(Struct):
    """A frame that is predicted from others. With one reference, that one is named twice."""

    plane: Plane
    references: tuple[Plane, ...]
    motion: tuple[Field, ...]
    errors: Span[Float32]
    """For each block, the mean squared 8-bit error of its best prediction."""
    shares: Span[Float32]
    """For each block and reference, the most of the block's error that can come from there."""
    speck_heights: Span[Float32]
    """For each block, its `speck_height`."""
    blocks: Samples = zeros(3 * BLOCK_ROOM)
    scratch: Samples = zeros(SCRATCH_ROOM)


@inner
def _error_from(heir: _Heir, side: int, area: Area, index: int) -> int:
    vector, prediction = heir.motion[side].vectors[index], heir.blocks + (side + 1) * BLOCK_ROOM
    dx, dy = 2 * vector_x(vector), 2 * vector_y(vector)
    interpolate(prediction, heir.references[side], area, dx, dy, heir.scratch)
    return squared_error(heir.blocks, prediction, area)


@kernel
def _measure(heir: _Heir) -> None:
    """Fill in each block's error, shares and speck height."""
    grid, block, other, plane = heir.motion[0], heir.blocks, heir.blocks + BLOCK_ROOM, heir.plane
    for index in range(grid.rows * grid.columns):
        area = block_area(grid, index)
        start = sample_at(plane, area.x, area.y)
        copy_block(block, STRIDE, start, plane.stride, area)
        earlier, later = _error_from(heir, 0, area, index), _error_from(heir, 1, area, index)
        heir.speck_heights[index] = speck_height(block, other, other + BLOCK_ROOM, area)
        average(other, other, other + BLOCK_ROOM, area)
        both = squared_error(block, other, area)
        least = min(earlier, min(later, both))
        # The block against itself, a little shifted, stands in for an intra prediction.
        copy_block(other, STRIDE, start - (2 * plane.stride + 2), plane.stride, area)
        predicted = max(1 - least / (squared_error(block, other, area) + 16 * grid.side**2), 0.0)
        from_earlier = 0.5 if both <= 1.1 * least else 1.0 if earlier < later else 0.0
        heir.errors[index] = least / (16 * grid.side**2)
        heir.shares[2 * index] = predicted * from_earlier
        heir.shares[2 * index + 1] = predicted * (1 - from_earlier)


@inner
def _share_out(weights: Span[Float32], grid: Field, index: int, amount: float) -> None:
    """Add `amount` to the four blocks that a block's vector points between."""
    area, vector, pitch = block_area(grid, index), grid.vectors[index], PIXEL * grid.side
    x, y = PIXEL * area.x + vector_x(vector), PIXEL * area.y + vector_y(vector)
    for row in range(max(y // pitch, 0), min(y // pitch + 2, grid.rows)):
        for column in range(max(x // pitch, 0), min(x // pitch + 2, grid.columns)):
            covered = (pitch - abs(x - column * pitch)) * (pitch - abs(y - row * pitch))
            weights[row * grid.columns + column] += amount * covered / pitch**2


@kernel
def _hand_back(
    heir: _Heir, side: int, own: Array2[np.float32], theirs: Array2[np.float32], noise: float
) -> None:
    """Add to the weights of a reference's blocks what the heir's blocks inherit from them."""
    grid = heir.motion[side]
    for index in range(grid.rows * grid.columns):
        inherited = heir.shares[2 * index + side] * noise / (noise + heir.errors[index])
        _share_out(span_of(theirs), grid, index, span_of(own)[index] * inherited)


def _analyse(plan: Plan) -> _Heir | None:
    if not plan.references:
        return None
    small, references = plan.original.small, plan.references
    plan.motion = tuple(
        Field.over(small[0], SIDE)
        if original.content == plan.original.content
        else track(small, original.small, SIDE, 1, rounds=0)
        for original in references
    )
    plan.errors, plan.speck_heights = np.zeros((2, *plan.original.zone_shape), np.float32)
    heir = _Heir(
        plane=small[0],
        references=(references[0].small[0], references[-1].small[0]),
        motion=(plan.motion[0], plan.motion[-1]),
        errors=plan.errors,
        speck_heights=plan.speck_heights,
        shares=np.empty(2 * plan.errors.size, np.float32),
    )
    is_equal = [references[side].content == plan.original.content for side in (0, -1)]
    if any(is_equal):
        heir.shares.array.reshape(-1, 2)[:] = is_equal[0], not is_equal[0]
    else:
        _measure(heir)
    if len(references) == 1:  # One prediction cannot tell a speck from a lasting change.
        plan.speck_heights.fill(0)
    return heir


_Analysed = list[tuple[Plan, _Heir | None]]
_Weights = dict[int, np.ndarray]
"""The weights of the blocks of each frame, by its place in the stream."""


def _own_weights(original: Original) -> np.ndarray:
    if original.visibility is None:
        return np.ones(original.zone_shape, np.float32)
    return original.visibility.copy()


def _weigh(window: Iterable[_Analysed], qp: float, weights: _Weights) -> _Weights:
    """Add what the window's frames inherit to `weights`, which may be empty, and return those."""
    noise = HALF_INHERITED * squared_step(qp, 8)
    for plan, heir in reversed([pair for group in window for pair in group]):
        for original in (plan.original, *plan.references):
            if original.order not in weights:
                weights[original.order] = _own_weights(original)
        if heir:
            own = weights[plan.original.order]
            for side, original in enumerate((plan.references[0], plan.references[-1])):
                _hand_back(heir, side, own, weights[original.order], noise)
    return weights


def _weights_beyond(last: _Analysed, qp: float) -> _Weights:
    """A long pyramid is of a calm scene that goes on, so its end may weigh as its start does."""
    if len(last) <= USUAL_PYRAMID:
        return {}
    end = last[0][0]
    return {end.original.order: _weigh([last], qp, {})[end.references[0].order]}


def _strength(original: Original) -> float:
    return STRENGTH if original.visibility is None else VISUAL_STRENGTH


def _qp_offsets(weights: np.ndarray, original: Original) -> np.ndarray:
    offsets = -_strength(original) * np.log2(weights / _own_weights(original), dtype=float)
    return offsets.mean() + SPREAD * (offsets - offsets.mean())


def weight_of(plan: Plan, qp: float) -> float:
    """How many times a typical error of the frame counts, by its QP offsets at a base QP."""
    return float(2 ** (-plan.importance_at(qp).mean() / _strength(plan.original)))


def with_importance(
    groups: Iterable[Group],
    frames_ahead: int,
    qps_for: Callable[[Aim], Iterable[float]],
    pool: Executor,
) -> Iterator[Group]:
    """Set each plan's motion and importance, from at least `frames_ahead` frames after its group.

    `qps_for` gives the base QPs to work the importance out for.
    """
    window: deque[_Analysed] = deque()

    def release(goes_on: bool) -> Group:
        group = [plan for plan, _ in window[0]]
        for qp in qps_for(group[0].original.aim):
            highest_qp = qp + UNREFERENCED_QP_OFFSET
            weights = _weigh(
                window,
                highest_qp,
                _weights_beyond(window[-1], highest_qp) if goes_on else {},
            )
            for plan in group:
                plan.importance[qp] = _qp_offsets(weights[plan.original.order], plan.original)
        if group[0].original.visibility is not None:
            steady(group)
        originals = [plan.original for analysed in window for plan, _ in analysed]
        for plan in group:
            plan.neighbours = [*group[0].references, *originals]
        window.popleft()
        return group

    for group in groups:
        window.append(list(zip(group, pool.map(_analyse, group), strict=True)))
        while window and sum(map(len, window)) - len(window[0]) >= frames_ahead:
            yield release(goes_on=True)
    while window:
        yield release(goes_on=False)
