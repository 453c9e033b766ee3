"""Plain vector quantization: each vector is sent as the index of its nearest codeword."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from bitstream.errors import SettingError
from codec.kernels import Array1, Array2, kernel, span_of
from codec.kernels.vectors import convert, load, store, total
from codec.options import option
from codec.quantizers.base import DIMENSION, bit_price, step_for, whole_step
from codec.quantizers.codebook import Trained, shipped
from codec.quantizers.search import METHODS, CodebookSearch
from codec.symbols import Column

SHIPPED_ENTRIES = (32, 64, 128, 256, 512, 1024)
PAPER_QP = 27
"""On pixels, the QP at which the quantizers work exactly as in the papers."""
SCALES = 11
LONGEST = 5.0
"""In steps. A residual is halved until it is shorter, so one codebook serves every size."""
STAGE_BITS = 22
"""A residual gets a stage if its energy is worth this many bits, since only a part is removed."""


def squared_lengths(vectors: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", vectors, vectors, dtype=np.int64)


def normalised(residuals: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows of int32 residuals that are worth a stage, their halvings, and what those leave."""
    rows, halvings = np.empty((2, len(residuals)), np.int64)
    scaled = np.empty(residuals.shape, np.int16)
    least = STAGE_BITS * bit_price(step)
    count = _normalise(np.ascontiguousarray(residuals), float(step), least, rows, halvings, scaled)
    return rows[:count], halvings[:count], scaled[:count]


@dataclass(frozen=True)
class Vq(Trained):
    """The nearest codeword of a trained codebook, for pixels after pcm or residuals after dpcm."""

    name = "vq"
    entries: int = option(1024, "size of the shipped codebook", choices=SHIPPED_ENTRIES)
    stages: int = option(8, "most stages for a residual; pixels have one", within=(1, 16))
    search: str = option(
        "full",
        "full (vectorised) or fast (TIE and PDE): same result",
        choices=METHODS,
        stored=False,
    )
    _picture: tuple[int, int] | None = field(default=None, init=False, repr=False)
    """On pixels: the bit depth, and the blocks in a row."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.own_codebook is not None and self.entries not in (
            Vq.entries,
            len(self.own_codebook),
        ):
            raise SettingError(f"{self.name}: give either entries or a codebook, not both")

    def check_input(self, pixels: bool) -> None:
        self.require_kind("pixels" if pixels else "residual")

    def on_pixels(self, bit_depth: int, blocks_per_row: int) -> Self:
        quantizer = copy(self)
        object.__setattr__(quantizer, "_picture", (bit_depth, blocks_per_row))
        return quantizer

    def index_columns(self, entries: int, first: int, gate: int | None) -> tuple[Column, ...]:
        """The columns, from number `first` on, that name one codeword."""
        return (Column(entries, gate),)

    def name_codewords(
        self, vectors: np.ndarray, step: float, scales: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those columns, and the codewords' indices, for int16 `vectors`.

        These were divided by `scales` to fit the codebook.
        """
        indices = self.searcher(step).nearest(vectors, self._picture[1] if self._picture else 0)
        return indices[:, None], indices

    def named_indices(self, symbols: np.ndarray, entries: int) -> np.ndarray:
        return symbols[:, 0]

    def searcher(self, step: float) -> CodebookSearch:
        kind, stride = "residual" if self._picture is None else "pixels", 1
        codebook = self.own_codebook or shipped(kind, self.entries)
        if self._picture is not None:
            # Pixels have no step to grow, so every 3 QP above the papers' halve the codebook.
            depth = self._picture[0]
            halvings = sum(step >= step_for(qp, depth) for qp in range(PAPER_QP + 3, 52, 3))
            stride = min(1 << halvings, len(codebook) // 2)
        return codebook.searcher(self.search, stride)

    def columns(self, step: float) -> tuple[Column, ...]:
        if self._picture is not None:
            return self.index_columns(len(self.searcher(step).codewords), 0, None)
        return self._residual_columns

    @cached_property
    def _residual_columns(self) -> tuple[Column, ...]:
        entries = len(self.own_codebook) if self.own_codebook else self.entries
        columns: list[Column] = []
        scale = None
        for _ in range(self.stages):
            columns.append(Column(SCALES + 1, gate=scale))
            scale = len(columns) - 1
            columns += self.index_columns(entries, scale + 1, scale)
        return tuple(columns)

    def quantize(self, vectors: np.ndarray, step: float) -> np.ndarray:
        if self._picture is not None:
            scale = 1 << self._picture[0] - 8
            pixels = ((vectors + scale // 2) // scale).astype(np.int16)
            return self.name_codewords(pixels, step, np.full(len(vectors), scale))[0]
        symbols = np.zeros((len(vectors), len(self.columns(step))), np.int32)
        rows, left = np.arange(len(vectors)), vectors.astype(np.int32, copy=False)
        for stage in self._stages_of(symbols):
            worth, halvings, scaled = normalised(left, step)
            if not len(worth):
                break
            rows, left = rows[worth], left.take(worth, axis=0)
            names, indices = self.name_codewords(scaled, step, step / 16 * (1 << halvings))
            stage[rows, 0], stage[rows, 1:] = halvings + 1, names
            self._add(left, np.arange(len(left)), indices, halvings, step, sign=-1)
        return symbols

    def reconstruct(self, symbols: np.ndarray, step: float) -> np.ndarray:
        codewords = self.searcher(step).codewords
        if self._picture is not None:
            pixels = codewords.take(self.named_indices(symbols, len(codewords)), axis=0)
            return pixels.astype(np.int32) << self._picture[0] - 8
        vectors, rows = np.zeros((len(symbols), DIMENSION), np.int32), np.arange(len(symbols))
        for stage in self._stages_of(symbols):
            rows = rows[stage[rows, 0] != 0]
            if not len(rows):
                break
            sent = stage[rows]
            indices = self.named_indices(sent[:, 1:], len(codewords))
            self._add(vectors, rows, indices, sent[:, 0] - 1, step, sign=1)
        return vectors

    def _stages_of(self, symbols: np.ndarray) -> np.ndarray:
        """A view of each stage's columns."""
        width = symbols.shape[1] // self.stages
        return symbols.reshape(len(symbols), self.stages, width).swapaxes(0, 1)

    def _add(
        self,
        vectors: np.ndarray,
        rows: np.ndarray,
        indices: np.ndarray,
        halvings: np.ndarray,
        step: float,
        sign: int,
    ) -> None:
        codewords = self.searcher(step).codewords.take(indices, axis=0)
        _add_scaled(vectors, rows, codewords, np.int64(whole_step(step)) << halvings, sign)


@kernel
def _normalise(
    residuals: Array2[np.int32],
    step: float,
    least_energy: float,
    rows: Array1[np.int64],
    halvings: Array1[np.int64],
    scaled: Array2[np.int16],
) -> int:
    count = 0
    for row in range(len(residuals)):
        residual = convert(load(span_of(residuals) + row * DIMENSION, DIMENSION), np.int64)
        energy = total(residual * residual)
        if energy > least_energy:
            halved = 0
            while halved < SCALES - 1 and energy > (LONGEST * step) ** 2 * (1 << 2 * halved):
                halved += 1
            factor = 16 / step / (1 << halved)
            for place in range(DIMENSION):
                scaled[count, place] = np.rint(residuals[row, place] * factor)
            rows[count], halvings[count] = row, halved
            count += 1
    return count


@kernel
def _add_scaled(
    vectors: Array2[np.int32],
    rows: Array1[np.int64],
    codewords: Array2[np.int16],
    factors: Array1[np.int64],
    sign: int,
) -> None:
    """The factors are in 256ths."""
    for at in range(len(rows)):
        codeword = convert(load(span_of(codewords) + at * DIMENSION, DIMENSION), np.int64)
        change = convert((codeword * factors[at] + 128) >> 8, np.int32)
        vector = span_of(vectors) + rows[at] * DIMENSION
        store(vector, load(vector, DIMENSION) + change * sign)
