"""Each vector primitive against NumPy. One kernel tries several, to save compile time."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.kernels import kernel, span_of
from codec.kernels.vectors import (
    convert,
    fill,
    first,
    interleave,
    join,
    lane_bits,
    load,
    load_tile,
    pair_products,
    permute,
    repeat_pair,
    scaled,
    store,
    store_tile,
    swap,
    total,
    transpose,
    where,
)

UNTOUCHED = 12345


@pytest.fixture(params=range(4))
def pair(request):
    """Two rows of 16 lanes, with the extremes against each other and two lanes equal."""
    a, b = np.random.default_rng(request.param).integers(-32768, 32768, (2, 16), np.int16)
    a[:6], b[:6] = (-32768, -32768, 32767, 32767, 0, -1), (-32768, 32767, -32768, 32767, 0, 1)
    return np.roll(a, request.param), np.roll(b, request.param)


def assert_stores(function, inputs, expected):
    """The kernel stores one result in each row, and nothing after its last lane."""
    rows = np.full((len(expected), 40), UNTOUCHED, np.int32)
    function(rows, *inputs)
    for row, (name, lanes) in zip(rows, expected.items(), strict=True):
        assert_array_equal(row[: len(lanes)], lanes, name)
        assert (row[len(lanes) :] == UNTOUCHED).all(), name


@kernel
def operate(rows, left, right, number):
    out, a, b = span_of(rows), load(span_of(left), 16), load(span_of(right), 16)
    store(out, a + b)
    store(out + 40, a - b)
    store(out + 80, a * b)
    store(out + 120, a & b)
    store(out + 160, a | b)
    store(out + 200, a << (b & 15))
    store(out + 240, a >> (b & 15))
    store(out + 280, a < b)
    store(out + 320, min(a, b))
    store(out + 360, max(a, b))
    store(out + 400, abs(a))
    store(out + 440, a - number)
    store(out + 480, number - a)
    store(out + 520, number < a)
    store(out + 560, where(a < b, a + 1, b))
    a += b
    a &= -4
    a -= number
    a |= 16
    store(out + 600, a)


def test_operators_work_lane_by_lane_and_wrap(pair):
    a, b = pair
    expected = {
        "add": a + b,
        "subtract": a - b,
        "multiply": a * b,
        "and": a & b,
        "or": a | b,
        "shift left": a << (b & 15),
        "shift right": a >> (b & 15),
        "less": np.where(a < b, -1, 0),
        "min": np.minimum(a, b),
        "max": np.maximum(a, b),
        "abs": abs(a),
        "number on the right": a + 300,
        "number on the left": -300 - a,
        "comparison with a number": np.where(a > -300, -1, 0),
        "where": np.where(a < b, a + 1, b),
        "in place": (((a + b) & -4) + 300) | 16,
    }
    assert_stores(operate, (a, b, -300), expected)


@kernel
def multiply(rows, left, right, number):
    out, a, b = span_of(rows), load(span_of(left), 16), load(span_of(right), 16)
    store(out, scaled(a, b))
    store(out + 40, scaled(a, number))
    store(out + 80, pair_products(a, b))
    out[120] = total(convert(a, np.int32))
    out[160] = total(a >> 4)
    out[200] = lane_bits(a < b)


def test_products_and_sums(pair):
    a, b = (lanes.astype(np.int64) for lanes in pair)
    expected = {
        "scaled": a * b >> 16,
        "scaled by a number": a * -20001 >> 16,
        "pair_products": (a * b).reshape(8, 2).sum(1).astype(np.int32),
        "total of 32 bits": [a.sum()],
        "total of 16 bits": [(a >> 4).sum()],
        "lane_bits": [((a < b) << np.arange(16)).sum()],
    }
    assert_stores(multiply, (*pair, -20001), expected)


@kernel
def rearrange(rows, left, right):
    out, a, b = span_of(rows), load(span_of(left), 16), load(span_of(right), 16)
    store(out, load(span_of(left) + 3, 8))
    store(out + 40, fill(-7, np.int16, 4))
    store(out + 80, first(a, 4))
    store(out + 120, join(a, b))
    store(out + 160, interleave(a, b))
    store(out + 200, swap(a, 1))
    store(out + 240, swap(a, 8))
    store(out + 280, repeat_pair(load(span_of(left) + 7, 2), b))
    store(out + 320, permute(a, b & 15))


def test_lanes_move(pair):
    a, b = pair
    expected = {
        "unaligned load": a[3:11],
        "fill": [-7] * 4,
        "first": a[:4],
        "join": np.concatenate([a, b]),
        "interleave": np.stack([a, b], 1).ravel(),
        "swap neighbours": a[np.arange(16) ^ 1],
        "swap halves": np.roll(a, 8),
        "repeat_pair": np.tile(a[7:9], 8),
        "permute": a[b & 15],
    }
    assert_stores(rearrange, pair, expected)


@kernel
def resize(rows, words, octets):
    out, a = span_of(rows), load(span_of(words), 16)
    store(out, convert(a, np.int32) << 4)
    store(out + 40, convert(convert(a, np.uint16), np.int32))
    store(out + 80, convert(a, np.int8))
    store(span_of(octets), a)
    store(out + 120, load(span_of(octets), 16))


def test_lanes_are_cut_or_extended_by_their_own_sign(pair):
    a = pair[0]
    expected = {
        "signed": a.astype(np.int32) << 4,
        "unsigned": a.astype(np.uint16),
        "cut": a.astype(np.int8),
        "through bytes": a.astype(np.uint8),
    }
    assert_stores(resize, (a, np.zeros(16, np.uint8)), expected)


@kernel
def move_tiles(target, source):
    out, stride = span_of(target), target.shape[1]
    store_tile(out + 1, stride, transpose(load_tile(span_of(source) + 2, source.shape[1], 8)))
    store_tile(out + 10, stride, load_tile(span_of(source), source.shape[1], 4))


def test_tiles_follow_their_strides():
    source = np.arange(8 * 11, dtype=np.int16).reshape(8, 11)
    target, expected = np.full((2, 9, 15), -1, np.int16)
    expected[:8, 1:9], expected[:4, 10:14] = source[:, 2:10].T, source[:4, :4]
    move_tiles(target, source)
    assert_array_equal(target, expected)
