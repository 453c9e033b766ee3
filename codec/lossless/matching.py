"""Each changed block of a screen takes the best of the vectors that hashing has found."""

import numpy as np

from codec.kernels import Array2, Int32, Span, inline, kernel
from codec.motion.matching import NO_MATCH, Matcher, mismatches

NEW_VECTOR = 8
"""The penalty for a vector that the neighbours lack, in mismatched samples."""


def match_exactly(
    current: np.ndarray, before: np.ndarray, wanted: np.ndarray, motion: np.ndarray
) -> None:
    """Put into `motion` the vectors, in quarters of a pixel, of the `wanted` blocks."""
    matcher = Matcher(current, before, wanted)
    vectors = np.insert(matcher.winners(), 0, 0, axis=0)
    _choose(matcher, vectors, Span(motion[0]), Span(motion[1]))


@inline
def _has_vector(xs: Span[Int32], ys: Span[Int32], block: int, dx: int, dy: int) -> bool:
    return block >= 0 and xs[block] == 4 * dx and ys[block] == 4 * dy


@kernel
def _choose(matcher: Matcher, vectors: Array2[np.int32], xs: Span[Int32], ys: Span[Int32]) -> None:
    """A neighbour's vector costs next to nothing, so it is preferred."""
    for block in range(matcher.rows * matcher.columns):
        least, left, above = NO_MATCH, block - 1, block - matcher.columns
        for index in range(vectors.shape[0] if matcher.wanted[block] else 0):
            dx, dy = vectors[index, 0], vectors[index, 1]
            cost = mismatches(matcher, block, dx, dy)
            if not (_has_vector(xs, ys, left, dx, dy) or _has_vector(xs, ys, above, dx, dy)):
                cost += NEW_VECTOR if cost else 1
            if cost < least:
                least, xs[block], ys[block] = cost, 4 * dx, 4 * dy
