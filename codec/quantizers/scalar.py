"""The baseline that every vector quantizer is measured against."""

from dataclasses import dataclass

import numpy as np

from codec.options import option
from codec.quantizers.base import DIMENSION, STEP_BITS, Quantizer, whole_step
from codec.symbols import Column


@dataclass(frozen=True)
class Scalar(Quantizer):
    """Each sample on its own, with a uniform step and a dead zone."""

    name = "scalar"
    rounding: float = option(
        0.35, "added before rounding down; 0.5 is no dead zone", within=(0, 0.5), stored=False
    )

    def columns(self, step: float) -> tuple[Column, ...]:
        return (Column(),) * DIMENSION

    def quantize(self, vectors: np.ndarray, step: float) -> np.ndarray:
        return np.sign(vectors) * (np.abs(vectors) / step + self.rounding).astype(np.int32)

    def reconstruct(self, symbols: np.ndarray, step: float) -> np.ndarray:
        scaled = np.abs(symbols, dtype=np.int64) * whole_step(step)
        return np.sign(symbols) * ((scaled + (1 << STEP_BITS - 1)) >> STEP_BITS)
