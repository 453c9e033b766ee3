"""Prediction of a block from reference pictures."""

from codec.dsp.blocks import Area, Samples, average
from codec.hybrid.format.block import (
    Block,
    first_hypothesis,
    luma_area,
    reference_in,
    second_hypothesis,
)
from codec.hybrid.format.inter.fading import fade_block
from codec.hybrid.format.inter.flow import mean_by_flow
from codec.hybrid.format.sequence import area_in, shift_x, shift_y, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import FLOW
from codec.kernels import inline, inner
from codec.motion.interpolation import interpolate
from codec.motion.vectors import vector_x, vector_y


@inline
def predict_hypothesis(
    target: Samples, work: Worker, plane: int, area: Area, hypothesis: int
) -> None:
    # From eighths of a luma sample to sixteenths of this plane's.
    dx = vector_x(hypothesis) << (1 - shift_x(work.sequence, plane))
    dy = vector_y(hypothesis) << (1 - shift_y(work.sequence, plane))
    reference = work.canvas.references[reference_in(hypothesis)].planes[plane]
    interpolate(target, reference, area, dx, dy, work.scratch)
    if work.canvas.is_fading:
        fade_block(target, work.canvas, reference_in(hypothesis), plane, area)


@inline
def combine(target: Samples, work: Worker, block: Block, one: Samples, other: Samples) -> None:
    """Bi-predict luma from its two predictions: by optical flow if the frame lies between them."""
    distances = work.canvas.picture.distances
    first, second = first_hypothesis(block.motion), second_hypothesis(block.motion)
    is_between = distances[reference_in(first)] * distances[reference_in(second)] < 0
    if is_between and uses(work.sequence, FLOW):
        mean_by_flow(target, work.flow, one, other, luma_area(block))
    else:
        average(target, one, other, luma_area(block))


@inner
def predict_inter(target: Samples, work: Worker, plane: int, block: Block) -> None:
    area, other = area_in(work.sequence, block, plane), work.second_prediction
    predict_hypothesis(target, work, plane, area, first_hypothesis(block.motion))
    if second_hypothesis(block.motion) != first_hypothesis(block.motion):
        predict_hypothesis(other, work, plane, area, second_hypothesis(block.motion))
        if plane:
            average(target, target, other, area)
        else:
            combine(target, work, block, target, other)
