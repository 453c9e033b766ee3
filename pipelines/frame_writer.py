"""Writing a video one frame at a time, for loops that cannot be turned into a generator."""

from __future__ import annotations

import atexit
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from queue import Queue
from typing import Any

from numpy.typing import ArrayLike

from bitstream.errors import SettingError
from codec.chain import DEFAULT_CODER, parse_chain
from codec.frame import Frame
from codec.stage import Step
from codec.video_format import Layout, exact_rate
from pipelines.arrays import is_default
from pipelines.files import Place, path_of
from pipelines.lqv.writer import write_lqv
from pipelines.media.writing.writer import check_video_output, write_video
from pipelines.notices import notices
from pipelines.outputs import check_output
from pipelines.overlap import DEPTH

_USUAL_FPS = 30


def open_writer(
    target: Place,
    chain: Step | str | None = None,
    *,
    fps: Fraction | float | None = None,
    layout: Layout = "420",
    bit_depth: int | None = None,
    exact: bool = False,
    overwrite: bool = False,
) -> FrameWriter:
    """A writer of an .lqv file, by default through the hybrid, or of what `write_video` writes.

    Arrays follow each other at `fps`, by default 30. Frames keep their times unless it is given.
    """
    path = path_of(target)
    name = path or getattr(target, "name", None)
    write: Callable[..., int]
    if isinstance(name, str | Path) and Path(name).suffix.lower() not in ("", ".lqv"):
        check_video_output(target, overwrite)
        write, chain = write_video, chain or iter
    else:
        if path:
            check_output(path, overwrite)
        write, chain = write_lqv, chain or DEFAULT_CODER
    stages = parse_chain(chain) if isinstance(chain, str) else chain
    exact |= getattr(stages, "keeps", None) == "exact" and is_default(layout, bit_depth)
    place = path.absolute() if path else target
    return FrameWriter(
        lambda frames: write(stages(frames), place, overwrite=overwrite),
        None if fps is None else exact_rate(fps),
        partial(Frame.from_array, layout=layout, bit_depth=bit_depth, exact=exact),
    )


class _AbandonedError(Exception):
    """Unwinds the writing thread, which then leaves the target as it was."""


class FrameWriter:
    """Stages pull their frames, so they run on a thread that `write` feeds through a queue."""

    def __init__(
        self,
        consume: Callable[[Iterator[Frame]], object],
        rate: Fraction | None,
        from_array: Callable[..., Frame],
    ) -> None:
        self._rate, self._from_array = rate, from_array
        self._count, self._time = 0, Fraction(0)
        self._queue: Queue[Frame | _AbandonedError | None] = Queue(DEPTH)
        self._error: BaseException | None = None
        self._has_ended = False
        self._thread = threading.Thread(None, self._run, "lqv-write", [consume], daemon=True)
        self._thread.start()
        _unclosed[self] = os.getpid()

    def __enter__(self) -> FrameWriter:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self._end(_AbandonedError())

    def write(self, picture: Frame | ArrayLike) -> None:
        """Add a frame, or an array as `Frame.from_array` takes it. The picture is copied."""
        if self._error:
            self.close()
        if _unclosed.get(self) != os.getpid():
            raise SettingError("the writer is closed, or belongs to another process")
        frame = self._frame_of(picture)
        if self._count and frame.time <= self._time:
            raise SettingError(
                f"frame {self._count} is no later than the one before it; "
                "give open_writer an fps, and frames are timed in the order that they come"
            )
        self._queue.put(frame)
        self._count, self._time = self._count + 1, frame.time

    def close(self) -> None:
        """Finish the file. Raises what went wrong in coding or writing, if `write` has not."""
        self._end(None)
        if error := self._error:
            self._error = None
            raise error

    def _frame_of(self, picture: Frame | ArrayLike) -> Frame:
        if not isinstance(picture, Frame):
            return self._from_array(picture, self._count, frame_rate=self._rate or _USUAL_FPS)
        frame = picture.with_planes(tuple(plane.copy() for plane in picture.planes))
        if self._rate is None:
            return frame
        format = replace(frame.format, frame_rate=self._rate, time_base=1 / self._rate)
        return Frame(frame.planes, format, self._count, steering=frame.steering)

    def _end(self, last: _AbandonedError | None) -> None:
        if _unclosed.get(self) == os.getpid():
            self._queue.put(last)
            del _unclosed[self]
            self._thread.join()

    def _run(self, consume: Callable[[Iterator[Frame]], object]) -> None:
        try:
            consume(self._frames())
        except _AbandonedError:
            pass
        except BaseException as error:
            self._error = error
        while not self._has_ended:  # Or `write` would wait for room for ever.
            self._has_ended = not isinstance(self._queue.get(), Frame)

    def _frames(self) -> Iterator[Frame]:
        while isinstance(item := self._queue.get(), Frame):
            yield item
        self._has_ended = True
        if item is not None:
            raise item


_unclosed: dict[FrameWriter, int] = {}
"""Each with the process that opened it."""


def _close_the_forgotten() -> None:
    for writer in list(_unclosed):
        try:
            writer.close()
        except Exception as error:
            notices.error("a writer that was never closed has failed: %s", error)


# Functions given to atexit run only after thread pools, which coders use, have stopped taking work.
_at_exit: Any = getattr(threading, "_register_atexit", atexit.register)
_at_exit(_close_the_forgotten)
