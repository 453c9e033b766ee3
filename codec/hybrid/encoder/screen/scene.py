"""What the search knows beforehand of a frame of a screen."""

from codec.hybrid.encoder.screen.patterns import Patterns
from codec.kernels import Int8, Span, Struct, zeros

MOST_WAYS = 7


class Scene(Struct):
    is_drawn: Span[Int8]
    """For each root."""
    patterns: Patterns
    ways: Span[int] = zeros(MOST_WAYS)
    way_count: int
    """The hypotheses by which parts of the frame stand still or have moved."""
    settled: Span[Int8]
    """For each cell, a bit for each way that leads to the same source, well enough coded."""
    chroma_follows: int
    """A bit for each way by which chroma moves by whole samples."""
