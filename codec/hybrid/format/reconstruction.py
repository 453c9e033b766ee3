"""Prediction plus residual. The encoder's search and the decoder both build blocks from these."""

from codec.dsp.blocks import LANES, STRIDE, Area, Samples, clip, copy_block, store_first
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.backlog import take_levels
from codec.hybrid.format.block import CELL, ROOT, Block, is_copy, is_intra, is_painted
from codec.hybrid.format.canvas import block_at, levels_of
from codec.hybrid.format.inter.prediction import predict_inter
from codec.hybrid.format.intra.chroma_from_luma import FROM_LUMA, LIKE_LUMA, predict_from_luma
from codec.hybrid.format.intra.edges import gather_edges
from codec.hybrid.format.intra.prediction import PLANAR, predict_intra
from codec.hybrid.format.residual.pattern import place_unit, unit_count, unit_number
from codec.hybrid.format.residual.steps import dequantize
from codec.hybrid.format.residual.transform import inverse
from codec.hybrid.format.residual.unit import unit_area
from codec.hybrid.format.screen.copies import predict_copy
from codec.hybrid.format.screen.paint import paint
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import DEEP_FILTER, LEARNED_FILTER
from codec.kernels import inline, inner
from codec.kernels.intrinsics import prefetch
from codec.kernels.vectors import load


@inner
def predict_unit(work: Worker, block: Block) -> None:
    """Predict the unit at hand of an intra block, into `work.prediction`."""
    unit = work.unit
    if unit.plane and block.chroma_mode == FROM_LUMA:
        predict_from_luma(work.prediction, work.canvas, unit)
    else:
        mode = unit.intra_mode if unit.plane == 0 or block.chroma_mode == LIKE_LUMA else PLANAR
        gather_edges(work.edges, work.canvas.planes[unit.plane], unit)
        predict_intra(work.prediction, work, mode)


@inline
def predict_displaced(target: Samples, work: Worker, plane: int, block: Block) -> None:
    """Predict one plane of a block that is not intra: from references, or as a copy."""
    if is_copy(block):
        predict_copy(target, work.canvas, plane, block)
    else:
        predict_inter(target, work, plane, block)


@inner
def add_residual(target: Samples, stride: int, work: Worker, prediction: Samples) -> None:
    """Reconstruct the unit at hand, from the coefficients in `work.residual`."""
    unit, residual, width = work.unit, work.residual, work.unit.width
    extent = Area(unit.columns, unit.rows, width, unit.height)
    inverse(work.transformer, residual, extent, unit.across, unit.down)
    for x in range(0, width, LANES):
        for y in range(unit.height):
            at, row = y * STRIDE + x, target + (y * stride + x)
            store_first(row, clip(load(prediction + at, LANES) + load(residual + at, LANES)), width)
            prefetch(row + STRIDE)


@inline
def _reconstruct_unit(work: Worker, block: Block, index: int) -> None:
    """An intra unit is predicted here. Any other's block is in `work.prediction` already."""
    canvas, unit = work.canvas, work.unit
    place_unit(canvas, unit, block, index)
    prediction = work.prediction + unit.offset
    if is_intra(block):
        predict_unit(work, block)
        prediction = work.prediction
    plane = canvas.planes[unit.plane]
    target = sample_at(plane, unit.x, unit.y)
    if is_painted(block, unit.plane):
        paint(target, plane.stride, work, prediction, levels_of(canvas, block, unit.plane))
    elif block.coded >> index & 1:
        levels = take_levels(work.backlog, unit)
        dequantize(work.residual, levels, unit.columns, unit)
        add_residual(target, plane.stride, work, prediction)
    else:
        copy_block(target, plane.stride, prediction, STRIDE, unit_area(unit))


@inner
def reconstruct_block(work: Worker, block: Block) -> None:
    """Put a block that has been read on the canvas, with its levels from the backlog."""
    for plane in range(work.sequence.plane_count):
        if not is_intra(block):
            predict_displaced(work.prediction, work, plane, block)
        for index in range(unit_count(block, plane)):
            _reconstruct_unit(work, block, unit_number(plane, index))


@inner
def predict_again(target: Plane, work: Worker, block: Block, plane: int) -> None:
    """Put a reconstructed block's prediction at its place. Its neighbours must be unfiltered."""
    unit = work.unit
    if not is_intra(block):
        predict_displaced(work.prediction, work, plane, block)
    for index in range(unit_count(block, plane)):
        place_unit(work.canvas, unit, block, unit_number(plane, index))
        if is_intra(block):
            predict_unit(work, block)
        prediction = work.prediction + (0 if is_intra(block) else unit.offset)
        at = sample_at(target, unit.x, unit.y)
        copy_block(at, target.stride, prediction, STRIDE, unit_area(unit))


@inner
def keep_prediction(work: Worker, row: int) -> None:
    """Note luma's prediction in a reconstructed row of roots, if the deep network will want it."""
    canvas, sequence = work.canvas, work.sequence
    if uses(sequence, DEEP_FILTER) and uses(sequence, LEARNED_FILTER & ~canvas.resting):
        for y in range(row * ROOT, min((row + 1) * ROOT, sequence.height), CELL):
            for x in range(0, sequence.width, CELL):
                block = block_at(canvas, x, y)
                if block.x == x and block.y == y:
                    predict_again(canvas.prediction[0], work, block, 0)
