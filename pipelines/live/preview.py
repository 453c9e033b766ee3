"""The preview: captured frames through the whole codec, and on to the window."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from statistics import fmean

import numpy as np

from codec.chain import Chain
from codec.frame import Frame
from pipelines.live.capture import Capture, Captured
from pipelines.live.figures import DelayMeter, RateMeter
from pipelines.live.pace import Pace
from pipelines.live.round_trip import RoundTrip, Route
from pipelines.live.scene import COMMON_KEYS, Scene
from pipelines.live.switchboard import KEYS, Switchboard, label
from pipelines.live.window import KEY_INTERVAL, Window
from pipelines.metrics.psnr import PsnrMeter

REPORT_VERSION = 1
START = 2.0
"""Seconds that the preview has for finding its pace."""


class Preview:
    """Without a window, a frame counts as shown once it is decoded."""

    def __init__(
        self, capture: Capture, switchboard: Switchboard, pace: Pace, window: Window | None
    ) -> None:
        self._capture, self._switchboard, self._window = capture, switchboard, window
        self.pace = pace
        self._rate, self._delay, self._psnr = RateMeter(), DelayMeter(), PsnrMeter()
        self._recent_psnr: deque[float] = deque(maxlen=8)
        self._scene = Scene("lqv preview")
        self._coded = self._size = self._skipped = self._early = self._early_shown = 0
        self._start = self._end = 0.0

    def prepare(self) -> None:
        """Run each chain that a key can reach, so that no switch has to wait for the compiler."""
        chains = self._switchboard.prepare() if self._window else [self._switchboard.chain]
        for number, chain in enumerate(chains, 1):
            if self._window:
                notice = f"Preparing chain {number} of {len(chains)}: {label(chain)}"
                self._window.show(replace(self._scene, notice=notice))
                for key in self._window.presses():
                    self._switchboard.press(key)
                if self._window.closed:
                    return
            self._rehearse(chain)

    def captures(self) -> Iterator[Captured]:
        """The newest frame each time, until the source ends or the window is closed."""
        feed = self._capture.feed
        self._capture.toggle_pause()
        while self._attend():
            ended = feed.closed
            if captured := feed.take(KEY_INTERVAL):
                yield captured
            elif ended:
                return

    def run(self, captures: Iterable[Captured], trip: Route) -> None:
        """However this ends, the recording is left whole."""
        try:
            for captured in captures:
                self._skipped = self._capture.feed.replaced
                started = time.perf_counter()
                self._step(captured, trip)
                self.pace.took(time.perf_counter() - started)
        finally:
            trip.finish()

    def report(self) -> dict[str, object]:
        """Whole only once the window is closed, since the last frame may be on its way."""
        format, seconds = self._capture.sample.format, self._end - self._start
        captured = self._coded + self._skipped
        return {
            "version": REPORT_VERSION,
            "chain": str(self._switchboard.chain),
            "width": format.width,
            "height": format.height,
            "coded_width": self.pace.format.width,
            "coded_height": self.pace.format.height,
            "pace_changes": self.pace.changes,
            "captured": captured,
            "frames": self._coded,
            "dropped": captured - self._delay.count,
            "captured_after_start": captured - self._early,
            "dropped_after_start": captured - self._early - self._delay.count + self._early_shown,
            "fps": round(self._delay.fps(), 2),
            "latency_ms_p50": self._delay.percentile(50),
            "latency_ms_p95": self._delay.percentile(95),
            "latency_ms_max": self._delay.percentile(100),
            "kbps": round(self._size * 8 / 1000 / seconds, 1) if self._coded else None,
            "psnr_y": round(self._psnr.figures()["psnr_y"], 2) if self._coded else None,
        }

    def _rehearse(self, chain: Chain) -> None:
        sample, trip = self._capture.sample, RoundTrip(bool(self._window))
        moved = sample.with_planes(tuple(np.roll(plane, 2, axis=1) for plane in sample.planes))
        for frame in (sample, replace(moved, pts=sample.pts + sample.format.frame_ticks)):
            PsnrMeter().add(frame, trip.send(frame, chain).decoded)

    def _attend(self) -> bool:
        """Act on the keys. False once the window is closed."""
        if self._window is None:
            return True
        for key in self._window.presses():
            if key == "space":
                self._capture.toggle_pause()
                self._delay.resume()
            self._switchboard.press(key)
            if self._capture.paused:
                self._window.show(self._labelled(self._scene))
        return not self._window.closed

    def _step(self, captured: Captured, trip: Route) -> None:
        chain = self._switchboard.chain
        frame = self.pace.fitted(captured.frame, chain, self._skipped)
        packet, size, decoded = trip.send(frame, chain)
        self._count(frame, size)
        self._rate.add(frame, size, packet.key)
        self._recent_psnr.append(self._psnr.add(frame, decoded)["psnr_y"])
        on_screen = partial(self._note_shown, captured.moment, self._is_early(frame))
        if self._window is None:
            on_screen()
            return
        fps, delay = self._delay.recent()
        qp = packet.qp if self._switchboard.qp is None else self._switchboard.qp
        figures = (
            ("QP", "-" if qp is None else str(qp)),
            ("kb/s", f"{self._rate.kilobits_per_second():.0f}"),
            ("luma PSNR", f"{fmean(self._recent_psnr):.1f} dB"),
            ("frames/s", f"{fps:.1f}"),
            ("delay", f"{delay:.0f} ms"),
            ("dropped", str(self._skipped + self._window.overtaken)),
        )
        self._scene = Scene(
            "",
            decoded,
            frame,
            side_by_side=True,
            full_format=captured.frame.format,
            figures=figures,
            graph=self._rate.graph(),
            keys=(*KEYS, *COMMON_KEYS),
        )
        self._window.show(self._labelled(self._scene), on_screen)

    def _is_early(self, frame: Frame) -> bool:
        return float(frame.time) < self._start + START

    def _note_shown(self, moment: float, is_early: bool) -> None:
        self._delay.add(moment)
        self._early_shown += is_early

    def _count(self, frame: Frame, size: int) -> None:
        if not self._coded:
            self._start = float(frame.time)
        self._end = float(frame.time + 1 / frame.format.frame_rate)
        self._coded += 1
        self._size += size
        if self._is_early(frame):
            self._early = self._coded + self._skipped

    def _labelled(self, scene: Scene) -> Scene:
        chain, state = self._switchboard.label, "paused" if self._capture.paused else ""
        title = " - ".join(filter(None, ("lqv preview", chain, state)))
        return replace(scene, title=title, chain=chain, notice=state or self.pace.notice)
