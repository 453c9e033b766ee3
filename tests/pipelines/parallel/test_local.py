import os
import subprocess
import sys

import pytest

from pipelines import Experiment, Results
from pipelines.experiments import experiment

# A script as users write it: with a stage of its own, and no guard around the call.
SCRIPT = """
import os, sys
from dataclasses import dataclass
import codec
from pipelines import Experiment

@codec.register
@dataclass(frozen=True)
class Fragile(codec.Quantizer):
    name = "fragile"

    def quantize(self, vectors, step):
        if step > 150:
            os._exit(1)
        if step > 75:
            raise ArithmeticError("too coarse")
        return (vectors / step).round()

    def reconstruct(self, symbols, step):
        return symbols * step

experiment = Experiment(
    sys.argv[1], pipelines="pcm,fragile", qp=[20, 30, 44, 51], frames=2, size="64x48", metrics=[]
)
experiment.run("out", jobs=1)
"""


def test_an_error_or_a_crash_costs_only_its_point(request, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    clip = request.config.rootpath / "testclips/realshort.mp4"
    subprocess.run([sys.executable, "script.py", clip], cwd=tmp_path, check=True, timeout=300)
    results = Results.load(tmp_path / "out/results.json")
    assert [point.setting for point in results.points] == [20, 30]
    error, crash = results.failures
    assert (error.setting, crash.setting) == (44, 51)
    assert error.reason.startswith("ArithmeticError: too coarse (in quantize, line 16")
    assert crash.reason == "the worker process crashed or ran out of memory"
    assert "2 points failed" in (tmp_path / "out/report.html").read_text("utf-8")


WITHOUT_PSUTIL = """
import sys, time
from pathlib import Path
sys.modules["psutil"] = None
from pipelines.parallel.opening import open_workers

def work_for_ever(marker):
    import os
    marker.with_suffix(".new").write_text(str(os.getpid()))
    marker.with_suffix(".new").rename(marker)
    time.sleep(1000)

with open_workers(2) as workers:
    assert workers.submit(len, b"abc").result() == 3
    workers.submit(work_for_ever, Path("pid"))
    while not Path("pid").exists():
        time.sleep(0.05)
"""


@pytest.mark.skipif(os.name != "posix", reason="only POSIX has pgrep")
def test_busy_workers_end_in_silence_where_there_is_no_pgrep(tmp_path):
    command, bare = [sys.executable, "-c", WITHOUT_PSUTIL], os.environ | {"PATH": str(tmp_path)}
    ended = subprocess.run(command, cwd=tmp_path, env=bare, capture_output=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, b"")
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


@pytest.mark.parametrize(("threads", "jobs"), [(1, 6), (2, 3), (8, 1)])
def test_workers_fill_the_cores_that_may_be_used(request, tmp_path, monkeypatch, threads, jobs):
    def open_workers(processes, _):
        raise InterruptedError(processes)

    monkeypatch.setattr("codec.threads._quota", lambda: 6)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(experiment, "open_workers", open_workers)
    with pytest.raises(InterruptedError, match=f"^{jobs}$"):
        Experiment(request.config.rootpath / "testclips/city.mkv", threads=threads).run(tmp_path)
