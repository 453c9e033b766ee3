"""The bits that a planned frame will take at any QP, estimated without coding it.

One block of each zone is predicted from the source's own frames, and the residual goes through a
Hadamard transform. A coefficient then costs bits by its size in quantizer steps, as in the
rho-domain models. Rate control corrects the estimates by the frames that it has coded.
"""

from collections.abc import Iterable

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, DEPTH, STRIDE, Area, Samples, average, copy_block
from codec.dsp.distortion import hadamard_error
from codec.dsp.plane import Plane, sample_at
from codec.frame import VideoFormat
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import Plan
from codec.hybrid.format.fine_qp import ZONE
from codec.hybrid.format.residual.steps import MOST_QP, squared_step
from codec.kernels import (
    Array1,
    Array2,
    Array3,
    Int32,
    Span,
    Struct,
    UInt16,
    bit_length,
    inner,
    kernel,
    span_of,
    zeros,
)
from codec.kernels.vectors import convert, load, load_tile, store, store_tile, transpose
from codec.motion.field import Field, enlarged_vector
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.search import Search, begin, descend, estimate_fraction, try_start
from codec.motion.vectors import vector_x, vector_y
from codec.rate_control.forecast import LADDER, Forecast, forecast_of

SIDE, TILE = ZONE // 2, 8
"""Of the sampled block and of its transforms, in luma samples."""
BINS = 42
"""A coefficient's bin is the bit length of its square, so a bin is 3 QPs wide."""
INTRA, PREDICTED, BIPREDICTED, DRAWN = range(4)
KINDS = 4
LAWS = {
    False: np.array(
        [[1.44, 0.33, 2.82], [2.89, 1.08, 1.44], [1.38, 0.33, 5.63], [0.9, 0.72, 1.13]]
    ),
    True: np.array([[1.51, 0.3, 8], [1.34, 0.3, 2.87], [1, 1, 2.5], [0.44, 0.69, 0.69]]),
}
"""By low delay and kind: (a, b, c). A coefficient of x steps costs a/c log2(1 + (x/b)^c) bits."""
MANY_ZONES = 150
"""In larger pictures, half of the zones do for a predicted frame of footage."""
ZONE_BITS, FRAME_BITS = 0.9, 30
"""What a zone and a frame take that have no residual."""


class _Sampler(Struct):
    plane: Plane
    references: tuple[Plane, ...]
    motion: tuple[Field, ...]
    reference_count: int
    motion_shift: int
    step: int
    """1 to sample every zone, or 2 for those of one colour on a chessboard."""
    colour: int
    search: Search = zeros()
    block: Samples = zeros(BLOCK_ROOM)
    predictions: Samples = zeros(4 * BLOCK_ROOM)
    """By the block's mean, from each of two references, and from both."""
    tile: Span[Int32] = zeros(TILE * TILE)
    scratch: Samples = zeros(SCRATCH_ROOM)


@inner
def _predict_from(sampler: _Sampler, side: int, area: Area) -> None:
    search, reference = sampler.search, sampler.references[side]
    start = enlarged_vector(sampler.motion[side], area.x, area.y, sampler.motion_shift)
    begin(search, sampler.block, reference, start)
    try_start(search, area, 0)
    try_start(search, area, start)
    descend(search, area, 1)
    vector = estimate_fraction(search, area, 1) if search.error else search.vector
    prediction = sampler.predictions + (side + 1) * BLOCK_ROOM
    dx, dy = 2 * vector_x(vector), 2 * vector_y(vector)
    interpolate(prediction, reference, area, dx, dy, sampler.scratch)


@inner
def _best_prediction(sampler: _Sampler, area: Area) -> int:
    """Its index in `predictions`."""
    block, predictions, mean = sampler.block, sampler.predictions, 0
    for y in range(SIDE):
        for x in range(SIDE):
            mean += block[y * STRIDE + x]
    for y in range(SIDE):
        for x in range(SIDE):
            predictions[y * STRIDE + x] = mean // SIDE**2
    for side in range(sampler.reference_count):
        _predict_from(sampler, side, area)
    if sampler.reference_count == 2:
        earlier = predictions + BLOCK_ROOM
        average(earlier + 2 * BLOCK_ROOM, earlier, earlier + BLOCK_ROOM, area)
    best, least = 0, 1 << 62
    for index in range(1 << sampler.reference_count):
        error = hadamard_error(block, predictions + index * BLOCK_ROOM, area)
        if error <= least:
            best, least = index, error
    return best


@inner
def _transform_columns(tile: Span[Int32]) -> None:
    for stage in range(3):
        for row in range(TILE):
            if not row >> stage & 1:
                one, other = tile + row * TILE, tile + (row + (1 << stage)) * TILE
                upper, lower = load(one, TILE), load(other, TILE)
                store(one, upper + lower)
                store(other, upper - lower)


@inner
def _count_tile(bins: Span[UInt16], tile: Span[Int32], block: Samples, other: Samples) -> None:
    for y in range(TILE):
        residual = load(block + y * STRIDE, TILE) - load(other + y * STRIDE, TILE)
        store(tile + y * TILE, convert(residual, np.int32))
    _transform_columns(tile)
    store_tile(tile, TILE, transpose(load_tile(tile, TILE, TILE)))
    _transform_columns(tile)
    for index in range(TILE * TILE):
        bins[bit_length(tile[index] * tile[index])] += 1


@kernel
def _sample(sampler: _Sampler, counts: Array3[np.uint16], kinds: Array2[np.int8]) -> None:
    """For each zone, how many of its block's coefficients are in each bin, and the block's kind."""
    plane, (rows, columns) = sampler.plane, kinds.shape
    for row in range(rows):
        for column in range((row + sampler.colour) % sampler.step, columns, sampler.step):
            # Each quarter of a zone has its turn, so that no edge or pattern is always missed.
            x = max(min(column * ZONE + (row & 1) * SIDE, plane.width - SIDE), 0)
            y = max(min(row * ZONE + (column >> 1 & 1) * SIDE, plane.height - SIDE), 0)
            area = Area(x, y, SIDE, SIDE)
            copy_block(sampler.block, STRIDE, sample_at(plane, x, y), plane.stride, area)
            best = _best_prediction(sampler, area)
            kinds[row, column] = min(best, 1) * sampler.reference_count
            bins = span_of(counts) + (row * columns + column) * BINS
            prediction = sampler.predictions + best * BLOCK_ROOM
            for quarter in range(4):
                at = (quarter >> 1) * TILE * STRIDE + (quarter & 1) * TILE
                _count_tile(bins, sampler.tile, sampler.block + at, prediction + at)


@kernel
def _add_up(
    bits: Array1[np.float64],
    counts: Array2[np.uint16],
    laws: Array2[np.int64],
    costs: Array2[np.float32],
) -> None:
    """`laws` has, for each QP of the ladder and each zone, the row of `costs` that holds there."""
    for rung in range(laws.shape[0]):
        for zone in range(laws.shape[1]):
            row, zone_bits = laws[rung, zone], 0.0
            for index in range(1, BINS):
                zone_bits += counts[zone, index] * costs[row, index]
            bits[rung] += zone_bits


def coefficient_costs(laws: np.ndarray) -> np.ndarray:
    """Bits by kind, QP and bin."""
    gain = TILE << DEPTH - 8  # Of the transform of 14-bit samples, over an orthonormal one of 8.
    sizes = 2 ** ((np.arange(BINS) - 0.5) / 2) / gain
    steps = sizes / np.sqrt(squared_step(np.arange(MOST_QP + 1), 8))[:, None]
    a, b, c = laws.T[:, :, None, None]
    return np.asarray(a / c * np.log2(1 + (steps / b) ** c), np.float32)


class Forecaster:
    def __init__(self, format: VideoFormat, low_delay: bool) -> None:
        self.format = format
        self.planes = {-n: Plane.blank(format.width, format.height) for n in (1, 2, 3)}
        """Luma by the frame's order, the one that was used last at the end."""
        self.costs = coefficient_costs(LAWS[low_delay]).reshape(-1, BINS)
        self.sampler = _Sampler()

    def forecast(self, plans: Iterable[Plan]) -> Forecast:
        in_order = sorted(plans, key=lambda plan: plan.original.order)
        return np.concatenate(list(map(self._forecast_of, in_order)))

    def _forecast_of(self, plan: Plan) -> Forecast:
        original = plan.original
        is_lone = original.is_flash or original.drawn is not None
        return forecast_of(original.frame, original.key, self._bits_of(plan), is_lone)

    def _bits_of(self, plan: Plan) -> np.ndarray:
        """At each base QP of the ladder."""
        zones = plan.original.zone_shape[0] * plan.original.zone_shape[1]
        bits = np.zeros(len(LADDER))
        if all(each.content != plan.original.content for each in plan.references):
            counts, kinds = self._sampled(plan)
            qps = np.rint(plan.zone_qps_at(LADDER)).clip(0, MOST_QP).astype(np.int64)
            laws = (qps + kinds.astype(np.int64) * (MOST_QP + 1)).reshape(len(LADDER), -1)
            _add_up(bits, counts.reshape(-1, BINS), laws, self.costs)
            bits *= self.sampler.step * self.format.width * self.format.height / zones / SIDE**2
        return bits + ZONE_BITS * zones + FRAME_BITS

    def _sampled(self, plan: Plan) -> tuple[np.ndarray, np.ndarray]:
        """For each zone: the histogram of its block's coefficients, and the block's kind."""
        original = plan.original
        counts = np.zeros((*original.zone_shape, BINS), np.uint16)
        kinds = np.zeros(original.zone_shape, np.int8)
        *references, plane = map(self._luma_of, (*plan.references, original))
        is_halved = references and original.drawn is None and kinds.size > MANY_ZONES
        self.sampler.update(plane=plane, step=2 if is_halved else 1, colour=original.order % 2)
        self.sampler.update(reference_count=len(plan.motion), motion_shift=plan.motion_shift)
        if references:
            self.sampler.update(references=(references[0], references[-1]))
            self.sampler.update(motion=(plan.motion[0], plan.motion[-1]))
        _sample(self.sampler, counts, kinds)
        if original.drawn is not None:
            kinds[original.drawn_zones] = DRAWN
        return counts, kinds

    def _luma_of(self, original: Original) -> Plane:
        if (plane := self.planes.pop(original.order, None)) is None:
            plane = self.planes.pop(next(iter(self.planes)))
            plane.fill(original.frame.planes[0], self.format.bit_depth)
        self.planes[original.order] = plane
        return plane
