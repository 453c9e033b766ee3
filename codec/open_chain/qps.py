"""Each frame's QP in the open chain: a constant one or that for a rate, plus its own offset."""

from collections.abc import Iterable

import numpy as np

from codec.frame import Frame
from codec.hybrid import Hybrid
from codec.rate_control.control import RateControl
from codec.rate_control.forecast import LADDER, QP_PER_HALVING, Forecast, file_bits, forecast_of
from codec.rate_control.live import KEY_WEIGHT
from codec.rate_control.pieces import Share
from codec.steering import HIGHEST_QP, Aim, Refusal

BITS_PER_PIXEL = 3.0
"""A first guess at a predicted frame of a live source, at QP 0."""


def first_pass(frames: Iterable[Frame], bitrate: float, keyint: int, threads: int) -> Forecast:
    """The hybrid's, for frames in display order. It need only tell hard frames from easy ones."""
    like = Hybrid(
        preset="realtime",
        tune="psnr",
        screen=False,
        scene_cuts=False,
        bitrate=round(bitrate),
        keyint=keyint,
        threads=threads,
    )
    return like._first_pass(frames)


class QpChooser:
    """For each frame, call `first_qp`, and with a rate `next_qp` until that is content."""

    def __init__(self, name: str, aim: Aim, low_delay: bool, share: Share | None) -> None:
        self.aim, self.low_delay = aim, low_delay
        self.control = RateControl(share.bitrate, low_delay, share=share) if share else None
        self._maps = Refusal(f"{name} has one qp for a whole frame, so it takes a map's mean")

    def first_qp(self, frame: Frame, key: bool, offset: float) -> int:
        """`offset` is the coder's own for this kind of frame."""
        if np.ndim(frame.steering.qp_offset):
            self._maps.tell()
        self.aim = self.aim.after(frame.steering)
        self._offset, self._key = offset + float(np.mean(frame.steering.qp_offset)), key
        if not self.aim.bitrate:
            self.control = None
            return self._whole(self.aim.qp)
        if not (self.control and (self.control.is_open or len(self.control.outlook.frames))):
            self.control = RateControl(self.aim.bitrate, self.low_delay)
        if self.control.is_open:
            bits = BITS_PER_PIXEL * frame.format.width * frame.format.height * KEY_WEIGHT**key
            halvings = (LADDER + self._offset * (not key)) / QP_PER_HALVING
            self.control.expect(forecast_of(frame, key, bits / 2**halvings), self.aim.bitrate)
        self._base = self.control.plan(1)
        return self._whole(self._base)

    def next_qp(self, size: int) -> int | None:
        """Another QP, if a frame that took `size` bytes should be coded again."""
        assert self.control
        qp, sizes = self._whole(self._base), [file_bits(size, self._key)]
        other = self.control.review(self._base, sizes)
        if other is not None and self._whole(other) != qp:
            self._base = other
            return self._whole(other)
        self.control.report(self._base, sizes)
        return None

    def _whole(self, base: float) -> int:
        if self.control and base >= HIGHEST_QP:
            return HIGHEST_QP
        return min(max(round(base + self._offset), 0), HIGHEST_QP)
