"""Each case runs a kernel of its own in fresh processes."""

import os
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

from codec.kernels.machine import IS_X86, X86_LEVELS, level_of

CALLEE = """\
from codec.kernels import inner
from constants import AMOUNT
@inner
def part(x: int) -> int:
    return x + AMOUNT + {}
"""
CALLER = """\
import numpy as np
from codec.kernels import Span, kernel
{}
@kernel
def whole(values, index):
    return 2 * {}(values[index])
def run(index=1):
    print(whole(Span(np.arange(4)), index))
"""
IMPORTS = {
    "from callee import part": "part",
    "from callee import part as other": "other",
    "import callee": "callee.part",
    "part = __import__('importlib').import_module('callee').part": "part",
    "if True:\n    from callee import *": "part",
}


@pytest.fixture
def project(tmp_path):
    (tmp_path / "constants.py").write_text("AMOUNT = 0")
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER.format("from callee import part", "part"))
    return tmp_path


def start(project, index=1, **environment):
    environment = os.environ | {"LQV_CACHE_DIR": str(project / "cache")} | environment
    return subprocess.Popen(
        [sys.executable, "-B", "-c", f"from caller import run; run({index})"],
        cwd=project,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run(project, **environment):
    """What the kernel gave, and whether it was compiled."""
    result, notices = start(project, **environment).communicate()
    return int(result), notices.count("compiling kernels") == 1


def test_a_kernel_is_compiled_once_and_again_when_a_constant_of_its_callee_changes(project):
    assert run(project) == (4, True)
    assert run(project) == (4, False)
    (project / "constants.py").write_text("AMOUNT = 0  # the same")
    assert run(project) == (4, False)
    (project / "constants.py").write_text("AMOUNT = 5")
    assert run(project) == (14, True)


@pytest.mark.parametrize("statement", IMPORTS)
def test_an_edited_callee_is_noticed_however_it_is_imported(project, statement):
    (project / "caller.py").write_text(CALLER.format(statement, IMPORTS[statement]))
    ask = "import caller, codec.kernels.fingerprints as f; print(f.fingerprint(caller.whole, bool))"
    found = []
    for amount in (1, 2, 1):
        (project / "callee.py").write_text(CALLEE.format(amount))
        found.append(subprocess.check_output([sys.executable, "-B", "-c", ask], cwd=project))
    assert found[0] == found[2] != found[1]


def test_first_runs_at_once_compile_once_and_a_spoilt_file_is_replaced(project):
    results = [process.communicate() for process in [start(project), start(project)]]
    assert [printed for printed, _ in results] == ["4\n", "4\n"]
    compilers = sum("compiling" in notices for _, notices in results)
    assert compilers == 1 or (os.name == "nt" and compilers == 2)  # There they take no turns.
    (stored,) = (project / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(project) == (4, True)
    assert run(project) == (4, False)


def test_kernels_run_where_nothing_can_be_written(project):
    result, notices = start(project, LQV_CACHE_DIR=str(project / "caller.py/cache")).communicate()
    assert result == "4\n" and "set LQV_CACHE_DIR" in notices


@pytest.mark.skipif(os.name != "posix", reason="owners and modes are POSIX's")
def test_code_that_others_could_have_planted_is_not_run(project):
    folder, link = project / "cache", project / f"lqv-kernels-{os.getuid()}"
    assert run(project) == (4, True)

    link.symlink_to(folder)
    homeless = {"LQV_CACHE_DIR": "", "XDG_CACHE_HOME": str(project / "caller.py")}
    _, notices = start(project, TMPDIR=str(project), **homeless).communicate()
    assert "it is a symbolic link" in notices and "compiling kernels" in notices

    folder.chmod(0o770)
    _, notices = start(project).communicate()
    assert "others can write to it" in notices and "compiling kernels" in notices

    folder.chmod(0o700)
    next(folder.iterdir()).chmod(0o664)
    assert run(project) == (4, True)


@pytest.mark.skipif(not IS_X86, reason="elsewhere all code is generic")
def test_another_processor_gets_its_own_code(project):
    assert run(project) == (4, True)
    assert run(project, NUMBA_CPU_NAME="generic") == (4, True)


def test_a_processor_is_of_the_highest_level_whose_features_it_has_without_a_gap():
    every = {feature: True for needed in X86_LEVELS.values() for feature in needed}
    lacking = {"": "x86-64-v4", "avx512vl": "x86-64-v3", "fma": "x86-64-v2", "popcnt": "generic"}
    assert {name: level_of(every | {name: False}).name for name in lacking} == lacking


def test_code_that_was_compiled_without_assertions_is_kept_apart(project):
    callee = CALLEE.format(1).replace("    return", "    assert x > 1\n    return")
    (project / "callee.py").write_text(callee)
    assert run(project, PYTHONOPTIMIZE="1") == (4, True)
    assert "callee.py:5: assert x > 1" in start(project).communicate()[1]


@pytest.mark.skipif(sys.platform != "linux", reason="perf is Linux's")
def test_perf_is_told_each_function_s_name_when_asked(project):
    named, usual = start(project, PYTHONPERFSUPPORT="1"), start(project)
    assert [each.communicate()[0] for each in (named, usual)] == ["4\n", "4\n"]
    path = Path(f"/tmp/perf-{named.pid}.map")
    rows = [line.split(maxsplit=2) for line in path.read_text().splitlines()]
    path.unlink()
    ours = sorted((int(at, 16), int(size, 16), name) for at, size, name in rows if "::" not in name)
    assert {name for _, _, name in ours} == {"caller.whole", "callee.part"}
    assert all(at < at + size <= later for (at, size, _), (later, _, _) in pairwise(ours))
    assert not Path(f"/tmp/perf-{usual.pid}.map").exists()
