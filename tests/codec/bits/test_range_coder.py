import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codec.bits import range_coder as rc
from codec.bits.range_coder import bits_used, code_bit, code_golomb, code_raw, code_unary
from codec.kernels import kernel


@kernel
def code_all(coder, kinds, values):
    for i in range(len(values)):
        if kinds[i] == 0:
            values[i] = code_bit(coder, 0, values[i] & 1)
        elif kinds[i] == 1:
            values[i] = code_raw(coder, 20, values[i])
        elif kinds[i] == 2:
            values[i] = code_unary(coder, 1, 5, values[i] % 6)
        else:
            values[i] = code_golomb(coder, 1, values[i])
    return bits_used(coder)


def round_trip(kinds, values):
    writer = rc.writer(rc.new_contexts(6), 8 * len(values))
    used = code_all(writer, kinds, values)
    data = rc.written(writer)
    decoded = np.zeros_like(values)
    assert code_all(rc.reader(rc.new_contexts(6), data), kinds, decoded) == used
    assert (decoded == values).all()
    assert len(data) <= used // 8 + 1
    return data


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 999_999)), max_size=200))
def test_reading_gives_what_was_written(items):
    round_trip(*np.array(items, np.int64).reshape(-1, 2).T.copy())


@pytest.mark.parametrize("chance", [0.02, 0.3, 0.98])
def test_size_is_near_the_entropy(chance):
    bits = (np.random.default_rng(1).random(100_000) < chance).astype(np.int64)
    entropy = -chance * np.log2(chance) - (1 - chance) * np.log2(1 - chance)
    size = 8 * len(round_trip(np.zeros_like(bits), bits))
    assert 0.97 < size / (entropy * len(bits)) < 1.1


def test_estimate_is_the_ideal_code_length():
    coder = rc.estimator(rc.new_contexts(6, 0.25))
    code_all(coder, np.array([0, 1, 3]), np.array([1, 7, 2]))
    assert coder.cost == (2 + 20 + 4) * rc.BIT


def test_a_full_buffer_is_reported():
    writer = rc.writer(rc.new_contexts(6), 4)
    code_all(writer, np.ones(50, np.int64), np.arange(50))
    with pytest.raises(OverflowError):
        rc.written(writer)
