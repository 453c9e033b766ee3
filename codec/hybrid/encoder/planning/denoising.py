"""Temporal denoising of the frames that many others are predicted from, after VTM's MCTF.

Noise in such a frame costs bits and predicts nothing. Each sample is averaged with those that
motion finds in the neighbouring frames. Their weights fall as the block's error, and the sample's
own, grow beside the quantizer's step. Quality is still measured against the untouched source.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, copy_block, shrunk
from codec.dsp.distortion import squared_error
from codec.dsp.plane import Plane, sample_at
from codec.frame import VideoFormat
from codec.hybrid.encoder.planning.importance import weight_of
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import UNREFERENCED_QP_OFFSET, Plan
from codec.hybrid.format.residual.steps import squared_step
from codec.hybrid.format.setup import blank_planes, chroma_shifts_of
from codec.kernels import Int32, Span, Struct, inner, kernel, zeros
from codec.motion.field import Field, block_area, track
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.vectors import vector_x, vector_y

SIDE = 16
FROM_WEIGHT = 5.0
"""Only frames whose errors count so many times are worth the time."""
FAR_FROM_WEIGHT = 10.0
"""The reach is a frame for each unit of weight above this. More would blur a moving scene."""
FARTHEST, MOST_NEIGHBOURS = 8, 2.0
"""The limits of that reach and of the neighbours within it, as multiples of the usual."""
BLOCK_TOLERANCE, SAMPLE_TOLERANCE = 0.03, 0.15
"""The errors, in squared steps, that halve a weight."""
SPECK_QP_DROP = 9
"""A pyramid that is full of specks is denoised as if its QP were so much lower."""
BIT_PRICE = 32
"""No vector is sent, but a price for its bits keeps noise from moving what stands still."""
PARTS = 4
"""A plane is denoised in so many bands of rows, which threads share."""
OWN_WEIGHT, MOST_WEIGHT = 256, 154
"""In the mean, the weight of the frame's own sample, and that of a neighbour's equal one."""


class Blend(Struct):
    """One plane of the frame, and the same plane of its neighbours."""

    plane: Plane
    others: tuple[Plane, ...]
    motion: tuple[Field, ...]
    count: int
    part: int
    """Which of the plane's PARTS, so that threads can share it."""
    shift_x: int
    shift_y: int
    squared_step: float
    """In 10-bit samples."""
    block: Samples = zeros(BLOCK_ROOM)
    found: Samples = zeros(BLOCK_ROOM)
    changes: Span[Int32] = zeros(SIDE * SIDE)
    weights: Span[Int32] = zeros(SIDE * SIDE)
    scratch: Samples = zeros(SCRATCH_ROOM)


@inner
def _add_neighbour(blend: Blend, area: Area, other: Plane, vector: int) -> None:
    """Add the weights and weighted differences of the block that `vector` finds in `other`."""
    dx, dy = vector_x(vector) << (1 - blend.shift_x), vector_y(vector) << (1 - blend.shift_y)
    interpolate(blend.found, other, area, dx, dy, blend.scratch)
    error = squared_error(blend.block, blend.found, area) / (area.width * area.height)
    trust = np.float32(MOST_WEIGHT / (1 + error / (BLOCK_TOLERANCE * blend.squared_step)))
    falloff = np.float32(1 / (256 * SAMPLE_TOLERANCE * blend.squared_step))
    for y in range(area.height):
        for x in range(SIDE):
            difference = np.float32(blend.found[y * STRIDE + x] - blend.block[y * STRIDE + x])
            weight = trust / (np.float32(1) + falloff * difference * difference)
            blend.changes[y * SIDE + x] += int(np.int32(weight * difference))
            blend.weights[y * SIDE + x] += int(np.int32(weight))


@kernel
def denoise_plane(blend: Blend) -> None:
    """Replace each sample of one band by its weighted mean with the neighbours' samples."""
    plane, grid = blend.plane, blend.motion[0]
    top, bottom = blend.part * grid.rows // PARTS, (blend.part + 1) * grid.rows // PARTS
    for index in range(top * grid.columns, bottom * grid.columns):
        area = shrunk(block_area(grid, index), blend.shift_x, blend.shift_y)
        start = sample_at(plane, area.x, area.y)
        copy_block(blend.block, STRIDE, start, plane.stride, area)
        for i in range(SIDE * SIDE):
            blend.changes[i], blend.weights[i] = 0, OWN_WEIGHT + blend.count
        for i in range(blend.count):
            _add_neighbour(blend, area, blend.others[i], blend.motion[i].vectors[index])
        for y in range(area.height):
            for x in range(area.width):
                change = blend.changes[y * SIDE + x] / blend.weights[y * SIDE + x]
                start[y * plane.stride + x] += int(change)


class Denoiser:
    def __init__(self, format: VideoFormat, reach: int, pool: Executor) -> None:
        self.format, self.reach, self.pool = format, reach, pool
        self.is_quick = reach == 1
        self.pictures: list[tuple[Plane, ...]] = []

    def apply(self, planes: Sequence[Plane], plan: Plan, qp: float) -> None:
        """Change `planes`, which hold the plan's frame, if it matters enough at this base QP."""
        weight = weight_of(plan, qp)
        distances = self._distances(weight, plan.original.key)
        near = [
            original
            for original in plan.neighbours
            if abs(original.order - plan.original.order) in distances and not original.is_flash
        ]
        if not near or weight < FROM_WEIGHT:
            return
        if self.is_quick and plan.original.is_anchor:  # Its neighbours were made from it.
            return
        self.pictures += [blank_planes(self.format) for _ in near[len(self.pictures) :]]
        follow = partial(self._follow, (planes[0], *plan.original.small))
        motion = tuple(self.pool.map(follow, near, self.pictures))
        across, down = chroma_shifts_of(self.format)
        # Rain, and what a region of interest is to keep, must not be taken for noise.
        highest_qp = qp + UNREFERENCED_QP_OFFSET + float(np.min(plan.asked_offsets))
        highest_qp -= SPECK_QP_DROP * plan.speckiness
        blends = [
            Blend(
                plane=plane,
                others=tuple(picture[index] for picture in self.pictures),
                motion=motion,
                count=len(motion),
                part=part,
                shift_x=across if index else 0,
                shift_y=down if index else 0,
                squared_step=squared_step(highest_qp, 10),
            )
            for index, plane in enumerate(planes)
            for part in range(PARTS)
        ]
        list(self.pool.map(denoise_plane, blends))

    def _distances(self, weight: float, is_key: bool) -> set[int]:
        """A frame should be the mean of its heirs, so with many it looks further."""
        sides = 2 if is_key else 1  # A key frame's neighbours all lie on one side.
        far = 0 if self.is_quick else min(int(weight - FAR_FROM_WEIGHT), FARTHEST * self.reach)
        reach = max(sides * self.reach, far)
        count = min(reach, sides * int(MOST_NEIGHBOURS * self.reach))
        return {max(round(reach * (n / count) ** 1.3), n) for n in range(1, count + 1)}

    def _follow(
        self, current: tuple[Plane, ...], original: Original, picture: Sequence[Plane]
    ) -> Field:
        for plane, samples in zip(picture, original.frame.planes, strict=True):
            plane.fill(samples, self.format.bit_depth)
        reference = (picture[0], *original.small)
        if self.is_quick:
            return track(current, reference, SIDE, 1, rounds=0)
        return track(current, reference, SIDE, 1, BIT_PRICE, follows_slopes=True)
