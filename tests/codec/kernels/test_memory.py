from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

from codec.kernels import Int8, Int16, Span, Struct, kernel, table, zeros
from codec.kernels.crew import FOREVER, Crew, Jobs, Pace, post, take_job, wait_for
from codec.kernels.intrinsics import advance

ODD, EVEN = table([1, 3]), table([2, 4])


class Point(Struct):
    x: Int8
    weight: float


class Shape(Struct):
    points: Span[Point] = zeros(2)
    others: tuple[Point, ...]
    values: Span[Int16]
    total: int


@kernel
def rearrange(shape):
    shape.points[0] = shape.others[1]
    shape.points[1].x = 200
    shape.total = (shape.values + 2)[-1] + 10 * ODD[1] + 100 * EVEN[1]


def test_kernels_and_python_share_a_struct():
    others = (Point(), Point(x=-5, weight=0.5))
    shape = Shape(others=others, values=np.array([6, 7, 8], np.int16))
    rearrange(shape)
    assert shape.total == 437
    assert shape.points.array.tolist() == [(-5, 0.5), (-56, 0.0)]


class Cursor(Struct):
    point: Point
    points: tuple[Point, ...]
    values: Span[Int16]


@kernel
def follow(cursor, shape):
    cursor.values = later = shape.values + 1
    cursor.point, cursor.points = shape.points[1], shape.others
    cursor.point.x = -2.7
    cursor.points[0] = cursor.point
    return 100 * shape.others[0].x + (cursor.points + 1)[0].x + cursor.values[-1] * later[0]


def test_a_kernel_follows_the_pointers_that_it_assigns():
    shape = Shape(others=(Point(), Point(x=3)), values=np.array([6, 7], np.int16))
    assert follow(Cursor(), shape) == -200 + 3 + 6 * 7
    assert shape.points.array.tolist() == [(0, 0.0), (-2, 0.0)]


def test_structs_and_spans_show_what_they_hold():
    shape = Shape(others=(Point(x=3),), values=np.arange(20, dtype=np.int16), total=5)
    assert repr(shape.others[-1]) == "Point(x=3, weight=0.0)"
    assert (
        repr(shape) == "Shape(points=<2 structs>, others=<1 structs>, values=<20 int16>, total=5)"
    )
    assert repr(shape.values + 17) == "Span([17, 18, 19], at 17 of 20 int16)"
    assert repr(shape.values).endswith("14, 15, ...], at 0 of 20 int16)")


@pytest.mark.filterwarnings("error")
def test_declaring_a_struct_warns_of_nothing():
    class Fresh(Struct):
        small: Int8
        values: Span[Int16] = zeros(3)

    assert Fresh(small=-3).small == -3


def test_a_misspelt_field_is_refused():
    with pytest.raises(AttributeError, match="Point has no field y"):
        Point(y=1)


@pytest.mark.parametrize(
    "wrong",
    [
        {"values": np.zeros(3, np.int32)},
        {"values": 3},
        {"points": np.zeros(2, np.int64)},
        {"others": (Point(), Shape())},
        {"total": np.zeros(1, np.int64)},
    ],
)
def test_a_value_of_another_type_than_its_field_is_refused(wrong):
    with pytest.raises(TypeError, match=f"Shape.{next(iter(wrong))} is declared otherwise"):
        Shape(**wrong)


@kernel
def count_in_turn(done, order, jobs, pace):
    job = take_job(jobs)
    while job >= 0:
        wait_for(done, job, pace)
        order[done[0]] = job
        advance(done, 1)
        job = take_job(jobs)


@pytest.mark.parametrize("is_slow", [False, True])
def test_a_crew_does_each_job_once(is_slow):
    done, order = Span(np.zeros(1, np.int64)), Span(np.zeros(300, np.int64))
    jobs, pace = Jobs(), Pace(is_slow=is_slow)
    with ThreadPoolExecutor(3) as pool:
        helpers = [partial(count_in_turn, done, order, jobs, pace) for _ in range(3)]
        crew = Crew(helpers, pool, abandon=pytest.fail)
        for _ in range(3):
            post(jobs, 100)
            crew.wake()
            crew.work(partial(count_in_turn, done, order, jobs, pace))
    assert order.array.tolist() == list(range(300))


def test_a_helper_s_failure_reaches_the_poster():
    abandoned = []
    with ThreadPoolExecutor(1) as pool:
        crew = Crew([lambda: 1 / 0], pool, lambda: abandoned.append(True))
        crew.wake()
    with pytest.raises(ZeroDivisionError):
        crew.work(lambda: None)
    assert abandoned


def test_a_thread_that_waits_for_a_failed_one_goes_no_further():
    done, order, jobs = Span(np.zeros(1, np.int64)), Span(np.zeros(2, np.int64)), Jobs()
    post(jobs, 2)
    jobs.taken[0] = 1  # by the thread that will fail
    with ThreadPoolExecutor(1) as pool:
        helpers = [partial(count_in_turn, done, order, jobs, Pace())]
        crew = Crew(helpers, pool, partial(done.array.fill, FOREVER))
        crew.wake()
        with pytest.raises(ZeroDivisionError):
            crew.work(lambda: 1 / 0)
    assert (done[0], jobs.taken[0], order.array.tolist()) == (FOREVER, 2, [0, 0])
