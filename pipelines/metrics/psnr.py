"""Peak signal-to-noise ratio: of a plane, a frame and a clip."""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.kernels import Array1, kernel
from pipelines.metrics.catalogue import METRICS

CEILING = 100.0
"""The PSNR given for equal planes, since JSON and averages cannot hold infinity."""
POOLING = METRICS["psnr"].pooling
_WEIGHTS = (6, 1, 1)
_RUN = 4096
"""So many squared 10-bit errors fit 32 bits, which keeps the sum in wide vectors."""


@kernel
def _squared_error(
    a: Array1[np.uint8] | Array1[np.uint16], b: Array1[np.uint8] | Array1[np.uint16]
) -> int:
    total = 0
    for start in range(0, a.size, _RUN):
        run_a, run_b = a[start : start + _RUN], b[start : start + _RUN]
        partial = np.uint32(0)
        for index in range(run_a.size):
            difference = np.int16(np.int32(run_a[index]) - np.int32(run_b[index]))
            partial = np.uint32(partial + np.uint32(difference * difference))
        total += int(np.int64(partial))
    return total


def _mean_squared_error(a: np.ndarray, b: np.ndarray, bit_depth: int) -> float:
    if (a.shape, a.dtype) != (b.shape, b.dtype):
        raise SettingError(f"cannot compare a {a.shape} {a.dtype} plane with {b.shape} {b.dtype}")
    if a is b:
        return 0.0
    if bit_depth > 10:  # Too deep for the kernel's sums.
        return float(np.square(np.subtract(a, b, dtype=np.float64)).mean())
    return _squared_error(a.ravel(), b.ravel()) / a.size


def plane_errors(source: Frame, decoded: Frame) -> tuple[float, ...]:
    """The mean squared error of each plane but alpha."""
    pairs = list(zip(source.planes, decoded.planes, strict=True))
    colours = pairs[: len(pairs) - source.format.alpha]
    return tuple(_mean_squared_error(a, b, source.format.bit_depth) for a, b in colours)


def psnr(mean_squared_error: float, peak: int = 255) -> float:
    if mean_squared_error == 0:
        return CEILING
    return min(CEILING, 10 * math.log10(peak**2 / mean_squared_error))


def psnr_figures(errors: Sequence[float], peak: int) -> dict[str, float]:
    """psnr_y, psnr_u, psnr_v and psnr_yuv from each plane's error. Grey has no U and V."""
    values = [psnr(error, peak) for error in errors]
    figures = {f"psnr_{plane}": value for plane, value in zip("yuv", values, strict=False)}
    return figures | {"psnr_yuv": weighted_psnr(values)}


def weighted_psnr(planes: Sequence[float]) -> float:
    weights = _WEIGHTS[: len(planes)]
    return sum(map(mul, planes, weights)) / sum(weights)


class PsnrMeter:
    """Pools the errors of a clip's frames, which may come in any order, in constant memory."""

    def __init__(self) -> None:
        # Errors are kept as fractions of the peak's square, since a stream may change its format.
        self._totals = [0.0, 0.0, 0.0]
        self._counts = [0, 0, 0]

    def add(self, source: Frame, decoded: Frame) -> dict[str, float]:
        """Count one frame and give its own figures."""
        return self.add_errors(plane_errors(source, decoded), source.format.peak)

    def add_errors(self, errors: Sequence[float], peak: int) -> dict[str, float]:
        errors = [error / peak**2 for error in errors]
        for plane, error in enumerate(errors):
            self._totals[plane] += error
            self._counts[plane] += 1
        return psnr_figures(errors, peak=1)

    def figures(self) -> dict[str, float]:
        """The PSNR of the mean squared error so far, as FFmpeg's psnr filter pools it."""
        pairs = zip(self._totals, self._counts, strict=True)
        errors = [total / count for total, count in pairs if count]
        return psnr_figures(errors, peak=1) if errors else {}
