"""A block's samples: prediction plus residual."""

from functools import cache, partial

import numpy as np

from tests.reference.common import clip, interpolate, length, reached, wrap
from tests.reference.copies import predict_copy
from tests.reference.fading import faded
from tests.reference.flow import mean_by_flow
from tests.reference.frames import COPY, INTRA
from tests.reference.intra import predict_from_luma, predict_intra
from tests.reference.long_interpolation import interpolate_long
from tests.reference.overlap import overlap
from tests.reference.paint import painted
from tests.reference.weighting import weighted

BASES = [
    ("dct", "dct"),
    ("rising", "rising"),
    ("falling", "rising"),
    ("rising", "falling"),
    ("falling", "falling"),
    ("identity", "identity"),
]


def half(index):
    return (456, 512, 575, 645, 724, 813)[index % 6] << (index // 6) >> 3


def exact_basis(name, n):
    k, j = np.ogrid[:n, :n]
    if name == "dct":
        return 1024 * np.where(k == 0, 1, np.sqrt(2) * np.cos(np.pi * k * (j + 0.5) / n))
    if name == "identity":
        return 1024 * np.sqrt(n) * (k == j)
    j = n - 1 - j if name == "falling" else j
    return 1024 * np.sqrt(4 * n / (2 * n + 1)) * np.sin(np.pi * (2 * k + 1) * (j + 1) / (2 * n + 1))


@cache
def basis(name, n):
    return np.rint(exact_basis(name, n)).astype(np.int64)


def _basis_along(block, unit, direction, side):
    if unit.plane or block.basis_choice is None:
        name = "dct"
    elif block.kind == INTRA and side <= 16 and block.basis_choice < 2:
        name = ("rising", "dct")[block.basis_choice]
    else:
        name = BASES[block.basis_choice][direction]
    reached["basis", (name, side)] += 1
    return basis(name, side)


def _half_steps(frame, block, unit, trellis):
    qp = block.qp + frame.offsets[unit.plane] + trellis
    half_step = half(qp + 48 - 3 * length(unit.area.w * unit.area.h))
    is_identity = unit.plane == 0 and block.basis_choice == BASES.index(("identity", "identity"))
    return weighted(half_step, unit) if frame.tools.weighting and not is_identity else half_step


def residual_of(frame, block, unit, trellis=False):
    w, h = unit.area.w, unit.area.h
    scaled = wrap(unit.levels * _half_steps(frame, block, unit, trellis) + 128, 32, "coefficient")
    coefficients = np.clip(scaled >> 8, -32767, 32767)
    halfway = wrap((1024 + coefficients @ _basis_along(block, unit, 0, w)) >> 11, 16, "halfway")
    reached["basis_choice", (block.kind == INTRA, None if unit.plane else block.basis_choice)] += 1
    return (512 + _basis_along(block, unit, 1, h).T @ halfway) >> 10


def _from_hypothesis(frame, plane, area, hypothesis):
    reference, vector = hypothesis
    picture = frame.references[reference].planes[plane]
    reached.update(("from background", case) for case in frame.lasting.get(reference, ()))
    dx, dy = (2 * part >> shift for part, shift in zip(vector, frame.shifts[plane], strict=True))
    reached.update([("phase", dx & 15), ("phase", dy & 15)])
    if frame.tools.long_interpolation:
        samples = interpolate_long(picture, area, dx, dy, frame.shifts[plane][0])
    else:
        samples = interpolate(picture, area.x, area.y, area.w, area.h, dx, dy)
    return faded(samples, *frame.fades[reference, plane]) if frame.fades else samples


def _predict_by_motion(frame, block, plane):
    area = block.area.shrunk(*frame.shifts[plane])
    p, q = (_from_hypothesis(frame, plane, area, hypothesis) for hypothesis in block.motion)
    flows = plane == 0 and frame.flows(block.motion)
    if len({frame.fades.get((reference, plane)) for reference, _ in block.motion}) > 1:
        reached["fade", "with flow" if flows else "of two hypotheses"] += 1
    return mean_by_flow(p, q) if flows else (p + q + 1) >> 1


def _luma_without_flow(frame, motion, area):
    p, q = (_from_hypothesis(frame, 0, area, hypothesis) for hypothesis in motion)
    return (p + q + 1) >> 1


def _prediction(frame, block, unit):
    if block.kind != INTRA:
        return frame.planes[unit.plane][unit.area.samples]
    chroma_mode = block.chroma_mode if unit.plane else 0
    reached["chroma mode", chroma_mode] += 1
    if chroma_mode == 1:
        return predict_from_luma(frame.planes[0], frame.planes[unit.plane], unit.area)
    mode = 0 if chroma_mode == 2 else block.mode_of(unit)
    plane, tools = frame.planes[unit.plane], frame.tools
    return predict_intra(plane, unit.area, mode, tools.edge_blending, tools.wide_angles)


def reconstruct(frame, block):
    if block.kind != INTRA:
        predict = predict_copy if block.kind == COPY else _predict_by_motion
        for plane, shifts in enumerate(frame.shifts):
            frame.planes[plane][block.area.shrunk(*shifts).samples] = predict(frame, block, plane)
    if frame.tools.overlap and block.motion:
        overlap(frame, block, partial(_luma_without_flow, frame))
    for unit in block.units:
        samples = _prediction(frame, block, unit)
        if unit.plane == 0:
            frame.luma_prediction[unit.area.samples] = samples
        if unit.colours:
            samples = painted(frame, unit, samples)
        elif unit.coded:
            residual = residual_of(frame, block, unit, frame.tools.trellis)
            samples = clip(wrap(samples + residual, 16, "sample"))
        frame.planes[unit.plane][unit.area.samples] = samples
