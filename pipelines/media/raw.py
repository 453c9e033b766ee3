"""Uncompressed planar frames, as in .yuv and .y4m files. None of this needs FFmpeg."""

import os
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, BinaryIO

import numpy as np

from bitstream.limits import check_picture_size
from codec.frame import Frame, Layout, VideoFormat
from pipelines.files import can_seek
from pipelines.source import Reading

PIXEL_FORMATS: dict[str, tuple[Layout, int]] = {
    "gray": ("gray", 8),
    "gray10le": ("gray", 10),
    "yuv420p": ("420", 8),
    "yuv420p10le": ("420", 10),
    "yuv444p": ("444", 8),
    "yuv444p10le": ("444", 10),
}
"""Those that are read without FFmpeg, by its names for them."""


def read_planar(
    file: BinaryIO,
    format: VideoFormat,
    reading: Reading,
    skip_marker: Callable[[BinaryIO], bool] = lambda file: False,
) -> Iterator[Frame]:
    """Each frame is read straight into its own array. `skip_marker` reads what precedes one."""
    check_picture_size(format.width, format.height, reading.max_pixels)
    shapes = format.plane_shapes
    ends = np.cumsum([rows * columns for rows, columns in shapes]).tolist()
    spans = list(zip([0, *ends], ends, shapes, strict=False))
    if can_seek(file):
        start = file.tell()
        reading.frame_count = (file.seek(0, os.SEEK_END) - start) // (
            ends[-1] * format.dtype.itemsize
        )
        file.seek(start)
    for pts in count():
        announced = skip_marker(file)
        samples = np.empty(ends[-1], format.dtype)
        if (size := _fill(file, samples)) < samples.nbytes:
            if size or announced:
                reading.report_damage(
                    f"frame {pts} has only {size} of its {samples.nbytes} bytes and is left out"
                )
            return
        if format.bit_depth > 8 and reading.keeps != "exact":
            np.minimum(samples, format.peak, out=samples)
        yield Frame(tuple(samples[a:b].reshape(shape) for a, b, shape in spans), format, pts)


def write_planar(file: BinaryIO, marker: bytes, frame: Frame) -> None:
    file.write(marker)
    for plane in frame.planes:
        file.write(np.ascontiguousarray(plane).data)
    file.flush()


def _fill(file: Any, samples: np.ndarray) -> int:
    buffer, size = samples.data.cast("B"), 0
    while size < len(buffer) and (step := file.readinto(buffer[size:])):
        size += step
    return size
