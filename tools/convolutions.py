"""The learned filter's network in floating point, with its gradients and Adam's steps.

Arrays are by channel, row, column and sample of the batch.
"""

from itertools import pairwise

import numpy as np

from codec.hybrid.format.filters.learned import U_CHANNEL
from codec.hybrid.format.filters.network import (
    CHANNELS,
    FIRST_CEILING,
    INPUTS,
    LAYERS,
    MOST_ACTIVATION,
    UNIT_BITS,
    WEIGHT_BITS,
)

OUTPUTS = U_CHANNEL + 2
PLANES = (slice(U_CHANNEL), slice(U_CHANNEL, U_CHANNEL + 1), slice(U_CHANNEL + 1, OUTPUTS))
RATE, WARM_UP = 1.5e-3, 200
NEW_AXES_EVERY = 40
MOMENTUM, MEMORY = 0.9, 0.99
UNIT = 1 << UNIT_BITS
CEILINGS = [FIRST_CEILING / UNIT, *[MOST_ACTIVATION / UNIT] * (LAYERS - 2)]


def _windows(x: np.ndarray) -> list[np.ndarray]:
    rows, columns = x.shape[1] - 2, x.shape[2] - 2
    return [x[:, i : i + rows, j : j + columns] for i in range(3) for j in range(3)]


def _level(weights: np.ndarray) -> None:
    """Make a first layer blind to each plane's mean."""
    taps = weights[:, 1:].reshape(CHANNELS, 9, INPUTS)
    for plane in PLANES:
        taps[..., plane] -= taps[..., plane].mean((1, 2), keepdims=True)


class _Soap:
    """Adam along the gradients' own axes (Vyas and others, 2024), which small networks need."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean, self.square = np.zeros((2, *shape), np.float32)
        self.spreads = [np.zeros((side, side), np.float32) for side in shape]
        self.axes = [np.eye(side, dtype=np.float32) for side in shape]

    def direction(self, gradient: np.ndarray, step: int) -> np.ndarray:
        for spread, side in zip(self.spreads, (gradient, gradient.T), strict=True):
            spread += (1 - MEMORY) * (side @ side.T - spread)
        if step % NEW_AXES_EVERY == 0:
            self.axes = [np.linalg.eigh(spread)[1] for spread in self.spreads]
        left, right = self.axes
        self.mean += (1 - MOMENTUM) * (gradient - self.mean)
        self.square += (1 - MEMORY) * ((left.T @ gradient @ right) ** 2 - self.square)
        turned = left.T @ self.mean @ right / (np.sqrt(self.square) + 1e-6)
        return np.asarray(left @ turned @ right.T)


class Model:
    def __init__(self, random: np.random.Generator, steps: int) -> None:
        sizes = [INPUTS, *[CHANNELS] * (LAYERS - 1), OUTPUTS]
        self.layers = [
            random.normal(0, 0.5 / np.sqrt(9 * given), (made, 1 + 9 * given)).astype(np.float32)
            for given, made in pairwise(sizes)
        ]
        """For each output a bias, then a weight for each row, column and input."""
        for hidden in self.layers[1:-1]:  # Starting near the identity does for skip connections.
            hidden[:, 1 + 4 * CHANNELS : 1 + 5 * CHANNELS] += 0.8 * np.eye(CHANNELS)
        self.layers[-1] *= 0
        self.layers[0][:, 0] = FIRST_CEILING / UNIT / 2
        _level(self.layers[0])
        self.optimisers = [_Soap(layer.shape) for layer in self.layers]
        self.step, self.steps = 0, steps

    def forward(self, inputs: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Each layer's windows as columns, and its outputs."""
        x = inputs.astype(np.float32) / UNIT
        for plane in PLANES:
            x[plane] -= x[plane].mean((0, 1, 2))
        columns: list[np.ndarray] = []
        outputs: list[np.ndarray] = []
        for layer in self.layers:
            windows = _windows(x)
            columns.append(np.concatenate(windows).reshape(layer.shape[1] - 1, -1))
            x = (layer[:, 1:] @ columns[-1] + layer[:, :1]).reshape(-1, *windows[0].shape[1:])
            outputs.append(
                x if layer is self.layers[-1] else x.clip(0, CEILINGS[len(outputs)], out=x)
            )
        return columns, outputs

    def learn(self, inputs: np.ndarray, wanted: np.ndarray) -> None:
        columns, outputs = self.forward(inputs)
        slope = outputs[-1] - wanted.astype(np.float32) / UNIT
        self.step += 1
        rate = RATE * min(self.step / WARM_UP, 1) * (1 - self.step / self.steps)
        for index in reversed(range(LAYERS)):
            flat = slope.reshape(len(slope), -1)
            gradient = np.hstack([flat.sum(1, keepdims=True), flat @ columns[index].T])
            if index:
                shares = (self.layers[index][:, 1:].T @ flat).reshape(9, -1, *slope.shape[1:])
                slope = np.zeros_like(outputs[index - 1])
                for window, share in zip(_windows(slope), shares, strict=True):
                    window += share
                slope *= (outputs[index - 1] > 0) & (outputs[index - 1] < CEILINGS[index - 1])
            else:
                _level(gradient)
            self.layers[index] -= rate * self.optimisers[index].direction(gradient, self.step)
        _level(self.layers[0])

    def in_integers(self) -> np.ndarray:
        """As the codec stores them."""
        stored = np.zeros((LAYERS, CHANNELS, 1 + 9 * CHANNELS), np.int16)
        for target, layer in zip(stored, self.layers, strict=True):
            target[: len(layer), : layer.shape[1]] = np.rint(layer * (1 << WEIGHT_BITS))
            target[: len(layer), 0] = np.rint(layer[:, 0] * UNIT)
        for plane in PLANES:  # Rounding must not let the mean back in.
            taps = stored[0, :, 1 : 1 + 9 * INPUTS].reshape(CHANNELS, 9, INPUTS)[..., plane]
            taps[:, 4, 0] -= taps.sum((1, 2), dtype=np.int16)
        return stored
