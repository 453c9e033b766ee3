"""What a programmer is told of a function that does not compile, or of an index out of bounds."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path
from time import time_ns

import numpy as np
import pytest

from codec.kernels.places import CompileError

ROOT = Path(__file__).parents[3]
HEAD = """\
import numba
import numpy as np
from codec.kernels import Int16, Span, Struct, inline, inner, kernel, part_of, zeros
from codec.kernels.vectors import load

class State(Struct):
    n: int
    values: Span[Int16] = zeros(4)

def plain(x): return x
jitted = numba.njit(plain)

@inner
def read(state: State, index: int) -> int:
    return state.values[index]
"""
KERNEL = """
@kernel
def {name}(state, rows):
    state.n += 1
    {statement}
    state.n += 1
"""
MISTAKES = {
    "state.m = 1": "State has no field m",
    "rows[0, 0] = state.m": "State has no field m",
    "state.n = missing": "name 'missing' is not defined",
    "plain(1)": "a kernel can call plain only as @inner or @inline",
    "jitted(1)": "a kernel can call plain only as @inner or @inline",
    "read(state, index=1)": "read takes 2 arguments, all by position",
    "state.n = state.n / 2 >> 1": "there is no rshift(float64, int64)",
    "state.n = [1, 2][state.n]": "a kernel has no lists",
    "state.n = np.zeros(3)[0]": "a kernel cannot make an array",
    "state.n = State().n": "a kernel cannot make a State",
    "state.n = sum(i for i in range(3))": "a kernel has no comprehensions",
    "a, b, c = rows.shape": "2 values cannot be unpacked into 3",
    "load(state.values, state.n)": "count of lanes must be a constant",
    "print('%d' % state.n)": "only by an f-string",
    "breakpoint()": "set NUMBA_DISABLE_JIT=1",
}
OVERRUNS = {
    "state.values[state.n + 3] += 1": "index 4 is out of bounds for length 4",
    "print((state.values + 2)[-3])": "index -3 from offset 2, which is -1, is out of bounds for "
    "length 4",
    "print(load(state.values + 1, 4))": "a vector at indices 1 to 4 is out of bounds for length 4",
    "part_of(state.values, 2, 9)[2] = 1": "index 2 is out of bounds for length 2",
    "rows[1, state.n + 2] = 1": "index 3 is out of bounds for axis 1 with size 3",
    "print((5, 6)[state.n + 1])": "index 2 is out of bounds for axis 0 with size 2",
}
RUNNER = """
import traceback
for each in [value for name, value in dict(globals()).items() if name.startswith("case_")]:
    try:
        each(State(), np.zeros((2, 3)))
    except IndexError as error:
        print(error, [frame.name for frame in traceback.extract_tb(error.__traceback__)[3:]])
"""


def place_of(statement, path):
    lines = [line.strip() for line in path.read_text().splitlines()]
    return f"{path}:{lines.index(statement) + 1}"


def python(*arguments, folder, **settings):
    settings |= {"PYTHONPATH": str(ROOT)}
    options = {"cwd": folder, "env": os.environ | settings, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


def run_kernel_of(path, source):
    path.write_text(HEAD + source)
    names = runpy.run_path(str(path))
    names["mistaken"](names["State"](), np.zeros((2, 3), np.uint8))


@pytest.mark.parametrize("statement", MISTAKES)
def test_a_compile_error_is_a_reason_and_the_line(tmp_path, statement):
    path = tmp_path / "tool.py"
    with pytest.raises(CompileError) as failure:
        run_kernel_of(path, KERNEL.format(name="mistaken", statement=statement))
    reason, line = str(failure.value).splitlines()
    assert reason.startswith(f"{place_of(statement, path)}: ") and MISTAKES[statement] in reason
    assert line.strip() == statement


def test_a_compile_error_in_a_callee_shows_the_calls_that_led_there(tmp_path):
    path, statements = tmp_path / "tool.py", ("return x.n", "return deep(x)", "middle(state.n)")
    source = "@inline\ndef deep(x):\n    {}\n@inner\ndef middle(x: int) -> int:\n    {}\n"
    source = source.format(*statements) + KERNEL.format(name="mistaken", statement=statements[2])
    with pytest.raises(CompileError) as failure:
        run_kernel_of(path, source)
    first, *calls = (place_of(statement, path) for statement in statements)
    assert str(failure.value).splitlines()[::2] == [
        f"{first}: int64 has no field n",
        *(f"  called from {call}" for call in calls),
    ]


def test_an_error_in_one_of_the_project_s_kernels_comes_back_from_the_builder(tmp_path):
    path, statement = tmp_path / "pipelines.py", "state.m = 1"  # The name makes it the project's.
    path.write_text(HEAD + KERNEL.format(name="mistaken", statement=statement))
    run = python("-c", "from pipelines import *; mistaken(State(), 0)", folder=tmp_path)
    assert f"CompileError: {place_of(statement, path)}: State has no field m" in run.stderr
    assert "numba" not in run.stderr and len(run.stderr.splitlines()) < 15


def test_the_command_line_shows_a_plug_in_s_compile_error_with_its_line(tmp_path):
    path, statement = tmp_path / "tool.py", "group.level[0] = 1"
    example = (ROOT / "examples/barnes_wall.py").read_text(encoding="utf-8")
    source, count = re.subn(r"def code\(.*\n", rf"\g<0>        {statement}\n", example)
    path.write_text(source, encoding="utf-8")
    options = ["--plugin", path, "--pipeline", "hybrid,bw16", "--frames", "1"]
    command = ["-m", "pipelines.cli", "encode", ROOT / "testclips/realshort.mp4", "out.lqv"]
    run = python(*command, *options, folder=tmp_path)
    assert (count, run.returncode) == (1, 2) and "Traceback" not in run.stderr
    reason = f"{place_of(statement, path)}: Group has no field level"
    assert f"is not kernel Python: {reason}\n    {statement}\n" in run.stderr


def test_a_difference_that_would_wrap_around_is_warned_of(tmp_path, caplog):
    # The warning comes while compiling, so the kernel must be one that no cache has.
    path, statement = tmp_path / "tool.py", f"state.n = rows[0, 0] - rows[0, 1] < {time_ns()}"
    run_kernel_of(path, KERNEL.format(name="mistaken", statement=statement))
    assert f"{place_of(statement, path)}: a difference of unsigned numbers wraps" in caplog.text


def test_a_check_of_bounds_names_file_line_index_and_length(tmp_path):
    path, statements = tmp_path / "tool.py", [*OVERRUNS, "read(state, -1)"]
    cases = (KERNEL.format(name=f"case_{n}", statement=each) for n, each in enumerate(statements))
    path.write_text(HEAD + "".join(cases) + RUNNER)
    *direct, nested = python(path, folder=tmp_path, NUMBA_BOUNDSCHECK="1").stdout.splitlines()
    assert direct == [
        f"{place_of(statement, path)}: {message} ['case_{n}']"
        for n, (statement, message) in enumerate(OVERRUNS.items())
    ]
    assert nested == (
        f"{place_of('return state.values[index]', path)}: "
        f"index -1 is out of bounds for length 4 ['case_{len(OVERRUNS)}', 'read']"
    )
