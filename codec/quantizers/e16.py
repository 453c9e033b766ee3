"""Sampson and Ghanbari's quantizer: the first two shells of the lattice E16 as shapes.

E16 is the integer vectors with an even sum, together with those plus (1/2, ..., 1/2). Its 62,400
shortest points follow four patterns, and are numbered pattern by pattern:

    sixteen of +-1/2, an even number negative    the first 15 signs
    four of +-1                                  16 * rank of the places + 4 signs
    two of +-1                                    4 * rank of the places + 2 signs
    one +-2                                       2 * place + 1 sign

The places p1 < p2 < ... have the rank C(p1, 1) + C(p2, 2) + ... A set bit is a minus, and the
earliest place has the highest bit.
"""

from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from codec.kernels import Array1, Array2, Int32, Span, inner, kernel, span_of
from codec.quantizers.base import DIMENSION
from codec.quantizers.gain_shape import LatticeShapes, sign_patterns

FIRST_FOUR = 1 << 15
FIRST_TWO = FIRST_FOUR + comb(16, 4) * 16
FIRST_ONE = FIRST_TWO + comb(16, 2) * 4

_BINOMIALS = np.array([[comb(place, count) for count in range(5)] for place in range(DIMENSION)])


def doubled_points() -> np.ndarray:
    """Twice every point of the two shells, in the order of their indices."""
    halves = sign_patterns(DIMENSION - 1, parity=0)
    return np.concatenate(
        [halves, 2 * sparse_points(4), 2 * sparse_points(2), 4 * sparse_points(1)]
    )


def sparse_points(count: int) -> np.ndarray:
    """Every vector with `count` entries of +-1."""
    by_rank = sorted(combinations(range(DIMENSION), count), key=lambda places: places[::-1])
    points = np.zeros((len(by_rank), 1 << count, DIMENSION), np.int16)
    np.put_along_axis(points, np.array(by_rank)[:, None], sign_patterns(count)[None], axis=2)
    return points.reshape(-1, DIMENSION)


@kernel
def _search(vectors: Array2[np.int32], indices: Array1[np.int32]) -> None:
    for row in range(len(vectors)):
        indices[row] = _best_shape(span_of(vectors) + row * DIMENSION)


@inner
def _best_shape(vector: Span[Int32]) -> int:
    """Within a pattern, the best shape has the vector's signs on its largest magnitudes."""
    # Keys are a magnitude with its place in the low four bits, so that sorting keeps the place.
    first = second = third = fourth = total = signs = odd = 0
    smallest = 1 << 40
    for place in range(DIMENSION):
        magnitude, negative = abs(vector[place]), int(vector[place] < 0)
        total += magnitude
        signs = signs << 1 | negative
        odd ^= negative
        key = magnitude << 4 | place
        smallest = min(smallest, key)
        first, key = max(first, key), min(first, key)
        second, key = max(second, key), min(second, key)
        third, key = max(third, key), min(third, key)
        fourth = max(fourth, key)

    # Each score is 16 times the squared inner product with the pattern's best unit shape.
    top_two = (first >> 4) + (second >> 4)
    one = 16 * (first >> 4) ** 2
    two = 8 * top_two**2
    four = 4 * (top_two + (third >> 4) + (fourth >> 4)) ** 2
    # An odd number of minuses is mended where that costs least.
    sixteen = (total - 2 * odd * (smallest >> 4)) ** 2

    best = max(one, two, four, sixteen)
    if best == sixteen:
        return (signs ^ (odd << (15 - (smallest & 15)))) >> 1
    if best == one:
        return FIRST_ONE + sparse_index(_place_bit(first), signs)
    places = _place_bit(first) | _place_bit(second)
    if best == two:
        return FIRST_TWO + sparse_index(places, signs)
    return FIRST_FOUR + sparse_index(places | _place_bit(third) | _place_bit(fourth), signs)


@inner
def _place_bit(key: int) -> int:
    return 1 << (key & 15)


@inner
def sparse_index(places: int, signs: int) -> int:
    rank = kept_signs = count = 0
    for place in range(DIMENSION):
        if places >> place & 1:
            count += 1
            rank += _BINOMIALS[place, count]
            kept_signs = kept_signs << 1 | (signs >> (15 - place) & 1)
    return rank << count | kept_signs


@dataclass(frozen=True)
class E16(LatticeShapes):
    """Gain and shape, with the 62,400 shortest points of the lattice E16 as shapes."""

    name = "e16"
    points, points_scale = doubled_points, 2
    search = _search
