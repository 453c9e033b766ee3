"""Prediction of a block from reference pictures."""

from codec.dsp.blocks import Area, Samples, average
from codec.hybrid.format.block import Block, first_hypothesis, reference_in, second_hypothesis
from codec.hybrid.format.canvas import area_in, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner
from codec.motion.interpolation import interpolate
from codec.motion.vectors import vector_x, vector_y


@inline
def predict_hypothesis(
    target: Samples, work: Worker, plane: int, area: Area, hypothesis: int
) -> None:
    dx = vector_x(hypothesis) << (1 - shift_x(work.canvas, plane))
    dy = vector_y(hypothesis) << (1 - shift_y(work.canvas, plane))
    reference = work.canvas.references[reference_in(hypothesis)].planes[plane]
    interpolate(target, reference, area, dx, dy, work.scratch)


@inner
def predict_inter(target: Samples, work: Worker, plane: int, block: Block) -> None:
    area, motion = area_in(work.canvas, block, plane), block.motion
    predict_hypothesis(target, work, plane, area, first_hypothesis(motion))
    if second_hypothesis(motion) != first_hypothesis(motion):
        predict_hypothesis(work.second_prediction, work, plane, area, second_hypothesis(motion))
        average(target, target, work.second_prediction, area)
