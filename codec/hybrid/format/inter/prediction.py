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
from codec.hybrid.format.inter.overlap import overlap
from codec.hybrid.format.sequence import area_in, shift_x, shift_y, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import FLOW, LONG_FILTER
from codec.kernels import inline, inner
from codec.motion.interpolation import interpolate, interpolate_long, interpolate_short
from codec.motion.vectors import vector_x, vector_y


@inner
def predict_hypothesis(
    target: Samples, work: Worker, plane: int, area: Area, hypothesis: int
) -> None:
    # From eighths of a luma sample to sixteenths of this plane's.
    dx = vector_x(hypothesis) << (1 - shift_x(work.sequence, plane))
    dy = vector_y(hypothesis) << (1 - shift_y(work.sequence, plane))
    reference = work.canvas.references[reference_in(hypothesis)].planes[plane]
    if not uses(work.sequence, LONG_FILTER):
        interpolate(target, reference, area, dx, dy, work.scratch)
    elif shift_x(work.sequence, plane):
        interpolate_short(target, reference, area, dx, dy, work.scratch)
    else:
        interpolate_long(target, reference, area, dx, dy, work.scratch)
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


@inline
def _mean_prediction(work: Worker, area: Area, motion: int) -> Samples:
    one, other = work.second_prediction, work.flow.means
    predict_hypothesis(one, work, 0, area, first_hypothesis(motion))
    if second_hypothesis(motion) != first_hypothesis(motion):
        predict_hypothesis(other, work, 0, area, second_hypothesis(motion))
        average(one, one, other, area)
    return one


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
    if plane == 0:
        overlap(target, work.canvas, block, _mean_prediction, work)
