"""Interframe DPCM: each frame is sent as its difference from the one that was decoded before it."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from codec.frame import Frame, Planes, VideoFormat
from codec.open_chain import compensation
from codec.open_chain.coder import Decoded, OpenCoder
from codec.open_chain.frame_syntax import PLANE_NAMES, FrameReader, FrameWriter
from codec.open_chain.motion_search import find_vectors
from codec.open_chain.parallel import ALONE, Team
from codec.open_chain.pyramid import enlarge, shrink
from codec.open_chain.tiles import TILE, add_vectors, grid_shape, to_vectors
from codec.options import option

SMALLER_QP = 9
"""By how much QP falls from each size of a key frame to the next smaller one."""
FEWEST_FOR_THREADS = 750_000  # With fewer pixels, waking threads costs more than it saves.


def _worthwhile(team: Team, format: VideoFormat) -> Team:
    return team if format.width * format.height >= FEWEST_FOR_THREADS else ALONE


@dataclass(frozen=True)
class Dpcm(OpenCoder):
    """Closed-loop interframe DPCM on 4x4 blocks, around any quantizer."""

    name = "dpcm"
    key_qp_offset = -4  # All later frames are built on it.

    motion: bool = option(False, "predict by quarter-pixel motion of 16x16 blocks")
    skip: bool = option(True, "leave out blocks that are not worth their bits")

    @property
    def skips(self) -> bool:
        return self.skip

    def encode_frame(self, frame: Frame, reference: Frame | None, out: FrameWriter) -> Planes:
        team, vectors = _worthwhile(out.team, frame.format), np.zeros(0)
        if reference is not None and self.motion:
            # A new view, since a source may hand over one array again with other samples in it.
            current = out.store.holding("source", frame.planes[0].view(), out.bit_depth)
            past = out.store.holding(0, reference.planes[0], out.bit_depth)
            vectors = find_vectors(current, past, out.qp, out.store, team)
            out.numbers("motion", compensation.to_differences(vectors), "motion")

        def write_plane(index: int, out: FrameWriter) -> np.ndarray:
            name, plane = PLANE_NAMES[index], frame.planes[index]
            if reference is None:
                return self._write_alone(name, plane, out)
            prediction = compensation.compensate(reference, index, vectors, out.store)
            return self.write_residual(name, plane, prediction, out)

        return out.side_by_side(write_plane, len(frame.planes), team)

    def decode_frame(
        self, format: VideoFormat, reference: Frame | None, source: FrameReader
    ) -> Decoded:
        if reference is None:
            named = zip(PLANE_NAMES, format.plane_shapes, strict=False)
            alone = (self._read_alone(*each, format.dtype, source) for each in named)
            planes, predictions = zip(*alone, strict=True)
            return Decoded(planes, predictions)
        predictions = reference.planes
        blocks = grid_shape(format.plane_shapes[0], compensation.BLOCK)
        vectors = np.zeros((*blocks, 2), np.int64)
        if self.motion:
            vectors = compensation.from_differences(source.numbers("motion", blocks, 2, "motion"))
            move = partial(compensation.compensate, reference, vectors=vectors, store=source.store)
            team = _worthwhile(source.team, format)
            predictions = tuple(team.map(move, range(len(predictions))))
        planes = tuple(
            self.read_residual(name, prediction, source)
            for name, prediction in zip(PLANE_NAMES, predictions, strict=False)
        )
        return Decoded(planes, predictions, vectors / compensation.QUARTERS)

    def write_residual(
        self, name: str, plane: np.ndarray, prediction: np.ndarray, out: FrameWriter
    ) -> np.ndarray:
        """Code what `prediction` misses of `plane`, and return the plane as it will decode."""
        coded, values = out.vectors(name, to_vectors(plane, prediction))
        return add_vectors(prediction, coded, values, out.peak)

    def read_residual(self, name: str, prediction: np.ndarray, source: FrameReader) -> np.ndarray:
        coded, values = source.vectors(name, grid_shape(prediction.shape))
        return add_vectors(prediction, coded, values, source.peak)

    def _write_alone(self, name: str, plane: np.ndarray, out: FrameWriter) -> np.ndarray:
        prediction = np.full(plane.shape, (out.peak + 1) // 2, plane.dtype)
        if max(plane.shape) > TILE:
            small = self._write_alone("small", shrink(plane), out.finer(SMALLER_QP))
            prediction = enlarge(small, plane.shape)
        return self.write_residual(name, plane, prediction, out)

    def _read_alone(
        self, name: str, shape: tuple[int, int], dtype: np.dtype, source: FrameReader
    ) -> tuple[np.ndarray, np.ndarray]:
        """A key frame's plane, and its prediction from a smaller copy."""
        prediction = np.full(shape, (source.peak + 1) // 2, dtype)
        if max(shape) > TILE:
            small, _ = self._read_alone("small", grid_shape(shape), dtype, source.finer(SMALLER_QP))
            prediction = enlarge(small, shape)
        return self.read_residual(name, prediction, source), prediction
