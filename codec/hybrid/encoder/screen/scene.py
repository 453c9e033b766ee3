"""What the search knows beforehand of a frame of a screen."""

from codec.hybrid.encoder.screen.patterns import Patterns
from codec.kernels import Int8, Span, Struct, zeros

MOST_MOVES = 7
"""A set of moves fits a signed byte."""


class Scene(Struct):
    is_drawn: Span[Int8]
    """For each root, whether it is screen content rather than footage."""
    patterns: Patterns
    moves: Span[int] = zeros(MOST_MOVES)
    move_count: int
    """The frame's dominant hypotheses: parts of it stand still, or have scrolled or been
    dragged."""
    settled: Span[Int8]
    """For each cell, a bit for each move that *settles* it: the reference's source is exactly the
    same there, and was coded at a low enough QP."""
    chroma_follows: int
    """A bit for each move that is by whole samples in chroma too."""
