"""Runs a user's loop filter on a logged frame, alike in the encoder and in the decoder."""

import threading
import zlib
from typing import Any

import numpy as np

from bitstream.errors import SettingError
from codec.dsp.blocks import DEPTH
from codec.frame import Planes, VideoFormat
from codec.hybrid.format.filters.corrections import MOST_CORRECTION
from codec.hybrid.format.filters.own import CHECKSUM_BITS
from codec.hybrid.format.worker import Worker
from codec.hybrid.inspection.insides import HybridInsides
from codec.hybrid.loop_filter import LoopFilter

_ONE_AT_A_TIME = threading.RLock()
"""The encoder has several frames under way, and a user's filter need not be thread-safe."""


def run_own_filter(own_filter: LoopFilter, work: Worker, format: VideoFormat) -> int:
    """Put its corrections into the canvas's picture. Returns their checksum."""
    insides = HybridInsides.before_own_filter(work, format)
    before = tuple(plane.copy() for plane in insides.filtered)  # The filter may write to them.
    with _ONE_AT_A_TIME:
        after = _checked(own_filter.name, own_filter.apply(insides), before)
    checksum, level = 0, 1 << DEPTH - format.bit_depth
    for index, plane in enumerate(work.canvas.picture.planes[: len(before)]):
        corrections = plane.corner(plane.width, plane.height)
        corrections.fill(0)
        if index < len(after):
            changes = np.rint((after[index] - before[index]) * level)
            height, width = changes.shape
            corrections[:height, :width] = changes.clip(-MOST_CORRECTION, MOST_CORRECTION)
        checksum = zlib.crc32(corrections.astype("<i2").tobytes(), checksum)
    return checksum & (1 << CHECKSUM_BITS) - 1


def _checked(name: str, result: Any, before: Planes) -> Planes:
    """The filter's result as planes of floats. One 2-D array alone is luma."""
    is_several = isinstance(result, tuple | list) or np.ndim(result) == 3
    given = result if is_several else [result]
    planes = tuple(np.asarray(plane, np.float64) for plane in given)
    found, wanted = [plane.shape for plane in planes], [plane.shape for plane in before]
    if not planes or found != wanted[: len(found)]:
        raise SettingError(
            f"{name}: apply must return luma or all planes, of the shapes {wanted}, "
            f"not {'None' if result is None else found}"
        )
    if not all(np.isfinite(plane).all() for plane in planes):
        raise SettingError(f"{name}: apply returned samples that are not finite numbers")
    return planes
