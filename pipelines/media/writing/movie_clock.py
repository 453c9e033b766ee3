"""The clocks of an MP4 or MOV file, which must count its longest pause in 32 bits."""

import math
from fractions import Fraction

from pipelines.media.writing.muxing import pause_too_long
from pipelines.media.writing.video_output import CodedPicture

FINE_TIMESCALE = 90_000
LEAST_TIMESCALE = 10_000
"""FFmpeg doubles a video's ticks per second until they are so many."""
MOST_TICKS = 1 << 28
"""From a frame to the next, or from its decoding to its display. Readers distrust any more."""
MOST_CHAPTER_TICKS = (1 << 31) - 1


class MovieClock:
    """Is shown every picture before the header is written."""

    def __init__(self, time_base: Fraction) -> None:
        self._tick = time_base
        self._last_dts: int | None = None
        self._longest: Fraction | int = 1
        self._shortest = math.inf
        self._common = 0
        """These three are in ticks: the longest wait, the shortest, and what divides all times."""

    def add(self, picture: CodedPicture) -> None:
        waits: list[Fraction | int] = [picture.pts - picture.dts, picture.duration / self._tick]
        if self._last_dts is not None:
            waits.append(step := picture.dts - self._last_dts)
            self._shortest = min(self._shortest, step)
        self._last_dts, self._longest = picture.dts, max([self._longest, *waits])
        self._common = math.gcd(self._common, picture.pts, picture.dts)

    def options(self, end: Fraction) -> dict[str, str]:
        """For the muxer. The video keeps its own clock unless a pause is too long for that."""
        own = self._tick.denominator
        while own < LEAST_TIMESCALE:
            own *= 2
        most = math.floor(MOST_TICKS / (self._longest * self._tick))
        video = own if own <= most else self._slower(most)
        # Chapters count on the movie's clock, and one may last as long as the video.
        movie = min(video * -(-FINE_TIMESCALE // video), max(1, MOST_CHAPTER_TICKS // end))
        return {"video_track_timescale": str(video), "movie_timescale": str(movie)}

    def _slower(self, most: int) -> int:
        """One that still holds every time exactly, or else the finest."""
        if (exact := (self._common * self._tick).denominator) <= most:
            return most // exact * exact
        if not most or self._shortest * self._tick * most < 1:
            raise pause_too_long("video", self._longest * self._tick)
        return most
