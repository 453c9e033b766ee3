"""Pictures as imageio, Pillow and PyTorch hold them: grey or RGB, in bytes, words or floats."""

import numpy as np
from numpy.typing import ArrayLike

from bitstream.errors import SettingError
from codec.video_format import Planes

CHANNELS = (1, 3, 4)
_OVERSHOOT = 0.5
"""Filters and networks stray a little beyond 0 and 1. Further out lies another scale."""


def picture_array(picture: ArrayLike) -> np.ndarray:
    """The samples as (height, width) grey or (height, width, 3) RGB, without any alpha."""
    array = np.asarray(picture)
    if array.ndim != 2 and not (array.ndim == 3 and array.shape[2] in CHANNELS):
        is_planar = array.ndim == 3 and array.shape[0] in CHANNELS
        raise SettingError(
            "a picture must have the shape (height, width) or (height, width, 3 or 4), "
            f"not {array.shape}" + ("; move its channels to the last axis" if is_planar else "")
        )
    if array.ndim == 3:
        array = array[..., :3] if array.shape[2] > 1 else array[..., 0]
    if array.dtype.kind == "f":
        return _within_one(array)
    if array.dtype.kind != "u" or array.dtype.itemsize > 2:
        raise SettingError(
            f"a picture must hold uint8, uint16 or floats from 0 to 1, not {array.dtype}"
        )
    return array


def exact_planes(picture: ArrayLike) -> Planes:
    """A copy of each channel. Two are grey and alpha."""
    array = np.asarray(picture)
    if array.dtype.kind == "f":
        raise SettingError(f"{array.dtype} samples cannot be kept exactly: give uint8 or uint16")
    picture_array(array[..., 0] if array.shape[2:] == (2,) else array)
    channels = np.moveaxis(np.atleast_3d(array), 2, 0).astype(f"u{array.itemsize}", order="C")
    return tuple(channels)


def white_of(array: np.ndarray) -> int:
    return 1 if array.dtype.kind == "f" else (1 << 8 * array.dtype.itemsize) - 1


def _within_one(array: np.ndarray) -> np.ndarray:
    if array.size and not -_OVERSHOOT <= array.min() <= array.max() <= 1 + _OVERSHOOT:
        raise SettingError(
            f"a picture of floats must run from 0 to 1, not from {array.min():g} to {array.max():g}"
        )
    return array.astype(np.float32).clip(0, 1)
