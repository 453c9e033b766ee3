"""Two exact searches for the nearest codeword. Among equals, both give the lowest index.

The full search scores 16 codewords at a time with vector instructions. The fast search is Huang
and Chen's: it starts from a good guess C1, skips every C2 with D(C1, C2) > 4 D(X, C1), which the
triangle inequality rules out (TIE), and abandons a sum once it passes the best so far (PDE).
"""

from typing import NamedTuple

import numpy as np

from codec.kernels import (
    Array1,
    Array2,
    Int16,
    Int32,
    Span,
    Struct,
    inline,
    inner,
    kernel,
    span_of,
    zeros,
)
from codec.kernels.vectors import fill, load, pair_products, repeat_pair, store, where

LANES = 16
PAIR_LANES = 2 * LANES
FAR = 1 << 30
METHODS = ("full", "fast")


class Effort(NamedTuple):
    """The work of a fast search. A full one multiplies every element of every codeword."""

    matchings: int
    multiplications: int


class Book(Struct):
    """Codewords laid out for searching. Lengths must stay below 2**14, and the dimension even."""

    count: int
    dimension: int
    codewords: Span[Int16]
    pairs: Span[Int16]
    """For each 16 codewords and each two dimensions, those elements of those codewords."""
    norms: Span[Int32]
    lanes: Span[Int32] = zeros(2 * LANES)

    is_fast: int
    distances: Span[Int32]
    """Row i has codeword i's distances to all codewords, in rising order."""
    ranking: Span[Int16]
    """Whose distances those are."""
    best: int
    least: int
    matchings: int
    multiplications: int


class CodebookSearch:
    """A codebook with the tables for one method. It can be shared between threads."""

    def __init__(self, codewords: np.ndarray, method: str = "full", by_angle: bool = False) -> None:
        """`by_angle` looks for the largest inner product, which only the full search can."""
        self.codewords = np.ascontiguousarray(codewords, np.int16)
        count, dimension = codewords.shape
        wide = codewords.astype(np.int64)
        norms = np.einsum("ij,ij->i", wide, wide)
        spare = -count % LANES
        pairs = np.pad(self.codewords, ((0, spare), (0, 0))).reshape(-1, LANES, dimension // 2, 2)
        self._fields = {
            "count": count,
            "dimension": dimension,
            "codewords": self.codewords,
            "pairs": np.ascontiguousarray(pairs.transpose(0, 2, 1, 3)),
            "norms": np.append(norms * (not by_angle), np.full(spare, FAR)).astype(np.int32),
        }
        if method == "fast":
            distances = (norms[:, None] + norms - 2 * np.einsum("ik,jk->ij", wide, wide)).astype(
                np.int32
            )
            ranking = np.argsort(distances, axis=1, kind="stable")
            self._fields |= {
                "is_fast": 1,
                "distances": np.take_along_axis(distances, ranking, axis=1),
                "ranking": ranking.astype(np.int16),
            }

    def book(self) -> Book:
        """The state for one thread's kernels."""
        return Book(**self._fields)

    def nearest(
        self, vectors: np.ndarray, per_row: int = 0, guesses: np.ndarray | None = None
    ) -> np.ndarray:
        """The index of each vector's codeword.

        The fast search starts from `guesses`, or else from the codewords of the neighbours in a
        picture with `per_row` vectors to a row, or else from that of the vector before.
        """
        return self.measure(vectors, per_row, guesses)[0]

    def measure(
        self, vectors: np.ndarray, per_row: int = 0, guesses: np.ndarray | None = None
    ) -> tuple[np.ndarray, Effort]:
        book = self.book()
        indices = (
            np.full(len(vectors), -1, np.int32) if guesses is None else guesses.astype(np.int32)
        )
        _search_all(book, np.ascontiguousarray(vectors, np.int16), per_row or len(vectors), indices)
        return indices, Effort(book.matchings, book.multiplications)


@kernel
def _search_all(
    book: Book, vectors: Array2[np.int16], per_row: int, indices: Array1[np.int32]
) -> None:
    for row in range(len(vectors)):
        vector = span_of(vectors) + row * book.dimension
        start_at(book, 0, FAR)
        if book.is_fast and indices[row] >= 0:
            _match(book, vector, indices[row])
        elif book.is_fast:
            _match_neighbours(book, vector, indices, row, per_row)
        indices[row] = finish_search(book, vector)


@inner
def _match_neighbours(
    book: Book, vector: Span[Int16], indices: np.ndarray, row: int, per_row: int
) -> None:
    column = row % per_row
    if column or row < per_row:
        _match(book, vector, indices[row - 1] if row else 0)
    if row >= per_row:
        for above in range(max(column - 1, 0), min(column + 2, per_row)):
            index = indices[row - column - per_row + above]
            if index != book.best or book.least == FAR:
                _match(book, vector, index)


@inline
def start_at(book: Book, index: int, distance: int) -> None:
    book.best, book.least = index, distance


@inner
def finish_search(book: Book, vector: Span[Int16]) -> int:
    """The nearest codeword. The fast search needs a start."""
    if not book.is_fast:
        return _full_search(book, vector)
    start, reach = book.best, 4 * book.least
    for at in range(start * book.count, (start + 1) * book.count):
        if book.distances[at] > reach:
            break
        if book.ranking[at] != start:
            _match(book, vector, book.ranking[at])
    return book.best


@inline
def _match(book: Book, vector: Span[Int16], index: int) -> None:
    codeword = book.codewords + index * book.dimension
    bound = book.least + (index < book.best)
    distance = done = 0
    while done < book.dimension and distance < bound:
        distance += (vector[done] - codeword[done]) ** 2
        done += 1
    book.matchings += 1
    book.multiplications += done
    if distance < bound:
        start_at(book, index, distance)


@inner
def _full_search(book: Book, vector: Span[Int16]) -> int:
    """The least |c|^2 - 2 x.c, which differs from the squared distance only by |x|^2."""
    least, where_least = fill(FAR, np.int32, LANES), fill(0, np.int32, LANES)
    pairs = book.pairs
    for first in range(0, book.count, LANES):
        products = fill(0, np.int32, LANES)
        for element in range(0, book.dimension, 2):
            elements = load(pairs, PAIR_LANES)
            products += pair_products(elements, repeat_pair(load(vector + element, 2), elements))
            pairs += PAIR_LANES
        scores = load(book.norms + first, LANES) - (products << 1)
        where_least = where(scores < least, fill(first, np.int32, LANES), where_least)
        least = min(least, scores)
    store(book.lanes, least)
    store(book.lanes + LANES, where_least)
    best = FAR << 16
    for lane in range(LANES):
        best = min(best, book.lanes[lane] << 16 | book.lanes[LANES + lane] + lane)
    return best & 0xFFFF
