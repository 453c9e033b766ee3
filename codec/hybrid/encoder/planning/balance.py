"""How much an error in chroma counts beside one in luma.

Quality is judged in decibels, so a plane's error matters in proportion to how small it already is.
Smooth chroma gets a finer step than luma, and noisy chroma a coarser one.
"""

import numpy as np

from codec.frame import Planes
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.kernels import Array2, kernel, span_of

CHROMA_SHARES = {"psnr": 0.12, "visual": 0.065}
"""What a decibel in U or V is worth in decibels of luma."""
MEMORY = 0.9
USUAL_WEIGHT = 2 ** (-USUAL_CHROMA_OFFSET / 3)
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 4.0
ROWS_APART = 7


@kernel
def _squared_error(
    one: Array2[np.uint8] | Array2[np.uint16], other: Array2[np.uint8] | Array2[np.uint16]
) -> int:
    result, width = 0, one.shape[1]
    for start in range(0, one.shape[0] * width, ROWS_APART * width):
        for at in range(start, start + width):
            difference = span_of(one)[at] - span_of(other)[at]
            result += difference * difference
    return result


class Balance:
    def __init__(self, tune: str) -> None:
        self.share = CHROMA_SHARES[tune]
        self.errors = np.zeros(3)
        """Each plane's squared error, summed over the last frames."""

    def add(self, source: Planes, decoded: Planes) -> None:
        self.errors *= MEMORY
        for index, (wanted, found) in enumerate(zip(source, decoded, strict=True)):
            self.errors[index] += _squared_error(np.ascontiguousarray(wanted), found)

    def weights(self) -> np.ndarray:
        luma, *chroma = self.errors.tolist()
        wanted = [self.share * luma / error if error else USUAL_WEIGHT for error in chroma]
        return np.array([1, *(min(max(each, LEAST_WEIGHT), MOST_WEIGHT) for each in wanted)])
