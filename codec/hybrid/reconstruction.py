"""Prediction plus residual. The encoder's search and the decoder both build blocks from these."""

from codec.dsp.blocks import LANES, STRIDE, Samples, clip, copy_block, store_first
from codec.dsp.plane import sample_at
from codec.hybrid.block import INTRA, Block
from codec.hybrid.canvas import levels_of
from codec.hybrid.chroma_from_luma import predict_from_luma
from codec.hybrid.inter import predict_inter
from codec.hybrid.intra import PLANAR, gather_edges, predict_intra
from codec.hybrid.lattice import dequantize
from codec.hybrid.partition import U_UNIT, luma_units, place_unit, unit_area
from codec.hybrid.transform import inverse
from codec.hybrid.worker import Worker
from codec.kernels import inner
from codec.kernels.vectors import load

LIKE_LUMA, FROM_LUMA, CHROMA_PLANAR = range(3)


@inner
def predict_unit(work: Worker, block: Block) -> None:
    """Predict the unit at hand of an intra block, into `work.prediction`."""
    unit = work.unit
    if unit.plane and block.chroma_mode == FROM_LUMA:
        predict_from_luma(work.prediction, work.canvas, unit)
    else:
        mode = PLANAR if unit.plane and block.chroma_mode == CHROMA_PLANAR else block.intra_mode
        gather_edges(work.edges, work.canvas.planes[unit.plane], unit)
        predict_intra(work.prediction, work.edges, unit, mode)


@inner
def add_residual(
    target: Samples, stride: int, work: Worker, prediction: Samples, levels: Samples
) -> None:
    """Reconstruct the unit at hand."""
    unit, residual = work.unit, work.residual
    inverse(work.transformer, residual, dequantize(residual, levels, unit), unit.across, unit.down)
    width = unit.width
    for y in range(unit.height):
        for x in range(0, width, LANES):
            row = load(prediction + (y * STRIDE + x), LANES) + load(
                residual + (y * STRIDE + x), LANES
            )
            store_first(target + (y * stride + x), clip(row), width)


@inner
def _reconstruct_unit(work: Worker, block: Block, index: int) -> None:
    canvas, unit = work.canvas, work.unit
    place_unit(canvas, unit, block, index)
    prediction = work.prediction + unit.offset
    if block.kind == INTRA:
        predict_unit(work, block)
        prediction = work.prediction
    plane = canvas.planes[unit.plane]
    target = sample_at(plane, unit.x, unit.y)
    if block.coded >> index & 1:
        levels = levels_of(canvas, block, unit.plane) + unit.offset
        add_residual(target, plane.stride, work, prediction, levels)
    else:
        copy_block(target, plane.stride, prediction, STRIDE, unit_area(unit))


@inner
def reconstruct_block(work: Worker, block: Block) -> None:
    for plane in range(work.canvas.plane_count):
        if block.kind != INTRA:
            predict_inter(work.prediction, work, plane, block)
        for index in range(1 if plane else luma_units(block)):
            _reconstruct_unit(work, block, U_UNIT + plane - 1 if plane else index)
