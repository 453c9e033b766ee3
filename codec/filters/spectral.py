"""A filter with a rhombic or square mask, applied by FFT or as an FIR filter."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from bitstream.errors import SettingError
from codec.filters.chequerboard import (
    DROPPED,
    KEPT,
    WEIGHT_BITS,
    filter_squares,
    integer_kernel,
    unpack,
)
from codec.filters.masks import PROFILES, Mask, fir_gain
from codec.frame import Frame
from codec.options import option
from codec.stage import Filter


@dataclass(frozen=True)
class SpectralFilter(Filter):
    """Low-, band- or high-pass filter with a rhombic or square mask. Keeps every sample."""

    name = "spectral"

    profile: str = option(
        "flat", "how the gain falls towards the cutoff", choices=tuple(PROFILES), stored=False
    )
    shape: str = option(
        "rhombus", "the mask's outline", choices=("rhombus", "square"), stored=False
    )
    band: str = option(
        "low",
        "what passes; band and high are centred on mid grey",
        choices=("low", "band", "high"),
        stored=False,
    )
    cutoff: float = option(
        1.0, "where the mask ends; 1 is the Nyquist frequency", within=(0.01, 2), stored=False
    )
    lower_cutoff: float = option(
        0.25, "where a band-pass mask's hole ends", within=(0.01, 2), stored=False
    )
    sigma: float = option(3.0, "steepness of the Gaussian profile", within=(0, 100), stored=False)
    method: str = option(
        "window",
        "the mask by FFT, or an FIR filter by windowing or frequency sampling",
        choices=("fft", "window", "sampled"),
        stored=False,
    )
    taps: int = option(11, "side of the FIR filter, odd", within=(3, 63), stored=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.taps % 2 != 1:
            raise SettingError(f"{self.name}: taps must be odd, not {self.taps}")
        if self.band == "band" and self.lower_cutoff >= self.cutoff:
            raise SettingError(
                f"{self.name}: lower_cutoff ({self.lower_cutoff:g}) must be below "
                f"cutoff ({self.cutoff:g})"
            )

    def apply(self, frame: Frame) -> Frame:
        peak = frame.format.peak
        return frame.with_planes(tuple(self._filtered(plane, peak) for plane in frame.planes))

    def response(self, fx: np.ndarray, fy: np.ndarray) -> np.ndarray:
        """The gain as applied, on the grid `fy` x `fx` of frequencies from -1 to 1."""
        if self.method == "fft":
            return self._mask.gain(fx[None, :], fy[:, None])
        return fir_gain(self._weights / (1 << WEIGHT_BITS), fx, fy)

    @property
    def _mask(self) -> Mask:
        return Mask(self.profile, self.shape, self.band, self.cutoff, self.lower_cutoff, self.sigma)

    @cached_property
    def _weights(self) -> np.ndarray:
        design = (
            self._mask.windowed_kernel if self.method == "window" else self._mask.sampled_kernel
        )
        return integer_kernel(design(self.taps))

    def _offset(self, peak: int) -> int:
        return 0 if self.band == "low" else (peak + 1) // 2

    def _squares(self, plane: np.ndarray, parity: int, peak: int) -> np.ndarray:
        return filter_squares(plane, self._weights, parity, peak, self._offset(peak))

    def _filtered(self, plane: np.ndarray, peak: int) -> np.ndarray:
        if self.method != "fft":
            kept, dropped = (self._squares(plane, parity, peak) for parity in (KEPT, DROPPED))
            return unpack(kept, dropped, plane.shape[1])
        # DCT-I is the FFT of the plane with its mirror images, so opposite edges do not mix.
        axes = [axis for axis, length in enumerate(plane.shape) if length > 1]
        spectrum = fft.dctn(plane.astype(np.float32), type=1, axes=axes)
        spectrum *= _quadrant(self._mask, *plane.shape)
        result = fft.idctn(spectrum, type=1, axes=axes) + self._offset(peak)
        return np.rint(result).clip(0, peak).astype(plane.dtype)


@lru_cache(maxsize=4)
def _quadrant(mask: Mask, height: int, width: int) -> np.ndarray:
    return mask.quadrant(height, width).astype(np.float32)
