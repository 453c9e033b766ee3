"""print, assert and raise, which say the same in a compiled kernel and in the interpreter."""

import sys
import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest

from codec.kernels import Int8, Int16, Span, Struct, inner, kernel, zeros
from codec.kernels.intrinsics import run_kernel
from codec.kernels.vectors import load


class State(Struct):
    count: Int8
    weight: float
    values: Span[Int16] = zeros(4)


class Vector(NamedTuple):
    x: int
    y: int


def test_a_kernel_prints_what_python_would(capsys):
    @kernel
    def show(state, rows):
        count, weight = state.count, state.weight
        print("{text}", count, weight, count < 0, None, (1, weight), Vector(count, 2), 1 << 62)
        print(rows[1], rows[:, ::2], load(state.values, 2), sep="|", end="!\n")
        print(f"{weight:.2f} {count=} {{{count:+04d}}} {rows[0, 1]:{-count}} 東京")
        print()
        print("below" if count < 0 else "above", file=sys.stderr, flush=True)
        print(state)

    show(State(count=-3, weight=0.375), np.arange(6, dtype=np.uint8).reshape(2, 3))
    out, err = capsys.readouterr()
    assert out.startswith(
        f"{{text}} -3 0.375 True None (1, 0.375) Vector(x=-3, y=2) {1 << 62}\n"
        "[3 4 5]|[[0 2]\n [3 5]]|Vector([0, 0], int16)!\n"
        "0.38 count=-3 {-003}   1 東京\n"
        "\n"
        "State(count=-3, weight=0.375, values="
    )
    assert err.endswith("below\n")


@inner
def checked(number: int) -> int:
    assert 0 <= number < 3 or number == 9, f"{number} is out of range"
    if number == 9:
        raise ValueError("not {nine}")
    return number


@kernel
def count_up(state):
    state.count = checked(state.count) + 1


@pytest.mark.parametrize(
    ("count", "kind", "message", "line"),
    [(3, AssertionError, "3 is out of range", "assert 0"), (9, ValueError, "not {nine}", "raise")],
)
def test_a_failure_stops_the_kernel_at_its_line_and_leaves_no_trace(count, kind, message, line):
    state = State(count=count)
    with pytest.raises(kind, match=message) as failure:
        count_up(state)
    last = traceback.extract_tb(failure.tb)[-1]
    assert (last.filename, last.name, state.count) == (__file__, "checked", count)
    assert last.line.startswith(line)
    state.count = 1
    count_up(state)
    assert state.count == 2


def test_a_failure_in_a_plug_in_stops_its_caller():
    @kernel
    def call(address, state):
        run_kernel(address, state)
        state.weight = 1

    state = State(count=5)
    with pytest.raises(AssertionError, match="5 is out of range"):
        call(count_up.address_for(State), state)
    assert state.weight == 0


def test_each_thread_gets_its_own_failures():
    def outcome(count):
        try:
            return count_up(State(count=count))
        except AssertionError as error:
            return int(str(error).split()[-5])

    counts = [0, 4, 1, 5, 6, 2] * 50
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(outcome, counts)) == [n if n > 2 else None for n in counts]


def test_a_print_that_fails_stops_the_kernel(monkeypatch):
    @kernel
    def chatter(state):
        print("a line")
        state.count = 1

    class Closed:
        def write(self, text):
            raise BrokenPipeError

    state = State()
    with monkeypatch.context() as patch, pytest.raises(BrokenPipeError):
        patch.setattr(sys, "stdout", Closed())
        chatter(state)
    assert state.count == 0
