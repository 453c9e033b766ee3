"""What kernels need of the operating system, which differs on Windows. It must hold everywhere."""

import time

import pytest

from codec.kernels import inner, kernel
from codec.kernels.intrinsics import nap


@kernel
def doze(count, microseconds):
    for _ in range(count):
        nap(microseconds)


def test_a_nap_sleeps_and_uses_no_core():
    doze(0, 0)
    start, used = time.perf_counter(), time.thread_time()
    doze(100, 2000)
    assert time.perf_counter() - start > 0.15
    assert time.thread_time() - used < 0.1


@inner
def refuse(number: int, share: float) -> int:
    print(number, share)
    assert number < 0, f"{number} is too large"
    return number


def test_a_kernel_prints_and_fails_again_and_again(capsys):
    run = kernel(lambda number, share: refuse(number, share) + 1)
    for number in range(3):
        with pytest.raises(AssertionError, match=f"{number} is too large"):
            run(number, 0.5)
    assert run(-5, 0.25) == -4
    assert capsys.readouterr().out == "0 0.5\n1 0.5\n2 0.5\n-5 0.25\n"
