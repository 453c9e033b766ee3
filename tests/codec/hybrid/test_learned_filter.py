"""The learned filter's network: its kernel against the plain twin, and the room that it needs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.hybrid.format.filters.network import (
    CHANNELS,
    DEEP_FILE,
    MOST_ACTIVATION,
    MOST_COLUMNS,
    MOST_ROWS,
    PITCH,
    SHALLOW_FILE,
    Model,
    Network,
    in_pairs,
    run_network,
    shipped_weights,
)
from codec.kernels import kernel
from tests.reference import learned

OUTPUTS = 6


@kernel
def run(network, model, columns, rows):
    run_network(network, model, columns, rows)


def places_in(span, depth):
    return span.array.reshape(-1, PITCH, depth)


@pytest.mark.parametrize("spread", [40, 400, 16384])
@pytest.mark.parametrize(("columns", "rows"), [(4, 4), (12, 20), (MOST_COLUMNS, MOST_ROWS)])
@pytest.mark.parametrize(("file", "depth"), [(SHALLOW_FILE, 8), (DEEP_FILE, 16)], ids=["2", "3"])
def test_the_network(file, depth, columns, rows, spread):
    network, weights = Network(), shipped_weights(file)
    height, width = rows + 2 * len(weights), columns + 2 * len(weights)
    inputs = np.random.default_rng(0).integers(spread, size=(height, width, depth))
    places_in(network.given, depth)[:height, :width] = inputs
    run(network, Model(weights=in_pairs(weights), inputs=depth, layers=len(weights)), columns, rows)
    expected = learned.run_network(inputs, deep=file == DEEP_FILE)[..., :OUTPUTS]
    assert_array_equal(places_in(network.given, CHANNELS)[:rows, :columns, :OUTPUTS], expected)
    assert expected.any()


@pytest.mark.parametrize("file", [SHALLOW_FILE, DEEP_FILE], ids=["2", "3"])
def test_no_input_makes_a_sum_pass_32_bits(file):
    weights = abs(shipped_weights(file).astype(np.int64))
    assert (
        (weights[..., 0] << 10) + 512 + MOST_ACTIVATION * weights[..., 1:].sum(-1)
    ).max() < 2**31
