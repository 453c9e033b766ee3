"""No prediction at all, as in the papers on plain and cache VQ."""

from dataclasses import dataclass

import numpy as np

from codec.frame import Frame, Planes, VideoFormat
from codec.open_chain.coder import Decoded, OpenCoder
from codec.open_chain.frame_syntax import PLANE_NAMES, FrameReader, FrameWriter
from codec.open_chain.tiles import add_vectors, grid_shape, to_vectors


@dataclass(frozen=True)
class Pcm(OpenCoder):
    """Every 4x4 block of pixels goes straight to the quantizer, with no prediction."""

    name = "pcm"
    codes_pixels = True

    def encode_frame(self, frame: Frame, reference: Frame | None, out: FrameWriter) -> Planes:
        planes = []
        for name, plane in zip(PLANE_NAMES, frame.planes, strict=False):
            grey = _mid_grey(plane.shape, frame.format)
            quantizer = self.quantizer.on_pixels(out.bit_depth, grid_shape(plane.shape)[1])
            coded, values = out.using(quantizer).vectors(name, to_vectors(plane, grey))
            planes.append(add_vectors(grey, coded, values, out.peak))
        return tuple(planes)

    def decode_frame(
        self, format: VideoFormat, reference: Frame | None, source: FrameReader
    ) -> Decoded:
        planes, greys = [], tuple(_mid_grey(shape, format) for shape in format.plane_shapes)
        for name, grey in zip(PLANE_NAMES, greys, strict=False):
            quantizer = self.quantizer.on_pixels(source.bit_depth, grid_shape(grey.shape)[1])
            coded, values = source.using(quantizer).vectors(name, grid_shape(grey.shape))
            planes.append(add_vectors(grey, coded, values, source.peak))
        return Decoded(tuple(planes), greys)


def _mid_grey(shape: tuple[int, ...], format: VideoFormat) -> np.ndarray:
    return np.full(shape, (format.peak + 1) // 2, format.dtype)
