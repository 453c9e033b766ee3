"""Prediction of a block from reference pictures."""

from codec.dsp.blocks import Area, Samples, average
from codec.hybrid.block import Block, area_of, first_guess, reference_in, second_guess
from codec.hybrid.canvas import shift_of
from codec.hybrid.worker import Worker
from codec.kernels import inner
from codec.motion.interpolation import interpolate
from codec.motion.vectors import vector_x, vector_y


@inner
def predict_guess(target: Samples, work: Worker, plane: int, area: Area, guess: int) -> None:
    to_sixteenths = 1 - shift_of(work.canvas, plane)
    dx, dy = vector_x(guess) << to_sixteenths, vector_y(guess) << to_sixteenths
    reference = work.canvas.references[reference_in(guess)].planes[plane]
    interpolate(target, reference, area, dx, dy, work.scratch)


@inner
def predict_inter(target: Samples, work: Worker, plane: int, block: Block) -> None:
    area, motion = area_of(block, shift_of(work.canvas, plane)), block.motion
    predict_guess(target, work, plane, area, first_guess(motion))
    if second_guess(motion) != first_guess(motion):
        predict_guess(work.second_prediction, work, plane, area, second_guess(motion))
        average(target, target, work.second_prediction, area)
