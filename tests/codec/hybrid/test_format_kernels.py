"""Each hot kernel of the format alone, against its plain twin in the reference decoder."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec import VideoFormat
from codec.dsp.blocks import DEPTH, PEAK, STRIDE, Area
from codec.dsp.plane import Plane
from codec.hybrid.format.block import CELL, INTRA, Block
from codec.hybrid.format.canvas import Grain
from codec.hybrid.format.filters.bands import check_lags
from codec.hybrid.format.filters.chain import LOOP_FILTERS, apply_filter, connect_filters
from codec.hybrid.format.filters.classes import LUMA_CLASSES
from codec.hybrid.format.filters.deblocking import DEBLOCKING_FILTER
from codec.hybrid.format.filters.learned import FROZEN_LAG, LEARNED
from codec.hybrid.format.filters.wiener import FEATURES, LANE_SHIFT, WIENER_FILTER
from codec.hybrid.format.grain import COARSENESSES, add_grain, noise_fields
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.inter.fading import MOST_GAIN, MOST_OFFSET, fade_block
from codec.hybrid.format.inter.flow import Flow, mean_by_flow
from codec.hybrid.format.intra.chroma_from_luma import predict_from_luma
from codec.hybrid.format.intra.edges import gather_edges
from codec.hybrid.format.intra.prediction import MODES, predict_intra
from codec.hybrid.format.reconstruction import add_residual
from codec.hybrid.format.references import History, begin_frame
from codec.hybrid.format.residual.bases import BASIS_CHOICES
from codec.hybrid.format.residual.steps import dequantize, scale_of
from codec.hybrid.format.residual.transform import DCT, FALLING, IDENTITY, RISING, SIZES
from codec.hybrid.format.screen.copies import predict_copy
from codec.hybrid.format.screen.paint import paint
from codec.hybrid.format.setup import blank_canvas, sequence_of
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import DEBLOCKING, EDGE_BLENDING, TRUE_BLACK, WIENER
from codec.kernels import kernel, span_of
from codec.motion.vectors import vector_of
from tests.reference import (
    copies,
    deblocking,
    fading,
    flow,
    frames,
    grain,
    intra,
    reconstruction,
    wiener,
)
from tests.reference.paint import painted

SIDE = 136


def textured(random, shape, roughness):
    """14-bit samples in flat tiles, under noise."""
    tiles = np.kron(random.integers(-200, 200, [-(-side // 8) for side in shape]), np.ones((8, 8)))
    noise = random.normal(0, roughness, shape)
    return np.clip(8000 + tiles[: shape[0], : shape[1]] + noise, 0, PEAK).astype(np.int64)


def worker_on(planes, tools, layout="420"):
    work, format = Worker(), VideoFormat(SIDE, SIDE, layout)
    work.sequence = sequence_of(format, tools)
    work.canvas = blank_canvas(work.sequence)
    history = History()
    begin_frame(history, work.canvas, FrameHeader(30, 0, 0), history.take_picture(work.sequence))
    connect_filters(work.canvas)
    for plane, samples in zip(work.canvas.planes, planes, strict=False):
        plane.fill(samples.astype(np.uint16), DEPTH)
    return work


def block_in(span, width, height):
    return span.array.reshape(-1, STRIDE)[:height, :width]


@kernel
def run_intra(work, mode):
    gather_edges(work.edges, work.canvas.planes[0], work.unit)
    predict_intra(work.prediction, work, mode)


@pytest.mark.parametrize("blending", [0, EDGE_BLENDING])
def test_intra_prediction(blending):
    random = np.random.default_rng(0)
    luma = textured(random, (SIDE, SIDE), 5000)
    work = worker_on([luma], blending)
    for mode, _ in product(range(MODES), range(6)):
        (x, y), (w, h) = random.choice([0, 64], 2), random.choice(SIZES, 2)
        right, below = random.integers(2, size=2)
        work.unit.update(x=x, y=y, width=w, height=h, above_right=right, below_left=below)
        run_intra(work, mode)
        expected = intra.predict_intra(luma, frames.Area(x, y, w, h, right, below), mode, blending)
        assert_array_equal(block_in(work.prediction, w, h), expected)


@kernel
def run_from_luma(work):
    predict_from_luma(work.prediction, work.canvas, work.unit)


@pytest.mark.parametrize(("layout", "shift"), [("420", 1), ("444", 0)])
def test_chroma_from_luma(layout, shift):
    random = np.random.default_rng(0)
    luma = textured(random, (SIDE, SIDE), 3000)
    chroma = (
        textured(random, (SIDE >> shift,) * 2, 500) // 2 + luma[:: 1 << shift, :: 1 << shift] // 3
    )
    work = worker_on([luma, chroma], 0, layout)
    for x, y, w, h in product((0, 32), (0, 32), SIZES[:4], SIZES[:4]):
        work.unit.update(plane=1, x=x, y=y, width=w, height=h)
        run_from_luma(work)
        expected = intra.predict_from_luma(luma, chroma, frames.Area(x, y, w, h))
        assert_array_equal(block_in(work.prediction, w, h), expected)


@kernel
def run_residual(work, qp):
    work.unit.scale = scale_of(work.unit, qp)
    dequantize(work.residual, work.nearby, STRIDE, work.unit)
    add_residual(work.second_prediction, STRIDE, work, work.prediction)


@pytest.mark.parametrize("choice", range(BASIS_CHOICES))
def test_dequantizing_and_the_inverse_transform(choice):
    random, work = np.random.default_rng(0), worker_on([], 0)
    frame = SimpleNamespace(offsets=[0], tools=SimpleNamespace(weighting=False))
    families = {"dct": DCT, "rising": RISING, "falling": FALLING, "identity": IDENTITY}
    across, down = (families[name] for name in reconstruction.BASES[choice])
    for w, h in product(SIZES[:-1] if choice else SIZES, repeat=2):
        levels, qp = np.zeros((h, w), np.int64), int(random.integers(40))
        rows, columns = random.integers(1, 1 + np.minimum((h, w), 32))
        levels[:rows, :columns] = random.integers(-9, 10, (rows, columns))
        block_in(work.nearby, w, h)[:] = levels
        block_in(work.prediction, w, h)[:] = prediction = textured(random, (h, w), 4000)
        work.unit.update(width=w, height=h, across=across, down=down)
        work.unit.update(columns=int(columns + 3) & -4, rows=int(rows + 3) & -4)
        run_residual(work, qp)
        unit = frames.Unit(0, frames.Area(0, 0, w, h), True, levels)
        block = frames.Block(unit.area, qp, frames.INTER, basis_choice=choice)
        expected = np.clip(prediction + reconstruction.residual_of(frame, block, unit), 0, PEAK)
        assert_array_equal(block_in(work.second_prediction, w, h), expected)


@kernel
def run_filter(work, index):
    for row in range(work.sequence.rows):
        apply_filter(work, index, row)


@pytest.mark.parametrize(("side", "qp", "roughness"), list(product((8, 32), (24, 44), (10, 200))))
def test_deblocking(side, qp, roughness):
    luma = textured(np.random.default_rng(0), (SIDE, SIDE), roughness)
    work, blocks = worker_on([luma], DEBLOCKING, "gray"), {}
    for name, value in {"kind": INTRA, "width": side, "height": side, "qp": qp}.items():
        work.canvas.cells.array[name] = value
    for x, y in product(range(0, SIDE, side), repeat=2):
        area = frames.Area(x, y, side, side)
        blocks[x, y] = frames.Block(area, qp, units=[frames.Unit(0, area, False)])
    run_filter(work, LOOP_FILTERS.index(DEBLOCKING_FILTER))

    expected = luma.copy()
    at = lambda x, y: blocks[x & -side, y & -side]  # noqa: E731
    deblocking.deblock(
        SimpleNamespace(shifts=[(0, 0)], planes=[expected], at=at, deblocking_offset=0)
    )
    assert_array_equal(work.canvas.planes[0].corner(SIDE, SIDE), expected)
    assert (expected != luma).any()


@pytest.mark.parametrize(("count", "farthest"), [(8, 20), (1, 20), (1, 0)])
@pytest.mark.parametrize("roughness", [30, 300, 6000])
@pytest.mark.parametrize("true_black", [0, TRUE_BLACK])
def test_the_wiener_filter_and_its_classes(true_black, roughness, count, farthest):
    random, index = np.random.default_rng(0), LOOP_FILTERS.index(WIENER_FILTER)
    luma = textured(random, (SIDE, SIDE), roughness)
    work = worker_on([luma], WIENER | true_black, "gray")
    state, weights = work.canvas.filters[index], random.integers(-20, 21, (8, FEATURES))
    weights[:, 4:12] = weights[:, 4:12].clip(-farthest, farthest)
    state.luma_filters, signed = count, weights * np.resize([1, state.odd_sign], FEATURES)
    state.choices.array[:LUMA_CLASSES] = choices = random.integers(count, size=LUMA_CLASSES)
    state.weights.array.reshape(-1, FEATURES, CELL)[:8] = signed[..., None] << LANE_SHIFT
    run_filter(work, index)
    expected = wiener.apply_filter(luma, weights[choices], 30, true_black)
    assert_array_equal(state.target[0].corner(SIDE, SIDE), expected)


@kernel
def run_flow(state, target, one, other, width, height):
    mean_by_flow(span_of(target), state, span_of(one), span_of(other), Area(0, 0, width, height))


@pytest.mark.parametrize("roughness", [100, 2000, 10**6])
def test_flow(roughness):
    random, state = np.random.default_rng(0), Flow()
    for w, h in random.permutation(list(product(SIZES[1:], repeat=2))):
        scene = textured(random, (STRIDE + 2, STRIDE + 1), roughness).astype(np.int16)
        one, other = scene[1:, 1:].copy(), scene[:-1, :-1].copy()
        target = np.zeros_like(one)
        run_flow(state, target, one, other, w, h)
        p, q = one[:h, :w].astype(np.int64), other[:h, :w].astype(np.int64)
        assert_array_equal(target[:h, :w], flow.mean_by_flow(p, q))
        assert (target[:h, :w] != (p + q + 1) >> 1).any()


@kernel
def run_fade(work, width, height):
    fade_block(work.prediction, work.canvas, 0, 0, Area(0, 0, width, height))


@pytest.mark.parametrize("gain", [-MOST_GAIN, -1, 0, 37, MOST_GAIN])
def test_fading(gain):
    random, work = np.random.default_rng(0), worker_on([], 0)
    for offset, side in product((-MOST_OFFSET, -3, 0, MOST_OFFSET), SIZES):
        block_in(work.prediction, side, side)[:] = samples = textured(random, (side, side), 6000)
        work.canvas.fades.array[:2] = gain, offset
        run_fade(work, side, side)
        assert_array_equal(
            block_in(work.prediction, side, side), fading.faded(samples, gain, offset)
        )


@kernel
def run_copy(work, block, plane, dx, dy):
    block.motion = vector_of(dx, dy)
    predict_copy(work.prediction, work.canvas, plane, block)


@pytest.mark.parametrize("layout", ["420", "422", "444"])
def test_copies_and_the_grey_of_those_that_cannot_be(layout):
    random, shifts = np.random.default_rng(0), [(0, 0), frames.CHROMA_SHIFTS[layout][0]]
    planes = [textured(random, (SIDE >> down, SIDE >> across), 6000) for across, down in shifts]
    work, frame = worker_on(planes, 0, layout), SimpleNamespace(shifts=shifts, planes=planes)
    possible = [(-64, -64), (-63, -2), (-16, -7), (-33, 48), (56, -17), (0, -16), (-16, 0)]
    impossible = [
        (0, 0),
        (-15, 0),
        (0, -15),
        (-65, 0),
        (0, -65),
        (57, -64),
        (-64, 49),
        (8184, -8192),
    ]
    for vector, plane in product(possible + impossible, range(2)):
        run_copy(work, Block(x=64, y=64, width=16, height=16), plane, *vector)
        block = frames.Block(
            frames.Area(64, 64, 16, 16), 0, copy=vector if vector in possible else None
        )
        expected = copies.predict_copy(frame, block, plane)
        assert_array_equal(block_in(work.prediction, *expected.shape[::-1]), expected)


@kernel
def run_paint(work):
    paint(work.second_prediction, STRIDE, work, work.prediction, work.nearby)


@pytest.mark.parametrize("bit_depth", [8, 10])
def test_paint(bit_depth):
    random, work = np.random.default_rng(0), worker_on([], 0)
    work.sequence.bit_depth = bit_depth
    for w, h in product(SIZES, repeat=2):
        block_in(work.nearby, w, h)[:] = colours = random.choice([0, 1, 77, 1 << bit_depth], (h, w))
        block_in(work.prediction, w, h)[:] = prediction = textured(random, (h, w), 4000)
        work.unit.update(width=w, height=h)
        run_paint(work)
        expected = painted(work.sequence, SimpleNamespace(colours=colours), prediction)
        assert_array_equal(block_in(work.second_prediction, w, h), expected)


@kernel
def run_grain(target, state, luma):
    for y in range(luma.height):
        add_grain(span_of(target) + y * target.shape[1], state, luma, y)


@pytest.mark.parametrize("coarseness", range(COARSENESSES))
@pytest.mark.parametrize("strengths", [(3, 9, 20, 11, 2), (63, 0, 63, 0, 63), (63,) * 5])
def test_grain(coarseness, strengths):
    random = np.random.default_rng(coarseness)
    luma, seed = random.integers(0, PEAK + 1, (SIDE, SIDE)), int(random.integers(64))
    state = Grain(
        fields=noise_fields(), coarseness=coarseness, seed=seed, strengths=np.array(strengths)
    )
    target = np.zeros((SIDE, 2 * SIDE), np.int16)
    run_grain(target, state, Plane.of(luma.astype(np.uint16), DEPTH))
    assert_array_equal(target[:, :SIDE], grain.with_grain(luma, coarseness, seed, strengths))


@pytest.mark.parametrize(
    ("place", "rows", "reason"),
    [(3, 2, "multiple of 8"), (3, 40, "at most 64"), (1, 8, "moves the tiles of a released one")],
)
def test_a_new_loop_filter_that_would_spoil_other_streams_is_refused(place, rows, reason):
    filters, frozen = list(LOOP_FILTERS), {LEARNED: FROZEN_LAG}
    check_lags([*filters[:3], WIENER_FILTER._replace(flag=0), *filters[3:]], frozen)
    filters.insert(place, WIENER_FILTER._replace(flag=0, rows=rows))
    with pytest.raises(ValueError, match=reason):
        check_lags(filters, frozen)
