"""Codebook training by Linde, Buzo and Gray's algorithm."""

from collections.abc import Iterator

import numpy as np

from bitstream.errors import FormatError
from codec.quantizers.gain_shape import SHAPE_BITS
from codec.quantizers.search import CodebookSearch
from codec.quantizers.vq import squared_lengths

CONVERGED = 1e-3
MOST_ROUNDS = 40
SHAPE_SCALE = 16
"""Shapes are trained this much shorter than they are stored, to fit the search's integers."""


def grow(
    vectors: np.ndarray, entries: int, seed: int = 0, search: str = "full", shapes: bool = False
) -> Iterator[np.ndarray]:
    """Integer codebooks of 2, 4, 8, ... and at last `entries` codewords.

    Each comes from splitting the one before, and the halves of a cell stay side by side. With
    `shapes`, only the vectors' directions count, and the codewords have the length 2**14.
    """
    length = (1 << SHAPE_BITS) // SHAPE_SCALE
    if shapes:
        vectors = _at_length(vectors[vectors.any(axis=1)], length)
    vectors = vectors.astype(np.int16)
    if (distinct := len(np.unique(vectors, axis=0))) < entries:
        raise FormatError(
            f"the material has only {distinct} different blocks, too few for {entries} codewords"
        )
    random = np.random.default_rng(seed)
    codewords, cells = vectors[:1], np.zeros(len(vectors), np.int32)
    while len(codewords) < entries:
        codewords, cells = _split(vectors, codewords, cells, entries, random)
        previous = np.inf
        for _ in range(MOST_ROUNDS):
            codewords, cells = _assign(vectors, codewords, cells, search)
            error = squared_lengths(vectors - codewords[cells]).sum()
            if error >= previous * (1 - CONVERGED):
                break
            previous, centres = error, _centres(vectors, cells)
            codewords = _at_length(centres, length) if shapes else np.rint(centres).astype(np.int16)
        yield _at_length(codewords, 1 << SHAPE_BITS) if shapes else codewords


def _at_length(vectors: np.ndarray, length: int) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    # Directions that cancel out leave none of their own, so any will do.
    units = np.where(lengths > 0, vectors / np.maximum(lengths, 1e-9), vectors.shape[1] ** -0.5)
    return np.rint(units * length).astype(np.int16)


def _centres(vectors: np.ndarray, cells: np.ndarray) -> np.ndarray:
    sums = np.column_stack([np.bincount(cells, elements) for elements in vectors.T])
    return sums / np.bincount(cells)[:, None]


def _split(
    vectors: np.ndarray,
    codewords: np.ndarray,
    cells: np.ndarray,
    entries: int,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Double the codewords, or as many as fit of those with the largest error."""
    errors = np.bincount(cells, squared_lengths(vectors - codewords[cells]), len(codewords))
    copies = np.ones(len(codewords), int)
    copies[np.argsort(-errors, kind="stable")[: entries - len(codewords)]] = 2
    last = np.cumsum(copies) - 1
    split = codewords.repeat(copies, axis=0)
    nudges = random.choice(
        np.array([-1, 1], np.int16), (len(split) - len(codewords), split.shape[1])
    )
    split[last[copies == 2]] += nudges
    return split, last[cells]


def _assign(
    vectors: np.ndarray, codewords: np.ndarray, guesses: np.ndarray, search: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each vector's cell. A codeword that gets none moves onto a vector that is badly served."""
    codewords = codewords.copy()
    while True:
        cells = CodebookSearch(codewords, search).nearest(vectors, guesses=guesses)
        empty = np.flatnonzero(np.bincount(cells, minlength=len(codewords)) == 0)
        if not len(empty):
            return codewords, cells
        # The worst vector of each cell, so that no two of them are the same.
        errors = squared_lengths(vectors - codewords[cells])
        worst_first = np.argsort(-errors, kind="stable")[: np.count_nonzero(errors)]
        firsts = np.sort(np.unique(cells[worst_first], return_index=True)[1])[: len(empty)]
        codewords[empty[: len(firsts)]] = vectors[worst_first[firsts]]
        guesses = cells
