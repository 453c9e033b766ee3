"""The learned filter's network in floating point, and its optimiser. This needs PyTorch.

Arrays are by sample of the batch, row, column and channel.
"""

from itertools import pairwise

import numpy as np
import torch
from torch.nn.functional import conv2d

from codec.hybrid.format.filters.learned import U_CHANNEL
from codec.hybrid.format.filters.network import (
    CHANNELS,
    DEEP_INPUTS,
    DEEP_LAYERS,
    FIRST_CEILING,
    MOST_ACTIVATION,
    UNIT_BITS,
    WEIGHT_BITS,
)

OUTPUTS = U_CHANNEL + 2
PLANES = (slice(U_CHANNEL), slice(U_CHANNEL, U_CHANNEL + 1), slice(U_CHANNEL + 1, OUTPUTS))
SHAPES = [
    (made, 9 * given)
    for given, made in pairwise([DEEP_INPUTS, *[CHANNELS] * (DEEP_LAYERS - 1), OUTPUTS])
]
"""Each layer's outputs, and the taps of each."""
RATE, WARM_UP = 1e-3, 300
NEW_AXES_EVERY = 50
MOMENTUM, MEMORY = 0.92, 0.99
UNIT = 1 << UNIT_BITS
HIDDEN_TYPE = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32
"""Half the bits are much quicker where the processor has them. The first layer needs them all."""


def _level(weights: torch.Tensor) -> None:
    """Make a first layer blind to each plane's mean."""
    taps = weights[:, 1:].view(CHANNELS, 9, DEEP_INPUTS)
    for plane in PLANES:
        taps[..., plane] -= taps[..., plane].mean((1, 2), keepdim=True)


def _convolved(x: torch.Tensor, layer: torch.Tensor) -> torch.Tensor:
    layer = layer.to(x.dtype)
    taps = layer[:, 1:].reshape(len(layer), 3, 3, -1).permute(0, 3, 1, 2)
    return conv2d(x, taps, layer[:, 0].contiguous())


class _Soap:
    """Adam along the gradients' own axes (Vyas and others, 2024), which small networks need."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.mean, self.square = torch.zeros(2, *shape)
        self.spreads = [torch.zeros(side, side) for side in shape]
        self.axes = [torch.eye(side) for side in shape]

    def direction(self, gradient: torch.Tensor, step: int) -> torch.Tensor:
        for spread, side in zip(self.spreads, (gradient, gradient.T), strict=True):
            spread.addmm_(side, side.T, beta=MEMORY, alpha=1 - MEMORY)
        if step % NEW_AXES_EVERY == 0:
            self.axes = [torch.linalg.eigh(spread.double())[1].float() for spread in self.spreads]
        left, right = self.axes
        self.mean.lerp_(gradient, 1 - MOMENTUM)
        self.square.lerp_((left.T @ gradient @ right) ** 2, 1 - MEMORY)
        return left @ (left.T @ self.mean @ right / (self.square.sqrt() + 1e-6)) @ right.T


def _untrained() -> list[torch.Tensor]:
    torch.manual_seed(0)
    layers = [torch.randn(made, 1 + taps) * 0.4 / taps**0.5 for made, taps in SHAPES]
    for hidden in layers[1:-1]:  # Starting near the identity does for skip connections.
        hidden[:, 1 + 4 * CHANNELS : 1 + 5 * CHANNELS] += 0.9 * torch.eye(CHANNELS)
    layers[-1] *= 0
    layers[0][:, 0] = FIRST_CEILING / UNIT / 2
    _level(layers[0])
    return layers


def _from_integers(stored: np.ndarray) -> list[torch.Tensor]:
    weights = torch.from_numpy(stored) / (1 << WEIGHT_BITS)
    weights[..., 0] *= (1 << WEIGHT_BITS) / UNIT
    return [weights[index, :made, : 1 + taps].clone() for index, (made, taps) in enumerate(SHAPES)]


class Learner:
    def __init__(self, steps: int, start: np.ndarray | None = None) -> None:
        """`start` is weights as the codec stores them."""
        torch.set_flush_denormal(True)
        self.layers = _untrained() if start is None else _from_integers(start)
        """For each output a bias, then a weight for each row, column and input."""
        self.optimisers = [_Soap(layer.requires_grad_().shape) for layer in self.layers]
        self.step, self.steps = 0, steps

    def _forward(self, inputs: np.ndarray) -> torch.Tensor:
        x = torch.from_numpy(inputs) / UNIT
        for plane in PLANES:
            x[..., plane] -= x[..., plane].mean((1, 2, 3), keepdim=True)
        x = x.permute(0, 3, 1, 2)
        x = _convolved(x, self.layers[0]).clamp(0, FIRST_CEILING / UNIT).to(HIDDEN_TYPE)
        for layer in self.layers[1:-1]:
            x = _convolved(x, layer).relu_()
        return _convolved(x, self.layers[-1]).permute(0, 2, 3, 1)

    def learn(self, inputs: np.ndarray, wanted: np.ndarray, worth: np.ndarray) -> float:
        """Take one step. Returns the share of the batch's squared error that was left before it.

        Each sample's squared errors count by its `worth`.
        """
        errors, weights = torch.from_numpy(wanted) / UNIT, torch.from_numpy(worth).view(-1, 1, 1, 1)
        loss = (weights * (self._forward(inputs) - errors).square()).sum()
        gradients = torch.autograd.grad(loss, self.layers)
        self.step += 1
        rate = RATE * min(self.step / WARM_UP, 1) * (1 - self.step / self.steps)
        with torch.no_grad():
            _level(gradients[0])
            for layer, optimiser, gradient in zip(
                self.layers, self.optimisers, gradients, strict=True
            ):
                layer -= rate * optimiser.direction(gradient, self.step)
            _level(self.layers[0])
            return float(loss / ((weights * errors.square()).sum() + 1e-9))

    def in_integers(self) -> np.ndarray:
        """As the codec stores them."""
        stored = np.zeros((DEEP_LAYERS, CHANNELS, 1 + 9 * CHANNELS), np.int16)
        for target, layer in zip(
            stored, (each.detach().numpy() for each in self.layers), strict=True
        ):
            target[: len(layer), : layer.shape[1]] = np.rint(layer * (1 << WEIGHT_BITS))
            target[: len(layer), 0] = np.rint(layer[:, 0] * UNIT)
        taps = stored[0, :, 1 : 1 + 9 * DEEP_INPUTS].reshape(CHANNELS, 9, DEEP_INPUTS)
        for plane in PLANES:  # Rounding must not let the mean back in.
            taps[:, 4, plane.start or 0] -= taps[..., plane].sum((1, 2), dtype=np.int16)
        if np.abs(stored).sum(-1).max() * MOST_ACTIVATION >= 1 << 31:
            raise OverflowError("the weights have grown so large that a sum may pass 32 bits")
        return stored
