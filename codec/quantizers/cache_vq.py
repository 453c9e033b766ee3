"""Ku, Chen and Chiueh's cache VQ: recent codewords are tried first, and have shorter indices."""

from dataclasses import dataclass

import numpy as np

from bitstream.errors import SettingError
from codec.blocks import BlockKind
from codec.kernels import Array1, Array2, Int16, Int32, Span, Struct, inline, inner, kernel, span_of
from codec.kernels.vectors import load, pair_products, total
from codec.options import option
from codec.quantizers.base import DIMENSION, bit_price, step_for
from codec.quantizers.codebook import MOST_ENTRIES
from codec.quantizers.search import FAR, Book, finish_search, start_at
from codec.quantizers.vq import PAPER_QP, STAGE_BITS, Vq, squared_lengths
from codec.symbols import Column

POLICIES = ("fifo", "lfu", "lru")
FIFO, LFU, LRU = range(3)
HIT, SLOT, INDEX = range(3)
SAMPLE_STRIDE = 7  # A prime, so that the sample does not keep to a few columns of the picture.


@dataclass(frozen=True)
class CacheVq(Vq):
    """VQ that takes a recently used codeword whenever one is good enough."""

    name = "cache-vq"
    has_memory = True
    size: int = option(16, "codewords in the cache", within=(1, MOST_ENTRIES))
    policy: str = option("lru", "which codeword leaves the cache", choices=POLICIES)
    threshold: float | None = option(
        None,
        "largest mean squared error of a hit; by default it follows from qp",
        within=(0, 1 << 20),
        stored=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        entries = len(self.own_codebook) if self.own_codebook else self.entries
        if self.size > entries:
            raise SettingError(
                f"{self.name}: size must be at most the codebook's {entries}, not {self.size}"
            )

    def index_columns(self, entries: int, first: int, gate: int | None) -> tuple[Column, ...]:
        slots = min(self.size, entries)
        return Column(2, gate), Column(slots, gate=first, on=1), Column(entries, gate=first, on=0)

    def name_codewords(
        self, vectors: np.ndarray, step: float, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        searcher = self.searcher(step)
        limits = (self._largest_error(vectors, step) / scales**2).astype(np.int64)
        symbols, indices = np.zeros((len(vectors), 3), np.int32), np.empty(len(vectors), np.int32)
        cache = self._cache(len(searcher.codewords))
        _encode(cache, searcher.book(), vectors, limits, symbols, indices)
        return symbols, indices

    def named_indices(self, symbols: np.ndarray, entries: int) -> np.ndarray:
        indices = np.empty(len(symbols), np.int32)
        _decode(self._cache(entries), np.ascontiguousarray(symbols), indices)
        return indices

    def block_kinds(self, symbols: np.ndarray) -> np.ndarray:
        hits = symbols[:, HIT if self._picture else HIT + 1]
        return np.where(hits, BlockKind.CACHE_HIT, BlockKind.CACHE_MISS)

    def _largest_error(self, vectors: np.ndarray, step: float) -> float:
        """For a hit, summed over the vector."""
        if self.threshold is not None:
            return DIMENSION * self.threshold
        if self._picture is None:
            return STAGE_BITS * bit_price(step)  # What would not be worth another stage.
        # The paper's is the full search's mean error, which a sample gives closely enough.
        searcher, sample = self.searcher(step), vectors[::SAMPLE_STRIDE]
        errors = squared_lengths(sample - searcher.codewords[searcher.nearest(sample)])
        return float(errors.mean()) * min(step / step_for(PAPER_QP), 1 << self._picture[0] - 8) ** 2

    def _cache(self, entries: int) -> "_Cache":
        size = min(self.size, entries)
        indices = np.arange(size, dtype=np.int32) * (entries // size)
        policy = POLICIES.index(self.policy)
        return _Cache(size=size, policy=policy, indices=indices, uses=np.zeros_like(indices))


class _Cache(Struct):
    """Kept in order, so that the last slot is always the next to go."""

    size: int
    policy: int
    indices: Span[Int32]
    uses: Span[Int32]


@inner
def _note_use(cache: _Cache, index: int) -> None:
    slot = 0
    while slot < cache.size and cache.indices[slot] != index:
        slot += 1
    if slot < cache.size and cache.policy == FIFO:
        return
    uses = cache.uses[slot] + 1 if slot < cache.size else 1
    slot = min(slot, cache.size - 1)
    while slot and (cache.policy != LFU or cache.uses[slot - 1] <= uses):
        cache.indices[slot], cache.uses[slot] = cache.indices[slot - 1], cache.uses[slot - 1]
        slot -= 1
    cache.indices[slot], cache.uses[slot] = index, uses


@inline
def _distance(vector: Span[Int16], codeword: Span[Int16]) -> int:
    difference = load(vector, DIMENSION) - load(codeword, DIMENSION)
    return total(pair_products(difference, difference))


@kernel
def _encode(
    cache: _Cache,
    book: Book,
    vectors: Array2[np.int16],
    limits: Array1[np.int64],
    symbols: Array2[np.int32],
    indices: Array1[np.int32],
) -> None:
    for row in range(len(vectors)):
        vector = span_of(vectors) + row * DIMENSION
        best, least = 0, FAR
        for slot in range(cache.size):
            distance = _distance(vector, book.codewords + cache.indices[slot] * DIMENSION)
            if distance < least:
                best, least = slot, distance
        index = cache.indices[best]
        if least <= limits[row]:
            symbols[row, HIT], symbols[row, SLOT] = 1, best
        else:
            start_at(book, index, least)
            symbols[row, INDEX] = index = finish_search(book, vector)
        indices[row] = index
        _note_use(cache, index)


@kernel
def _decode(cache: _Cache, symbols: Array2[np.int32], indices: Array1[np.int32]) -> None:
    for row in range(len(symbols)):
        hit = symbols[row, HIT]
        indices[row] = cache.indices[symbols[row, SLOT]] if hit else symbols[row, INDEX]
        _note_use(cache, indices[row])
