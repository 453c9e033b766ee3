"""Two-dimensional filters designed as masks on the spectrum, after Casas and Torres.

Frequencies are in units of the Nyquist frequency. A low-pass mask is p(|u| / fc) p(|v| / fc) for
a profile p that ends at 1. For a square, u and v are fx and fy. For a rhombus they are
fx + fy and fx - fy, so that fc = 1 passes just the half of the spectrum that a chequerboard holds.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

FLAT_ROLL_OFF = 0.15
"""The flat profile falls from 1 to 0 between so far below the cutoff and so far above it."""
DESIGN_GRID = 257
KAISER_BETA = 2.0

PROFILES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
    "ideal": lambda f, sigma: np.ones_like(f),
    "triangular": lambda f, sigma: 1 - f,
    "gaussian": lambda f, sigma: np.exp(-sigma * f**2),
    "hamming": lambda f, sigma: 0.54 + 0.46 * np.cos(np.pi * f),
    "hann": lambda f, sigma: 0.5 + 0.5 * np.cos(np.pi * f),
    "flat": lambda f, sigma: 0.5 - 0.5 * np.sin(np.pi / 2 * ((f - 1) / FLAT_ROLL_OFF).clip(-1, 1)),
}


@dataclass(frozen=True)
class Mask:
    profile: str
    shape: str = "rhombus"
    band: str = "low"
    cutoff: float = 1.0
    lower_cutoff: float = 0.25
    sigma: float = 3.0

    def along_axis(self, frequency: np.ndarray, cutoff: float) -> np.ndarray:
        """The profile. The paper's Gaussian is exp(-sigma f^2 / fc), hence the scaled sigma."""
        relative = np.abs(frequency) / cutoff
        # Frequencies on the very edge must not fall in or out by rounding.
        inside = (relative <= 1 + 1e-9) | (self.profile == "flat")
        return inside * PROFILES[self.profile](relative, self.sigma * cutoff)

    def gain(self, fx: np.ndarray, fy: np.ndarray) -> np.ndarray:
        u, v = (fx + fy, fx - fy) if self.shape == "rhombus" else (fx, fy)

        def low_pass(cutoff: float) -> np.ndarray:
            return self.along_axis(u, cutoff) * self.along_axis(v, cutoff)

        if self.band == "band":
            return low_pass(self.cutoff) - low_pass(self.lower_cutoff)
        return low_pass(self.cutoff) if self.band == "low" else 1 - low_pass(self.cutoff)

    def quadrant(self, height: int, width: int) -> np.ndarray:
        """The gain from 0 to the Nyquist frequency inclusive. The other quadrants mirror it."""
        return self.gain(np.linspace(0, 1, width)[None, :], np.linspace(0, 1, height)[:, None])

    def windowed_kernel(self, taps: int) -> np.ndarray:
        """The mask's impulse response, cut to `taps` x `taps` by a Kaiser window."""
        offsets = np.abs(np.arange(taps) - taps // 2)
        response = fft.idctn(self.quadrant(DESIGN_GRID, DESIGN_GRID), type=1)
        window = np.outer(*[np.kaiser(taps, KAISER_BETA)] * 2)
        weights = response[np.ix_(offsets, offsets)] * window
        # Cutting changes the gain for flat areas, which would show as a change of brightness.
        return weights + window * ((self.band == "low") - weights.sum()) / window.sum()

    def sampled_kernel(self, taps: int) -> np.ndarray:
        """The weights whose gain equals the mask at `taps` x `taps` evenly spread frequencies."""
        frequency = 2 * fft.fftfreq(taps)
        return fft.fftshift(fft.ifft2(self.gain(frequency[None, :], frequency[:, None])).real)


def fir_gain(weights: np.ndarray, fx: np.ndarray, fy: np.ndarray) -> np.ndarray:
    """The response of symmetric FIR weights on the grid of the 1-D frequencies `fy` x `fx`."""
    offsets = np.arange(len(weights)) - len(weights) // 2
    return np.cos(np.pi * np.outer(fy, offsets)) @ weights @ np.cos(np.pi * np.outer(offsets, fx))
