"""The learned filter's network: its kernel against the plain twin, and the room that it needs."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.hybrid.format.filters.network import (
    CHANNELS,
    INPUTS,
    LAYERS,
    MOST_COLUMNS,
    MOST_ROWS,
    PITCH,
    Network,
    in_pairs,
    run_network,
    shipped_weights,
)
from codec.kernels import kernel, span_of
from tests.reference import learned

OUTPUTS = 6


@kernel
def run(network, weights, columns, rows):
    run_network(network, span_of(weights), columns, rows)


def places_in(span, depth):
    return span.array.reshape(-1, PITCH, depth)


@pytest.mark.parametrize("spread", [40, 400, 16384])
@pytest.mark.parametrize(("columns", "rows"), [(4, 4), (12, 20), (MOST_COLUMNS, MOST_ROWS)])
def test_the_network(columns, rows, spread):
    network, margin = Network(), 2 * LAYERS
    inputs = np.random.default_rng(0).integers(
        spread, size=(rows + margin, columns + margin, INPUTS)
    )
    places_in(network.given, INPUTS)[: rows + margin, : columns + margin] = inputs
    run(network, in_pairs(shipped_weights()), columns, rows)
    expected = learned.run_network(inputs)[..., :OUTPUTS]
    assert_array_equal(places_in(network.given, CHANNELS)[:rows, :columns, :OUTPUTS], expected)
    assert expected.any()


def test_no_input_makes_a_sum_pass_32_bits():
    """No input is negative, so the worst sums come from the weights of one sign alone."""
    most_inputs = [16383, *(most for _, most in learned.LIMITS[:-1])]
    for weights, most in zip(learned.WEIGHTS, most_inputs, strict=True):
        biases, taps = (weights[:, 0] << 10) + 512, weights[:, 1:]
        assert (biases + most * taps.clip(min=0).sum(1)).max() < 2**31
        assert (biases + most * taps.clip(max=0).sum(1)).min() >= -(2**31)
