"""Where Python and machine code would differ, the interpreter against the compiled function."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.kernels import Span, bit_length, kernel, part_of, prefetch, span_of
from codec.kernels.interpreter.arrays import as_argument
from codec.kernels.interpreter.functions import interpreted
from codec.kernels.intrinsics import advance, advance_from, look_at, nap, offer_core
from codec.kernels.sources import source_lines
from codec.kernels.vectors import (
    convert,
    fill,
    lane_bits,
    load,
    pair_products,
    scaled,
    store,
    total,
    where,
)

INTEGERS = [0, 1, -1, 7, -300, 70000, 2**31, 2**62 + 12345, -(2**63) + 1, 2**63 - 1]
WEIGHTS = np.array([200, 100], np.uint8)
THIRD = np.float32(1 / 3)


def assert_alike(function, dtype, cases):
    """The function's first argument is an array for its results."""
    ways = kernel(function), interpreted(function, source_lines(function))
    for case in cases:
        results = np.zeros((2, 16, 16), dtype)
        returned = [
            run(*map(as_argument, (out, *case))) for run, out in zip(ways, results, strict=True)
        ]
        assert results.any()
        assert_array_equal(*results, str(case))
        assert returned[0] == returned[1]


def test_integers_have_64_bits_and_division_by_zero_gives_zero():
    def calculate(out, a, b):
        out[0, 0], out[0, 1], out[0, 2] = (a + b) >> 60, (a - b) >> 60, a * b >> 33
        out[1, 0], out[1, 1], out[1, 2] = a << (b & 63) >> 40, a**3 >> 9, a * b < 0
        out[2, 0], out[2, 1], out[2, 2] = a // b, a % b, bit_length(a) + 1
        out[3, 0] = a * 0x9E3779B97F4A7C15 >> 32
        a *= 6364136223846793005
        a += 1442695040888963407
        out[4, 0] = a >> 33
        out[4, 0] //= b
        return a

    assert_alike(calculate, np.int64, itertools.product(INTEGERS, INTEGERS))


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int32])
def test_stores_and_conversions_cut_a_number_and_reads_widen_it(dtype):
    def cut(out, a):
        out[0, 0], span_of(out)[1], out[0, 2] = a, a, (a & 63) / 4
        out[1, 0] = out[0, 0] * 1000 >> 9
        out[1, 1] = np.int16(a) * np.int16(a) >> 20
        out[1, 2] = (WEIGHTS[0] + WEIGHTS[1] + np.uint8(a)) >> 2
        for value in out[0]:
            out[2, 0] += value * 300 >> 8

    assert_alike(cut, dtype, zip(INTEGERS))


def test_float32_lasts_only_among_its_own_kind():
    def calculate(out, singles, double):
        a, b = singles[0], singles[1]
        out[0, 0], out[0, 1], out[0, 2], out[0, 3] = a + b, a - b, a * b, a / b
        out[1, 0], out[1, 1], out[1, 2], out[1, 3] = a * double, a / 3, -a * abs(b), a**2
        out[2, 0], out[2, 1] = np.float32(double) * THIRD, span_of(singles)[0] * b
        out[3, 0], out[3, 1], out[3, 2] = double / 0, a == double, math.floor(double)
        out[4, 0], out[4, 1], out[4, 2] = float(a) * b, np.float64(a) * b, round(double)
        out[5, 0], out[5, 1] = math.sqrt(abs(a)), np.sqrt(abs(a)) * double

    numbers = np.random.default_rng(0).normal(0, 100, (20, 2))
    assert_alike(calculate, np.float64, [(pair.astype(np.float32), pair[0]) for pair in numbers])


def test_a_result_takes_the_type_of_its_annotation():
    def halved(out, a) -> int:
        out[0, 0] = 1
        return a / 2

    assert_alike(halved, np.int8, [(5,), (-5,)])


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint16, np.int32, np.int64])
def test_vectors_of_every_type(dtype):
    def calculate(out, lanes, number):
        row, a, b = span_of(out), load(span_of(lanes), 16), load(span_of(lanes) + 16, 16)
        store(row, a * b + number)
        store(row + 16, a >> (b & 7))
        store(row + 32, min(number, a) - max(a, b))
        store(row + 48, where(number < a, abs(a), 3 << (b & 3)))
        store(row + 64, fill(number, np.int8, a))
        store(row + 80, scaled(convert(a, np.uint16), number))
        store(row + 96, pair_products(convert(a, np.int16), convert(b, np.int16)))
        row[112], row[113] = total(a), lane_bits(a < b)

    lanes = np.random.default_rng(1).integers(-(2**63), 2**63, (len(INTEGERS), 32)).astype(dtype)
    assert_alike(calculate, np.int64, zip(lanes, INTEGERS, strict=True))


def test_counters_and_parts_of_spans():
    def count(out, amount):
        counter = part_of(span_of(out) + 3, 2, 4) + 1
        advance(counter, amount)
        prefetch(counter + 1_000_000)
        offer_core()
        nap(1)
        out[1, 0], out[1, 1] = advance_from(counter, 5), advance_from(counter, 5)
        return look_at(counter) + (counter - 1)[1]

    assert_alike(count, np.int64, [(4,), (5,)])


@pytest.mark.parametrize(
    ("access", "message"),
    [
        (lambda span: span[8], "index 8 is out of bounds for length 8"),
        (lambda span: span[-1], "index -1 is out of bounds for length 8"),
        (lambda span: (span + 5)[3], "index 3 from offset 5, which is 8, is out of bounds"),
        (lambda span: load(span + 6, 4), "a vector at indices 6 to 9 is out of bounds for length"),
        (lambda span: store(span - 9, load(span, 4)), "indices -9 to -6 is out of bounds"),
    ],
)
def test_python_checks_every_access(access, message):
    with pytest.raises(IndexError, match=message):
        access(Span(np.zeros(8, np.int16)))
