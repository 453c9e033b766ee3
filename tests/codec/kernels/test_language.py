"""What Python can give a kernel, and what a kernel may not do."""

import runpy
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from codec.debugging import INTERPRETS
from codec.kernels import (
    Array2,
    Span,
    Struct,
    UInt8,
    UInt16,
    allocate,
    dual,
    inline,
    inner,
    kernel,
    part_of,
    switch,
)
from codec.kernels.signatures import ArrayKind, SpanKind, declared_signatures

compiled_only = pytest.mark.skipif(INTERPRETS, reason="the interpreter refuses nothing")


class Pair(NamedTuple):
    weights: np.ndarray
    offset: float


@kernel
def weigh(values, pair):
    total = pair.offset
    for y in range(values.shape[0]):
        total += values[y, 1] * pair.weights[y]
    return total


@pytest.mark.parametrize("view", [np.s_[:3], np.s_[::2, ::-1]], ids=["contiguous", "strided"])
def test_arrays_tuples_and_numbers_arrive(view):
    values, weights = np.arange(24, dtype=np.int16).reshape(6, 4)[view], np.array([1.0, 10, 100])
    assert weigh(values, Pair(weights, 0.5)) == values[:, 1] @ weights + 0.5


def test_other_things_are_refused():
    with pytest.raises(TypeError, match="cannot take a list"):
        weigh([1], 2)


def test_unions_declare_their_types_together():
    def declared(span: Span[UInt8] | Span[UInt16], rows: Array2[np.int32], scale: float) -> int: ...

    rest = ArrayKind(np.dtype(np.int32), 2), float
    assert declared_signatures(declared) == [
        (SpanKind(np.dtype(np.uint8)), *rest),
        (SpanKind(np.dtype(np.uint16)), *rest),
    ]


def test_closures_of_one_function_keep_their_own_values():
    def adder(amount):
        @inner
        def add(x: int) -> int:
            return x + amount

        return add

    one, ten = adder(1), adder(10)
    assert kernel(lambda x: one(ten(x)))(100) == 111


def test_a_function_can_be_the_argument_of_an_inline_one():
    @inner
    def square(x: int) -> int:
        return x * x

    twice = inline(lambda function, x: function(function(x)))
    assert kernel(lambda x: twice(square, x))(3) == 81


@compiled_only
def test_an_inner_function_is_not_for_python():
    with pytest.raises(TypeError, match="only be called from a kernel"):
        inner(lambda: 1)()


def test_a_dual_function_does_the_same_in_python_and_in_a_kernel():
    class Window(Struct):
        values: Span[int]

    @dual
    def move(window: Window, start: int) -> int:
        window.values = part_of(window.values + 1, start, 3)
        return 2 * start

    first_of, values = kernel(lambda window: window.values[0]), np.arange(10, 20)
    for run in (move, kernel(lambda window, start: move(window, start))):
        window = Window(values=values)
        assert (run(window, 4), first_of(window)) == (8, 15)


@compiled_only
def test_a_kernel_that_python_calls_cannot_allocate():
    with pytest.raises(TypeError, match="only Python or a standalone program"):
        kernel(lambda count: allocate(np.int16, count)[0])(1)


class Shape(Struct):
    scale: int


class Square(Shape):
    side: int


def test_a_switch_calls_the_case_of_its_index_with_the_struct_that_it_declares():
    @inner
    def area(square: Square, extra: int) -> int:
        return square.scale * square.side**2 + extra

    @inner
    def scale(shape: Shape, extra: int) -> int:
        return shape.scale + extra

    class Holder(Struct):
        shape: Shape

    measure = switch([area, None, scale])
    run = kernel(lambda index, holder: measure(index, holder.shape, 1))
    holder = Holder(shape=Square(scale=2, side=5))
    assert [run(index, holder) for index in range(-1, 4)] == [0, 51, 0, 3, 0]


def test_the_manual_s_example_runs(tmp_path):
    page = (Path(__file__).parents[3] / "docs/kernels.md").read_text(encoding="utf-8")
    (tmp_path / "page.py").write_text(page.split("```py\n")[1].split("```")[0])
    names = runpy.run_path(str(tmp_path / "page.py"))
    with pytest.raises(AssertionError, match="3 is no multiple of 8"):
        names["absolute_error"](names["Rows"](length=3))
