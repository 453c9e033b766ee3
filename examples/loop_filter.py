"""A loop filter of your own: a small neural network that corrects luma, in NumPy alone.

    python examples/loop_filter.py [CLIP...]         # trains it anew, and writes its weights
    lqv rd examples/loop_filter.toml --out results   # measures it on the test clips

Without clips it is trained on four of scikit-image's photographs.
"""

import sys
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import codec
from pipelines import from_arrays, read_video

WEIGHTS = Path(__file__).with_name("loop_filter.npz")
HIDDEN = 32
STEPS = np.array([round(64 * 2 ** ((qp - 4) / 6)) / 64 for qp in range(64)], np.float32)
"""The quantizer's step at each QP, in 8-bit levels."""


def on_grid(values: np.ndarray) -> np.ndarray:
    """Multiples of 1/1024. In float64 their products add up exactly, so in any order."""
    return np.rint(values * 1024).astype(np.float64) / 1024


def around(plane: np.ndarray, side: int) -> np.ndarray:
    """Each sample's neighbourhood, along a third axis."""
    padded = np.pad(plane, side // 2, mode="edge")
    return sliding_window_view(padded, (side, side)).reshape(*plane.shape, -1)


def unit_of(insides) -> np.ndarray:
    """For each sample, about the size of its error. In this unit one network serves every QP."""
    return STEPS[insides.qps] * 2 ** (insides.format.bit_depth - 8) / 4


def features(insides) -> np.ndarray:
    """What the network sees of each sample, as an array of (height, width, features)."""
    luma, numbers = insides.filtered[0], insides.block_numbers
    neighbours = around(luma, 5), around(insides.unfiltered[0], 3), around(insides.prediction[0], 3)
    differences = (np.dstack(neighbours) - luma[..., None]) / unit_of(insides)[..., None]
    differences /= 1 + abs(differences) / 4  # An edge must not drown all else.
    is_at_block_edge = around(numbers, 3)[..., 1::2] != numbers[..., None]
    is_intra = (insides.blocks["kind"] == "intra")[numbers]
    has_residual = insides.blocks["has_residual"][numbers, 0]
    return np.dstack([differences, is_at_block_edge, is_intra, has_residual, np.ones_like(luma)])


@codec.register
class Network(codec.LoopFilter):
    """A trained network with one hidden layer, which corrects luma."""

    name = "network"

    @cached_property
    def layers(self) -> tuple[np.ndarray, np.ndarray]:
        with np.load(WEIGHTS) as file:
            return on_grid(file["first"]), on_grid(file["second"])

    def apply(self, insides) -> np.ndarray:
        first, second = self.layers
        corrections = np.maximum(on_grid(features(insides)) @ first, 0) @ second
        return insides.filtered[0] + corrections * unit_of(insides)


def samples_of(frames: list[codec.Frame]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The features of some samples of each frame at four QPs, and the errors to be undone."""
    random = np.random.default_rng(0)
    for qp in (22, 27, 32, 37):
        for insides in codec.look_inside(frames | codec.Hybrid(qp=qp, preset="fast", tune="psnr")):
            errors = (insides.packet.source.planes[0] - insides.filtered[0]) / unit_of(insides)
            # The low layers count most, since the other frames are predicted from them.
            chosen = random.random(errors.shape) < 0.2 / 2**insides.layer
            yield features(insides)[chosen], errors[chosen]


def train(clips: Iterable[list[codec.Frame]], rounds: int = 10_000) -> dict[str, np.ndarray]:
    """The weights with the least squared error, by Adam on batches of samples."""
    samples = [each for frames in clips for each in samples_of(frames)]
    inputs, errors = map(np.concatenate, zip(*samples, strict=True))
    random = np.random.default_rng(0)
    first = random.normal(0, 0.1, (inputs.shape[1], HIDDEN)).astype(np.float32)
    second = np.zeros(HIDDEN, np.float32)
    moments = [np.zeros((2, *layer.shape)) for layer in (first, second)]
    for rate in np.linspace(0.005, 0, rounds):
        batch = random.integers(len(inputs), size=1024)
        hidden = np.maximum(inputs[batch] @ first, 0)
        miss = hidden @ second - errors[batch]
        slopes = inputs[batch].T @ (np.outer(miss, second) * (hidden > 0)), miss @ hidden
        for layer, slope, (mean, square) in zip((first, second), slopes, moments, strict=True):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope**2 - square)
            layer -= rate * mean / (np.sqrt(square) + 1e-8)
    return {"first": first, "second": second}


def photographs() -> Iterator[list[codec.Frame]]:
    """Short clips in which a photograph turns, so that later frames have residuals too."""
    from skimage import data, transform

    for picture in (data.astronaut(), data.chelsea(), data.coffee(), data.rocket()):
        turned = (transform.rotate(picture, 1.5 * n, order=3, mode="reflect") for n in range(3))
        yield list(from_arrays(turned))


if __name__ == "__main__":
    clips = [list(read_video(path).first(17)) for path in sys.argv[1:]]
    np.savez(WEIGHTS, **train(clips or photographs()))
