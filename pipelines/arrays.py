"""NumPy arrays as a stream of frames."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from codec.frame import Frame
from codec.picture_array import CHANNELS
from codec.stream import Stream
from codec.video_format import Layout


def from_arrays(
    arrays: Iterable[ArrayLike] | ArrayLike,
    fps: Fraction | float = 30,
    *,
    layout: Layout = "420",
    bit_depth: int | None = None,
) -> Stream[Frame]:
    """Frames from pictures as `Frame.from_array` takes them, from a stack of them, or from one."""
    pictures: Any = [arrays] if _is_one_picture(arrays) else arrays
    return Stream(
        Frame.from_array(picture, number, frame_rate=fps, layout=layout, bit_depth=bit_depth)
        for number, picture in enumerate(pictures)
    )


def _is_one_picture(arrays: object) -> bool:
    """Nobody stacks grey frames that are three pixels wide, so that last axis holds colours."""
    if not isinstance(arrays, Iterable):
        return hasattr(arrays, "__array_interface__") or not hasattr(arrays, "__getitem__")
    shape: tuple[int, ...] = getattr(arrays, "shape", ())
    return len(shape) == 2 or (len(shape) == 3 and shape[2] in CHANNELS)
