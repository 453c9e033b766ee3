"""What a frame asks of the coder: a key frame, a QP offset, or a new QP or bit rate."""

import logging
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bitstream.errors import SettingError
from codec.video_format import VideoFormat

HIGHEST_QP = 51
BITRATES = (1e3, 1e10)


@dataclass(frozen=True, eq=False)
class Steering:
    """A frame's requests. `Frame.steered` sets them."""

    key: bool = False
    """Whether the frame must be a key frame."""
    qp_offset: float | np.ndarray = 0.0
    """Added to this frame's QP. A 2-D map of any size is stretched over the upright picture."""
    qp: float | None = None
    """A constant QP for this frame and those after it."""
    bitrate: float | None = None
    """Bits a second for this frame and those after it."""

    def __post_init__(self) -> None:
        if not isinstance(self.key, bool | np.bool_):
            raise SettingError(f"a frame's key must be True or False, not {self.key!r}")
        if self.qp is not None and self.bitrate is not None:
            raise SettingError("a frame asks for either a qp or a bitrate, not both")
        for name, (low, high) in (("qp", (0, HIGHEST_QP)), ("bitrate", BITRATES)):
            value = getattr(self, name)
            if value is not None and not (_is_number(value) and low <= value <= high):
                raise SettingError(
                    f"a frame's {name} must be from {low:g} to {high:g}, not {value!r}"
                )
        object.__setattr__(self, "key", bool(self.key))
        object.__setattr__(self, "qp_offset", _checked_offset(self.qp_offset))

    @property
    def sets_quality(self) -> bool:
        """Whether it asks for anything but a key frame."""
        return bool(np.any(self.qp_offset)) or self.qp is not None or self.bitrate is not None

    def block_offsets(self, format: VideoFormat, side: int) -> np.ndarray:
        """The QP offset of each square of `side` luma samples, in the planes' own orientation.

        An offset of -3 doubles the weight of an error, and it is these weights that are averaged.
        So a block that is only partly in a region of interest gets much of the region's offset.
        """
        offsets = np.atleast_2d(self.qp_offset)
        offsets = np.rot90(offsets[:, ::-1] if format.mirrored else offsets, -format.rotation // 90)
        rows, columns = offsets.shape
        down, across = _shares(format.height, side, rows), _shares(format.width, side, columns)
        weights = down @ np.exp2(offsets / -3) @ across.T
        return np.asarray(np.round(-3 * np.log2(weights), 2), float)


class Hurried(Steering):
    """The same requests, of a frame that is late. The hybrid searches it less. Only lqv's own
    preview sends these, so how much less is no promise."""


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _checked_offset(offset: ArrayLike) -> float | np.ndarray:
    """A map is copied, so that its owner may fill it anew for the next frame."""
    try:
        values = np.asarray(offset)
    except ValueError:
        raise SettingError("the rows of a qp_offset map must have one length") from None
    if values.dtype.kind not in "iuf":
        hint = ": multiply a mask by the offset" if values.dtype == bool else ""
        raise SettingError(f"qp_offset must hold numbers, not {values.dtype.name}{hint}")
    if values.ndim not in (0, 2) or not values.size:
        raise SettingError(f"qp_offset must be a number or a 2-D map, not of shape {values.shape}")
    if len(wrong := values[~((values >= -HIGHEST_QP) & (values <= HIGHEST_QP))]):
        raise SettingError(f"qp_offset must be from -{HIGHEST_QP} to {HIGHEST_QP}, not {wrong[0]}")
    if not values.ndim:
        return float(values)
    if values.flags.writeable or not values.flags.owndata or values.dtype != np.float32:
        values = values.astype(np.float32)
        values.flags.writeable = False
    return values


def _shares(length: int, side: int, cells: int) -> np.ndarray:
    """For each block along `length` samples, the share of it that each of `cells` cells covers."""
    blocks = np.minimum(np.arange(0, length + side, side), length)[:, None]
    edges = np.linspace(0, length, cells + 1)
    overlaps = np.diff(np.clip(edges, blocks[:-1], blocks[1:]))
    return np.asarray(overlaps / np.diff(blocks, axis=0), np.float32)


UNSTEERED = Steering()


class Aim(NamedTuple):
    """What a running coder holds constant: the bit rate if there is one, and else the QP."""

    qp: float
    bitrate: float | None

    def after(self, steering: Steering) -> "Aim":
        if steering.qp is not None:
            return Aim(float(steering.qp), None)
        return self if steering.bitrate is None else Aim(self.qp, float(steering.bitrate))


class Refusal:
    """Says, once in a stream, that a coder does not follow a kind of request."""

    def __init__(self, message: str) -> None:
        self._message: str | None = message

    def tell(self) -> None:
        if self._message:
            logging.getLogger("lqv").warning("%s", self._message)
        self._message = None
