"""Metrics from those of FFmpeg's filters that compare two videos and write a log."""

import gc
import os
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import av
import av.filter
import numpy as np

from bitstream.errors import LqvError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.pictures.fitting import upright
from pipelines.metrics.catalogue import METRICS

Scores = dict[str, list[float]]
"""For each metric, a figure for each frame."""


def has_filter(name: str) -> bool:
    return name in av.filter.filters_available


def _log_folder() -> tempfile.TemporaryDirectory[str]:
    """With a path in ASCII, since FFmpeg is given UTF-8 and libvmaf reads that as the code page."""
    for parent in (tempfile.gettempdir(), *map(os.getenv, ("PROGRAMDATA", "PUBLIC")), "/tmp"):
        if parent and parent.isascii():
            with suppress(OSError):
                return tempfile.TemporaryDirectory(prefix="lqv-", dir=parent)
    return tempfile.TemporaryDirectory(prefix="lqv-")


def _within(frame: Frame, bit_depth: int) -> Frame:
    """Rounded to that depth, if it has more."""
    if (spare := frame.format.bit_depth - bit_depth) <= 0:
        return frame
    format = replace(frame.format, bit_depth=bit_depth)
    planes = (np.minimum(np.rint(plane / (1 << spare)), format.peak) for plane in frame.planes)
    return Frame(tuple(plane.astype(format.dtype) for plane in planes), format)


class FilterMeter:
    """Takes frames in display order, since a score may depend on the motion around its frame."""

    filter: ClassVar[str]
    takes_source_first: ClassVar[bool]

    def __init__(self, metrics: list[str]) -> None:
        self.metrics = metrics
        self._folder = _log_folder()
        self._log = Path(self._folder.name, "log")
        self._graph: av.filter.Graph | None = None
        self._inputs: list[av.filter.context.FilterContext] = []
        self._format: VideoFormat | None = None
        self._scores: Scores = {name: [] for name in metrics}
        self._count = 0

    def picture(self, frame: Frame) -> av.VideoFrame:
        raise NotImplementedError

    def options(self, log: Path, format: VideoFormat) -> dict[str, str]:
        raise NotImplementedError

    def read(self, log: str, format: VideoFormat) -> Scores:
        raise NotImplementedError

    def add(self, source: Frame, decoded: Frame) -> None:
        pair = (source, decoded) if self.takes_source_first else (decoded, source)
        deepest = min(METRICS[name].deepest for name in self.metrics)
        pictures = [self.picture(_within(upright(frame), deepest)) for frame in pair]
        if source.format != self._format:
            self.finish()
            self._open(source.format, pictures[0])
        for index, picture in enumerate(pictures):
            picture.pts, picture.time_base = self._count, 1 / source.format.frame_rate
            picture.color_range = 0  # Unstated, so that the graph converts nothing.
            self._inputs[index].push(picture)
        self._count += 1
        self._drain()

    def finish(self) -> Scores:
        """The scores of all the frames so far."""
        if (format := self._format) is not None:
            for index in range(len(self._inputs)):
                self._inputs[index].push(None)
            self._drain()
            self._free_graph()
            if self._log.exists():
                for name, scores in self.read(self._log.read_text("ascii"), format).items():
                    self._scores[name] += scores
        for scores in self._scores.values():
            if len(scores) != self._count:
                raise LqvError(f"{self.filter} scored {len(scores)} of {self._count} frames")
        return self._scores

    def close(self) -> None:
        self._free_graph()
        self._folder.cleanup()

    def _open(self, format: VideoFormat, like: av.VideoFrame) -> None:
        for metric in (METRICS[name] for name in self.metrics):
            if min(format.width, format.height) < metric.smallest:  # Or the filter may crash.
                raise LqvError(
                    f"frame {self._count} has shrunk below the {metric.smallest} pixels a side "
                    f"that {metric.label} needs; leave that metric out"
                )
        self._format, self._graph = format, av.filter.Graph()
        graph, rate = self._graph, format.frame_rate
        scorer = graph.add(self.filter, None, **self.options(self._log, format))
        for pad in range(2):
            buffer = graph.add(
                "buffer",
                video_size=f"{like.width}x{like.height}",
                pix_fmt=like.format.name,
                time_base=str(1 / rate),
                frame_rate=str(rate),
            )
            buffer.link_to(scorer, 0, pad)
            self._inputs.append(buffer)
        scorer.link_to(graph.add("buffersink"))
        graph.configure()

    def _drain(self) -> None:
        try:
            while self._graph is not None:
                self._graph.pull()
        except (av.BlockingIOError, av.EOFError):
            pass

    def _free_graph(self) -> None:
        """The log is written only when the graph is freed, and a graph refers to itself."""
        if self._graph is not None:
            self._graph, self._inputs, self._format = None, [], None
            gc.collect()
