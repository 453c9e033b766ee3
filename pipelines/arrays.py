"""NumPy arrays as a stream of frames."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from numpy.typing import ArrayLike

from codec.frame import Frame
from codec.picture_array import CHANNELS
from codec.stream import Stream, derived
from codec.video_format import Layout


def from_arrays(
    arrays: Iterable[ArrayLike] | ArrayLike,
    fps: Fraction | float = 30,
    *,
    layout: Layout = "420",
    bit_depth: int | None = None,
    exact: bool = False,
) -> Stream[Frame]:
    """Frames from pictures as `Frame.from_array` takes them, from a stack of them, or from one.

    Straight into a lossless coder they go as if `exact`, unless a conversion was asked for.
    """
    pictures: Any = [arrays] if _is_one_picture(arrays) else arrays
    options = {"frame_rate": fps, "layout": layout, "bit_depth": bit_depth, "exact": exact}
    return _Arrays(pictures, options)


class _Arrays(Stream[Frame]):
    def __init__(self, pictures: Iterable[ArrayLike], options: dict[str, Any]) -> None:
        def frames(pictures: Iterable[ArrayLike]) -> Iterator[Frame]:
            return (Frame.from_array(each, n, **options) for n, each in enumerate(pictures))

        super().__init__(derived(frames, pictures))
        self._options, self._may_have_threads = options, False

    def exactly(self) -> Stream[Frame]:
        if is_default(self._options["layout"], self._options["bit_depth"]):
            self._options["exact"] = True
        return self


def is_default(layout: Layout, bit_depth: int | None) -> bool:
    """Whether the caller has asked for no conversion of the arrays."""
    return layout in ("420", "rgb") and bit_depth is None


def _is_one_picture(arrays: object) -> bool:
    """Nobody stacks grey frames that are three pixels wide, so that last axis holds colours."""
    if not isinstance(arrays, Iterable):
        return hasattr(arrays, "__array_interface__") or not hasattr(arrays, "__getitem__")
    shape: tuple[int, ...] = getattr(arrays, "shape", ())
    return len(shape) == 2 or (len(shape) == 3 and shape[2] in CHANNELS)
