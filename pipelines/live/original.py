"""The video that a stream was made from, for the player's error view."""

from fractions import Fraction

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.reader import read_video


class Original:
    _current: Frame
    _next: Frame | None
    _first_time: Fraction

    def __init__(self, path: str) -> None:
        self._path = path
        self._rewind()

    def close(self) -> None:
        self._frames.close()

    def at(self, decoded: Frame) -> Frame:
        """The last of its frames that is not later than `decoded`."""
        ours, theirs = decoded.format, self._frames.format
        if (ours.plane_shapes[0], ours.bit_depth) != (theirs.plane_shapes[0], theirs.bit_depth):
            raise SettingError(f"{self._path} has another size or bit depth than the stream")
        if self._first_time < self._current.time > decoded.time:
            self.close()
            self._rewind()
        while self._next and self._next.time <= decoded.time:
            self._current, self._next = self._next, next(self._frames, None)
        return self._current

    def _rewind(self) -> None:
        self._frames = read_video(self._path)
        self._current, self._next = next(self._frames), next(self._frames, None)
        self._first_time = self._current.time
