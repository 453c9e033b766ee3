"""How much an error in chroma counts beside one in luma.

Quality is judged in decibels, so a plane's error matters in proportion to how small it already is.
Smooth chroma gets a finer step than luma, and noisy chroma a coarser one.
"""

from collections import deque
from copy import copy

import numpy as np

from codec.frame import Planes
from codec.hybrid.encoder.planning.importance import weight_of
from codec.hybrid.encoder.planning.pyramids import Plan
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.kernels import Array2, kernel, span_of

MEMORY = 0.6
"""The share of the summed errors that is kept from one frame to the next."""
USUAL_WEIGHT = 2 ** (-USUAL_CHROMA_OFFSET / 3)
USUAL_WEIGHTS = np.array([1, USUAL_WEIGHT, USUAL_WEIGHT])
LEAST_WEIGHT, MOST_WEIGHT = 0.25, 4.0
"""The range of a chroma error's weight beside luma's: QPs from 6 above luma's to 6 below."""
ROWS_APART = 7
FINE_LAYER = 3
COARSE_SHARE, FINE_SHARE = 0.75, 0.5
"""What is left of chroma's weight in the B frames below that layer, and in the rest. A key frame
without heirs has the first."""


def weights_in(plan: Plan, qp: float, weights: np.ndarray) -> np.ndarray:
    """Chroma is smooth, and so inherited better than luma: its bits belong in a pyramid's ends.

    The visual tune gives it few already, and a screen's is not smooth.
    """
    is_an_end = plan.layer == 0 and (plan.references or weight_of(plan, qp) > 1)
    if is_an_end or plan.original.visibility is not None or plan.original.is_drawn:
        return weights
    share = COARSE_SHARE if plan.layer < FINE_LAYER else FINE_SHARE
    return np.asarray(np.maximum(weights * (1, share, share), LEAST_WEIGHT))


@kernel
def _squared_error(
    one: Array2[np.uint8] | Array2[np.uint16], other: Array2[np.uint8] | Array2[np.uint16]
) -> int:
    """The sum of squared errors over every ROWS_APART-th row."""
    result, width = 0, one.shape[1]
    for start in range(0, one.shape[0] * width, ROWS_APART * width):
        for at in range(start, start + width):
            difference = span_of(one)[at] - span_of(other)[at]
            result += difference * difference
    return result


class Balance:
    """The planes' weights for each frame.

    A frame's errors take effect `lag` frames later, when any number of threads has finished it.
    """

    def __init__(self, share: float, lag: int) -> None:
        """`share` is what a decibel in U or V is worth in decibels of luma."""
        self.share, self.lag = share, lag
        self.errors = np.zeros(3)
        """Each plane's squared error, summed over the last frames."""
        self.coming = deque([USUAL_WEIGHTS] * lag)

    def add(self, source: Planes, decoded: Planes) -> None:
        self.errors *= MEMORY
        for index, (given, found) in enumerate(zip(source, decoded, strict=True)):
            self.errors[index] += _squared_error(np.ascontiguousarray(given), found)
        luma, *chroma = self.errors.tolist()
        wanted = [self.share * luma / error if error else USUAL_WEIGHT for error in chroma]
        limited = (min(max(each, LEAST_WEIGHT), MOST_WEIGHT) for each in wanted)
        self.coming.append(np.array([1, *limited]))

    def copy(self) -> "Balance":
        other = copy(self)
        other.errors, other.coming = self.errors.copy(), self.coming.copy()
        return other

    def catch_up(self) -> None:
        """Let all errors so far take effect now. No frame may be under way."""
        self.coming = deque([self.coming[-1]] * self.lag)

    def next_weights(self) -> np.ndarray:
        return self.coming.popleft()
