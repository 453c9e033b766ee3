"""How much an error in chroma counts beside one in luma.

Quality is judged in decibels, so a plane's error matters in proportion to how small it already is.
Smooth chroma gets a finer step than luma, and noisy chroma a coarser one.
"""

import numpy as np

from codec.frame import Planes
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET

CHROMA_SHARES = {"psnr": 0.12, "visual": 0.07}
"""What a decibel in U or V is worth in decibels of luma."""
MEMORY = 0.9
USUAL_WEIGHT = 2 ** (-USUAL_CHROMA_OFFSET / 3)
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 4.0
ROWS_APART = 7


class Balance:
    def __init__(self, tune: str) -> None:
        self.share = CHROMA_SHARES[tune]
        self.errors = np.zeros(3)
        """Each plane's squared error, summed over the last frames."""

    def add(self, source: Planes, decoded: Planes) -> None:
        self.errors *= MEMORY
        for index, (wanted, found) in enumerate(zip(source, decoded, strict=True)):
            errors = wanted[::ROWS_APART].astype(np.float32) - found[::ROWS_APART]
            self.errors[index] += np.square(errors).sum()

    def weights(self) -> np.ndarray:
        luma, *chroma = self.errors.tolist()
        wanted = [self.share * luma / error if error else USUAL_WEIGHT for error in chroma]
        return np.array([1, *np.clip(wanted, LEAST_WEIGHT, MOST_WEIGHT)])
