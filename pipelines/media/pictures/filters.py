"""Running pictures through FFmpeg's filters."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.filter import Graph
from av.filter.context import FilterContext


class Filters:
    """A chain, each link written as on FFmpeg's command line, for pictures like `sample`."""

    def __init__(self, sample: av.VideoFrame, *links: str) -> None:
        self._graph = graph = Graph()
        graph.threads = 1
        nodes = (
            graph.add(name, rest or None) for name, _, rest in (x.partition("=") for x in links)
        )
        graph.link_nodes(add_source(graph, sample), *nodes, graph.add("buffersink")).configure()

    def __call__(self, picture: av.VideoFrame) -> av.VideoFrame:
        """For chains that give one picture for each, at once."""
        self._graph.vpush(picture)
        return self._graph.vpull()

    def feed(self, picture: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        """The pictures that are ready. None drains the chain."""
        self._graph.vpush(picture)
        with suppress(BlockingIOError, EOFError):
            while True:
                yield self._graph.vpull()


def add_source(graph: Graph, sample: av.VideoFrame) -> FilterContext:
    return graph.add_buffer(None, sample.width, sample.height, sample.format, None, Fraction(1))
