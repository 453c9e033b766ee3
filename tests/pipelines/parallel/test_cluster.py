"""A real scheduler and two worker processes on loopback, of which one is killed in mid-task."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from distributed import Client, LocalCluster

from bitstream.errors import LqvError
from codec.registry import STAGES
from pipelines import Results, read_lqv, read_packets
from pipelines.cli import main
from pipelines.parallel import cluster as cluster_module
from pipelines.parallel.lending import BLOCK
from pipelines.parallel.opening import open_workers

# The filter changes nothing. It notes who ran it, and ends the worker whose folder says so.
PLUGIN = """
import os
from dataclasses import dataclass
from pathlib import Path
import codec

@codec.register
@dataclass(frozen=True)
class Witness(codec.Filter):
    name = "witness"

    def apply(self, frame):
        if Path("worker").exists():
            Path("worked").touch()
            if Path("doomed").exists() and frame.pts > 0:
                os.kill(os.getpid(), 9)
        return frame
"""


@pytest.fixture(scope="module")
def scheduler():
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, silence_logs="critical", **loopback) as cluster:
        yield cluster.scheduler_address


def start_worker(address, folder, stack):
    (folder / "worker").touch()
    flags = ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"]
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *flags]
    process = stack.enter_context(subprocess.Popen(command, cwd=folder))
    stack.callback(process.kill)
    return SimpleNamespace(process=process, folder=folder)


@pytest.fixture(scope="module")
def survivor(scheduler, tmp_path_factory):
    with ExitStack() as stack:
        yield start_worker(scheduler, tmp_path_factory.mktemp("survivor"), stack)


@pytest.fixture
def doomed(scheduler, survivor, tmp_path_factory):
    with ExitStack() as stack:
        worker = start_worker(scheduler, tmp_path_factory.mktemp("doomed"), stack)
        (worker.folder / "doomed").touch()
        with Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield worker
        assert worker.process.wait(timeout=10) == -9
        assert (survivor.folder / "worked").exists()
        (survivor.folder / "worked").unlink()


@pytest.fixture
def words(request, tmp_path, monkeypatch):
    """The clip and the chain, by paths that mean nothing in the workers' folders."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(STAGES, "witness", None)
    (tmp_path / "witness.py").write_text(PLUGIN)
    (tmp_path / "clip.mp4").symlink_to(request.config.rootpath / "testclips/realshort.mp4")
    return ["clip.mp4", "--size=64x48", "--plugin=witness.py", "--pipeline=witness,scalar"]


def test_a_split_encode_makes_the_same_file(scheduler, doomed, words, tmp_path):
    encode = ["encode", *words, "--keyint=4", "--threads=1"]
    assert main([*encode, "split.lqv", "--report=split.json", "--scheduler", scheduler]) == 0
    assert main([*encode, "whole.lqv", "--report=whole.json"]) == 0
    split, whole = (
        [(packet.pts, packet.key, packet.data) for packet in read_packets(name)]
        for name in ("split.lqv", "whole.lqv")
    )
    assert split == whole and len(split) == 36
    with read_lqv("split.lqv", audio=True, strict=True) as video:
        assert sum(1 for _ in video) == 36 and video.audio.tracks
    split, whole = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("split", "whole"))
    assert split["psnr_y"] == pytest.approx(whole["psnr_y"])
    assert split["audio_bytes"] == pytest.approx(whole["audio_bytes"], rel=0.02)


def test_a_cluster_gives_the_bytes_of_local_jobs(scheduler, survivor, words, tmp_path):
    aims = ["--preset=realtime", "--keyint=16", "--fps=15", "--bitrate=40k", "--max-bitrate=60k"]
    encode = ["encode", "clip.mp4", "--size=64x48", "--no-audio", *aims]
    assert main([*encode, "far.lqv", "--scheduler", scheduler]) == 0
    assert main([*encode, "near.lqv", "--jobs=1"]) == 0
    assert (tmp_path / "far.lqv").read_bytes() == (tmp_path / "near.lqv").read_bytes()


def test_a_lent_file_comes_a_block_at_a_time(scheduler, survivor, tmp_path):
    def read(lent):
        with lent.open("rb") as file:
            return len(file.peek(1)), file.read()

    (tmp_path / "a").write_bytes(data := os.urandom(2 * BLOCK + 5))
    with open_workers(scheduler=scheduler) as workers:
        assert workers.result(workers.submit(read, workers.lend(tmp_path / "a"))) == (BLOCK, data)
        with pytest.raises(LqvError, match="No such file"):
            workers.result(workers.submit(read, workers.lend(tmp_path / "gone")))


def test_an_experiment_loses_no_point(scheduler, doomed, words, tmp_path, no_plots):
    flags = ["--frames=3", "--metric=psnr", "--qp=16,20,24,28,32,36", "--out=out"]
    assert main(["rd", *words, *flags, "--scheduler", scheduler]) == 0
    results = Results.load(tmp_path / "out/results.json")
    assert [point.setting for point in results.points] == [16, 20, 24, 28, 32, 36]


def test_a_worker_with_other_code_is_refused(scheduler, survivor, monkeypatch):
    monkeypatch.setattr(cluster_module, "_version", lambda: "lqv 0.1")
    with (
        open_workers(scheduler=scheduler) as workers,
        pytest.raises(LqvError, match=r"a worker runs lqv .*, not lqv 0\.1"),
    ):
        workers.result(workers.submit(len, b""))


def test_a_scheduler_that_has_gone_is_one_line(words, capsys, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **loopback) as cluster:
        address = cluster.scheduler_address
    assert main(["encode", *words, "a.lqv", "--scheduler", address]) == 1
    assert capsys.readouterr().err.endswith(f"no Dask scheduler answers at {address}\n")


def test_without_dask_the_extra_is_named(words, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "pipelines.parallel.cluster")
    assert main(["encode", *words, "a.lqv", "--scheduler", "tcp://127.0.0.1:0"]) == 2
    assert '"cluster"' in capsys.readouterr().err
