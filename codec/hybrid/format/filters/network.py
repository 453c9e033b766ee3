"""A small convolutional network in integers, run on one tile of a frame at a time.

It works at half the size: a *place* is 2x2 samples of luma with their chroma. Each layer is a 3x3
convolution, so it gives one place less on every side than it takes.
"""

from functools import cache
from pathlib import Path

import numpy as np

from codec.dsp.blocks import Samples
from codec.hybrid.format.residual.transform import PAIRED_LANES, times_pair
from codec.kernels import Struct, inline, inner, zeros
from codec.kernels.vectors import Vector, fill, load, pair_products, store

SHALLOW_FILE, DEEP_FILE = (Path(__file__).with_name(f"network{end}.npy") for end in ("", "-3"))
SHALLOW_INPUTS, SHALLOW_LAYERS = 8, 4
DEEP_INPUTS, DEEP_LAYERS = 16, 8
"""The network of format 2, and that of format 3."""
CHANNELS = 32
WEIGHT_BITS = 10
"""Weights are in 1024ths."""
UNIT_BITS = 8
"""Activations count in 256ths of the quantizer's step."""
FIRST_CEILING = 1 << UNIT_BITS >> 1
"""The first layer's outputs stop at half a step, so that a real edge says no more than a faint
one."""
MOST_ACTIVATION = 16383
"""The limit of the other layers' outputs, so that no sum passes 32 bits."""
MOST_COLUMNS, MOST_ROWS = 32, 48
"""The size of the largest tile in places, without its margin of one place for each layer."""
PITCH = MOST_COLUMNS + 2 * DEEP_LAYERS + 4
ROOM = PITCH * (MOST_ROWS + 2 * DEEP_LAYERS) * CHANNELS
AT_ONCE = PAIRED_LANES // 2
"""How many output channels one vector holds. The last layer makes only so many."""
GROUP_ROOM = (9 * CHANNELS + 2) * AT_ONCE
"""The weights and the paired biases of AT_ONCE outputs."""


@cache
def shipped_weights(file: Path) -> np.ndarray:
    """For each layer and output: a bias, a weight for each row, column and input, and padding."""
    return np.load(file)


def in_pairs(weights: np.ndarray) -> np.ndarray:
    """For each AT_ONCE outputs, the weights of each two inputs interleaved. A bias pairs with 0."""
    padded = np.insert(weights, 1, 0, axis=-1)
    return padded.reshape(-1, AT_ONCE, padded.shape[-1] // 2, 2).swapaxes(1, 2).copy()


class Model(Struct):
    weights: Samples
    """As `in_pairs` gives them."""
    inputs: int
    layers: int


class Network(Struct):
    """A layer's input and output activations, by row, column and channel."""

    given: Samples = zeros(ROOM)
    made: Samples = zeros(ROOM)


@inline
def _activation(sums: Vector, limits: tuple[int, int]) -> Vector:
    return min(max(sums >> WEIGHT_BITS, limits[0]), limits[1])


@inline
def _four_places(
    made: Samples, given: Samples, weights: Samples, depth: int, limits: tuple[int, int]
) -> None:
    """Convolve `depth` input channels to AT_ONCE outputs, at four places side by side."""
    biases = pair_products(load(weights, PAIRED_LANES), fill(1, np.int16, PAIRED_LANES))
    a = b = c = d = (biases << WEIGHT_BITS) + (1 << WEIGHT_BITS >> 1)
    for row in range(3):
        for at in range(row * PITCH * depth, (row * PITCH + 3) * depth, 2):
            weights += PAIRED_LANES
            pairs = load(weights, PAIRED_LANES)
            a += times_pair(given + at, pairs)
            b += times_pair(given + (at + depth), pairs)
            c += times_pair(given + (at + 2 * depth), pairs)
            d += times_pair(given + (at + 3 * depth), pairs)
    store(made, _activation(a, limits))
    store(made + CHANNELS, _activation(b, limits))
    store(made + 2 * CHANNELS, _activation(c, limits))
    store(made + 3 * CHANNELS, _activation(d, limits))


@inner
def _run_layer(network: Network, model: Model, layer: int, columns: int, rows: int) -> None:
    """A convolution and a clipped ReLU, except that the last layer's outputs may be negative."""
    depth, is_last = CHANNELS if layer else model.inputs, layer == model.layers - 1
    limits = -MOST_ACTIVATION if is_last else 0, MOST_ACTIVATION if layer else FIRST_CEILING
    for first in range(0, AT_ONCE if is_last else CHANNELS, AT_ONCE):
        own = model.weights + (layer * CHANNELS + first) // AT_ONCE * GROUP_ROOM
        for start in range(0, rows * PITCH, PITCH):
            for place in range(start, start + columns, 4):
                made = network.made + (place * CHANNELS + first)
                _four_places(made, network.given + place * depth, own, depth, limits)


@inner
def run_network(network: Network, model: Model, columns: int, rows: int) -> None:
    """From the inputs in `given`, with their margin, to the outputs in `given`, without."""
    for layer in range(model.layers):
        margin = 2 * (model.layers - 1 - layer)
        _run_layer(network, model, layer, columns + margin, rows + margin)
        network.given, network.made = network.made, network.given
