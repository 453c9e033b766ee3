"""The player: decoded frames to the window, each at its time. With sound, that keeps the time."""

import time
from dataclasses import replace
from fractions import Fraction

from codec.frame import Frame
from pipelines.live.figures import DelayMeter, RateMeter
from pipelines.live.original import Original
from pipelines.live.playback import FRAMES_AHEAD, Broadcast, Recording, Shot
from pipelines.live.scene import COMMON_KEYS, Scene
from pipelines.live.sound import SOUND_KEYS, Sound
from pipelines.live.window import KEY_INTERVAL, Window
from pipelines.media.devices.opencv import DeviceError
from pipelines.notices import notices
from pipelines.overlap import Prefetch
from pipelines.source import frame_end

SEEK_SECONDS = {"left": -5, "right": 5, "down": -60, "up": 60}
SEEK_KEYS = (("arrows", "seek"), (", .", "step"))
PIPE_KEYS = ((".", "step"),)
LONGEST_LAG = 0.1
"""Seconds by which a live stream may be shown late before the player hurries."""
PIPE_SOUND_DELAY, LONGEST_LAG_WITH_SOUND = 0.25, 0.6
"""On a pipe, sound comes after its frame, so both are held back until enough of it is there."""
LONGEST_HURRY = 0.25
"""A decoder that is later than this slows the picture down, and does not race to catch up."""


class Player:
    def __init__(
        self,
        stream: Recording | Broadcast,
        window: Window,
        original: Original | None = None,
        sound: Sound | None = None,
        *,
        paused: bool = False,
        loop: bool = False,
    ) -> None:
        self._stream, self._window, self._original = stream, window, original
        self._sound, self._paused, self._loop = sound, paused, loop
        self._rate, self._pace = RateMeter(), DelayMeter()
        self._scene = Scene("", notice="Waiting for the first picture")
        self._shots = Prefetch(stream.shots(), FRAMES_AHEAD)
        self._upcoming: Shot | None = None
        self._steps = 1
        """How many frames to show at once, paused or not."""
        self._target: int | None = None
        """The pts of the frame on screen, or of the one that is being sought."""
        self._origin = 0.0
        """When time zero of the stream was, or would have been, on screen."""
        self._is_hurrying = True

    def run(self) -> None:
        """Until the window is closed, or the stream ends while it is not paused."""
        self._window.show(self._labelled())
        try:
            while not self._window.closed and self._fetch():
                for key in self._window.presses(min(self._time_to_wait(), KEY_INTERVAL)):
                    self._press(key)
                if self._sound and (origin := self._sound.origin) is not None:
                    self._origin = origin
                if self._upcoming and self._time_to_wait() <= 0:
                    self._show(self._upcoming)
        finally:
            self._shots.abandon(patience=0.5)

    def _fetch(self) -> bool:
        """Get the upcoming frame, if it is ready. False when there is no more to play."""
        try:
            self._upcoming = self._upcoming or self._shots.take(KEY_INTERVAL)
        except StopIteration:
            return self._linger()
        if self._upcoming and self._target is not None and self._upcoming.frame.pts < self._target:
            self._upcoming = None
        return True

    def _linger(self) -> bool:
        """At the end, give the last frame its time, and then start again or return False."""
        self._steps, last = 0, self._scene.decoded
        if self._paused or last is None:
            return last is not None
        left = self._origin + float(frame_end(last)) - time.perf_counter()
        if left > 0:
            time.sleep(min(left, KEY_INTERVAL))
        elif self._loop:
            self._seek(0)
        return left > 0 or self._loop

    def _time_to_wait(self) -> float:
        if self._paused and not self._steps:
            return KEY_INTERVAL
        if self._steps or not self._upcoming or self._is_behind(self._upcoming.frame):
            return 0
        return self._origin + float(self._upcoming.frame.time) - time.perf_counter()

    def _is_behind(self, frame: Frame) -> bool:
        most = LONGEST_LAG_WITH_SOUND if self._sound and not self._is_hurrying else LONGEST_LAG
        return isinstance(self._stream, Broadcast) and self._stream.lag(frame) > most

    def _press(self, key: str) -> None:
        stream, shown = self._stream, self._scene.decoded
        if key == "space":
            self._paused = not self._paused
            self._steps = int(not self._paused)
            self._pace.resume()
        elif key == ".":
            self._paused = True
            self._steps += 1
        elif self._sound and (notice := self._sound.press(key)):
            self._window.notify(notice)
        elif key not in (*SEEK_SECONDS, ",", "home") or shown is None or self._target is None:
            return
        elif isinstance(stream, Broadcast):
            self._window.notify("a pipe cannot be sought")
        elif key in SEEK_SECONDS:
            self._seek(stream.number_at(self._target + SEEK_SECONDS[key] / shown.format.time_base))
        else:
            self._paused |= key == ","
            self._seek(max(stream.number_at(self._target) - 1, 0) if key == "," else 0)
        if self._sound and self._paused:
            self._sound.stop()
        self._window.show(self._labelled())

    def _seek(self, number: int) -> None:
        assert isinstance(self._stream, Recording)
        self._target, self._upcoming, self._steps = self._stream.times[number], None, 1
        self._shots.abandon()
        self._shots = Prefetch(self._stream.shots(self._target), FRAMES_AHEAD)
        if self._sound:
            self._sound.load(self._stream.sound(self._target))
        self._rate = RateMeter()
        self._pace.resume()

    def _show(self, shot: Shot) -> None:
        frame, packet = shot
        if self._scene.decoded is None:
            self._open_sound(frame)
        now = time.perf_counter()
        self._keep_time(float(frame.time), now)
        self._upcoming, self._target, self._steps = None, frame.pts, max(self._steps - 1, 0)
        size = len(packet.data) if packet else 0
        self._rate.add(frame, size, bool(packet and packet.key))
        place, progress = self._place(frame)
        figures = (
            *place,
            ("type", packet.frame_type if packet else "-"),
            ("QP", "-" if packet is None or packet.qp is None else str(packet.qp)),
            ("bytes", str(size)),
            ("kb/s", f"{self._rate.kilobits_per_second():.0f}"),
            ("frames/s", f"{self._pace.recent()[0]:.1f}"),
        )
        keys = (PIPE_KEYS if progress is None else SEEK_KEYS) + (SOUND_KEYS if self._sound else ())
        self._scene = Scene(
            "",
            frame,
            self._original.at(frame) if self._original else None,
            chain=packet.header.names if packet else "lost",
            figures=figures,
            graph=self._rate.graph(),
            keys=keys + COMMON_KEYS,
            progress=progress,
        )
        self._window.show(self._labelled(), lambda: self._pace.add(now))

    def _open_sound(self, first: Frame) -> None:
        if not (self._sound and self._stream.has_sound):
            self._sound = None
            return
        try:
            self._sound.open()
            self._sound.load(self._stream.sound(first.pts))
        except DeviceError as error:
            self._sound = None
            notices.warning("playing without sound: %s", error)
            self._window.notify("no sound device")

    def _keep_time(self, seconds: float, now: float) -> None:
        """Set the clock and the sound by a frame that is shown out of its time."""
        lateness = now - seconds - self._origin
        self._is_hurrying = bool(self._steps) or not 0 <= lateness < LONGEST_HURRY
        if self._is_hurrying:
            self._origin = now - seconds
            if self._sound and not self._paused:
                is_pipe = isinstance(self._stream, Broadcast)
                self._sound.play_from(seconds, PIPE_SOUND_DELAY * is_pipe)

    def _place(self, frame: Frame) -> tuple[list[tuple[str, str]], float | None]:
        """The time and number of a frame as figures, and how far along the file it is."""
        if isinstance(self._stream, Broadcast):
            return [("time", _clock(frame.time))], None
        times, number = self._stream.times, self._stream.number_at(frame.pts)
        elapsed = (frame.pts - times[0]) * frame.format.time_base
        figures = [("time", _clock(elapsed)), (f"frame of {len(times)}", str(number + 1))]
        return figures, (number + 1) / len(times)

    def _labelled(self) -> Scene:
        scene, state = self._scene, ""
        if self._paused and scene.decoded:
            state = f"paused at {scene.figures[0][1]}"
        title = " - ".join(filter(None, ("lqv play", self._stream.reading.name, state)))
        return replace(scene, title=title, notice=state or scene.notice)


def _clock(seconds: Fraction) -> str:
    minutes, hundredths = divmod(round(100 * max(float(seconds), 0)), 6000)
    return f"{minutes}:{hundredths / 100:05.2f}"
