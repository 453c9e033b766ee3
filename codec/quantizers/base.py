"""What an open coder asks of a quantizer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from bitstream.errors import SettingError
from codec.stage import Stage
from codec.symbols import Column, sent_rows

DIMENSION = 16
STEP_BITS = 4
"""Every step is a whole number of sixteenths."""

_FIRST_STEPS = (10, 11, 13, 14, 16, 18)


def step_for(qp: int, bit_depth: int = 8) -> float:
    """H.264's step size: 1 at qp 4, doubling every 6."""
    return (_FIRST_STEPS[qp % 6] << (qp // 6 + bit_depth - 8)) / (1 << STEP_BITS)


def whole_step(step: float) -> int:
    """The step in sixteenths, for integer arithmetic."""
    return round(step * (1 << STEP_BITS))


def bit_price(step: float) -> float:
    """The squared error that one bit must remove to be worth sending (Lagrange's lambda)."""
    return 0.134 * step * step


@dataclass(frozen=True)
class Quantizer(Stage):
    """Vectors of 16 numbers to rows of integer symbols, and back.

    A subclass needs a `name`, `quantize` and `reconstruct`. Methods may run on several threads.
    """

    role = "quantiser"
    has_memory: ClassVar[bool] = False
    """Whether a row of symbols depends on earlier rows of the same call."""

    def quantize(self, vectors: np.ndarray, step: float) -> np.ndarray:
        """Whole numbers of shape (n, k), or (n,) for k = 1, for int32 `vectors` of shape (n, 16).

        `step` is the step that a scalar quantizer of the wanted quality would have.
        """
        raise NotImplementedError

    def reconstruct(self, symbols: np.ndarray, step: float) -> np.ndarray:
        """The (n, 16) vectors that int32 `symbols` of shape (n, k) stand for.

        The coder rounds them to whole numbers.
        """
        raise NotImplementedError

    def columns(self, step: float) -> tuple[Column, ...]:
        """What the k columns hold. By default signed numbers, as many as `quantize` gives."""
        return (Column(),) * np.size(self.quantize(np.ones((1, DIMENSION), np.int32), step))

    def bits(self, symbols: np.ndarray, step: float) -> np.ndarray:
        """A guess at each row's cost, by which the coder skips vectors that are not worth it."""
        columns = self.columns(step)
        bits = np.zeros(len(symbols), np.float32)
        for number, rows in enumerate(sent_rows(columns, symbols)):
            if not len(rows):
                continue
            if size := columns[number].size:
                bits[rows] += np.log2(size)
            else:
                bits[rows] += 0.3 + 3 * np.log2(1 + np.abs(symbols[rows, number], dtype=np.float32))
        return bits

    def check_input(self, pixels: bool) -> None:
        """Raise SettingError if the quantizer cannot work on pixels, or on residuals."""

    def on_pixels(self, bit_depth: int, blocks_per_row: int) -> Self:
        """The quantizer for a whole plane of 4x4 pixel blocks, less mid-grey, unpredicted."""
        return self

    def block_kinds(self, symbols: np.ndarray) -> np.ndarray | None:
        """A `BlockKind` for each row, if the quantizer has more to tell than the coder."""
        return None

    def __call__(self, items: Iterable[Any]) -> Iterator[Any]:
        raise SettingError(
            f"a quantiser works inside a coder's loop: write Dpcm({type(self).__name__}())"
        )
