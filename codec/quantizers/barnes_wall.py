"""The first two shells of the Barnes-Wall lattice as shapes.

The lattice is 2 D16 shifted by each of 32 words: the 0/1 rows of the Hadamard matrix and their
complements. Thirty of them have eight ones. The 65,760 shortest points are numbered:

    +-1 on a word, an odd number negative, and one +-2 off it    word, place, sign, 7 signs
    +-1 on a word, an even number negative                       word, 7 signs
    two of +-2                                                   as E16's two of +-1
"""

from dataclasses import dataclass

import numpy as np

from codec.kernels import Array1, Array2, Int32, Span, inner, kernel, span_of
from codec.quantizers.base import DIMENSION
from codec.quantizers.e16 import sparse_index, sparse_points
from codec.quantizers.gain_shape import LatticeShapes, sign_patterns

WORDS = 30
FIRST_EVEN = WORDS * 8 * 2 * 128
FIRST_TWO = FIRST_EVEN + WORDS * 128


def _places() -> np.ndarray:
    """For each word the eight places where it is 1, then the eight where it is 0.

    Word 2 (r - 1) is 1 where r & place has an odd number of bits, and the next is its complement.
    """
    rows = np.bitwise_count(np.arange(1, 16)[:, None] & np.arange(DIMENSION)) & 1
    words = np.stack([rows, 1 - rows], axis=1).reshape(WORDS, DIMENSION)
    return np.argsort(1 - words, axis=1, kind="stable")


_PLACES = _places()


def points() -> np.ndarray:
    """Every point of the two shells, in the order of their indices."""
    twos = np.kron(np.eye(8, dtype=np.int16), np.array([[2], [-2]], np.int16))
    odd = np.hstack([np.tile(sign_patterns(7, parity=1), (16, 1)), twos.repeat(128, axis=0)])
    even = np.pad(sign_patterns(7, parity=0), ((0, 0), (0, 8)))
    on_words = [each[:, np.argsort(places)] for each in (odd, even) for places in _PLACES]
    return np.ascontiguousarray(np.concatenate([*on_words, 2 * sparse_points(2)]))


@kernel
def _search(vectors: Array2[np.int32], indices: Array1[np.int32]) -> None:
    """Scores are 24 times the squared inner product with the unit shape."""
    for row in range(len(vectors)):
        vector = span_of(vectors) + row * DIMENSION
        best, indices[row] = _best_pair(vector)
        for word in range(WORDS):
            score, index = _best_on_word(vector, word)
            if score > best:
                best, indices[row] = score, index


@inner
def _best_pair(vector: Span[Int32]) -> tuple[int, int]:
    first = second = signs = 0
    for place in range(DIMENSION):
        key = abs(vector[place]) << 4 | place
        first, second = max(first, key), max(second, min(first, key))
        signs = signs << 1 | (vector[place] < 0)
    places = 1 << (first & 15) | 1 << (second & 15)
    return 12 * ((first >> 4) + (second >> 4)) ** 2, FIRST_TWO + sparse_index(places, signs)


@inner
def _best_on_word(vector: Span[Int32], word: int) -> tuple[int, int]:
    total = signs = odd = largest_off = 0
    smallest = 1 << 40
    for number in range(8):
        on, off = vector[_PLACES[word, number]], vector[_PLACES[word, 8 + number]]
        total += abs(on)
        signs = signs << 1 | (on < 0)
        odd ^= on < 0
        smallest = min(smallest, abs(on) << 3 | number)
        largest_off = max(largest_off, abs(off) << 4 | number << 1 | (off < 0))

    # One of the two patterns has the wrong parity, and mends it at the smallest magnitude.
    loss, flip = 2 * (smallest >> 3), 128 >> (smallest & 7)
    even_score = 3 * (total - odd * loss) ** 2
    odd_score = 2 * (total - (1 - odd) * loss + 2 * (largest_off >> 4)) ** 2
    if even_score >= odd_score:
        return even_score, FIRST_EVEN + (word << 7 | (signs ^ odd * flip) >> 1)
    return odd_score, word << 11 | (largest_off & 15) << 7 | (signs ^ (1 - odd) * flip) >> 1


@dataclass(frozen=True)
class BarnesWall(LatticeShapes):
    """Gain and shape, with the 65,760 shortest points of the Barnes-Wall lattice as shapes."""

    name = "barnes-wall"
    points = points
    search = _search
