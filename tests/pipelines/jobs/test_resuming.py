"""Going on after a stop. The first tests use real processes and signals."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE

import pytest

from codec import VideoFormat
from codec.registry import STAGES
from pipelines import load_plugin, read_lqv, read_video, write_video
from pipelines.cli import session
from pipelines.jobs.coding import Coding
from pipelines.jobs.work_folder import WorkFolder
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import make_movie, noise, pictures

# The filter changes nothing. It lists the pieces that it sees, and waits in one while it is held.
PLUGIN = """
import os, time
from dataclasses import dataclass
from pathlib import Path
import codec, tests.pipelines.samples as samples

codec.register(samples.Stored)

@codec.register
@dataclass(frozen=True)
class Gate(codec.Filter):
    name = "gate"

    def apply(self, frame):
        piece, place = divmod(round(frame.time * frame.format.frame_rate), 16)
        if not place:
            Path(f"seen/{piece}").write_text(str(os.getpid()))
        while Path(f"held/{piece}").exists():
            time.sleep(0.02)
        return frame
"""
ENCODE = "encode a.mkv a.lqv --plugin gate.py --pipeline gate,stored:keyint=16"
WORK = Path("a.lqv.work")
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals")


@pytest.fixture(autouse=True)
def folder(in_folder, monkeypatch, request):
    monkeypatch.setenv("PYTHONPATH", str(request.config.rootpath))
    monkeypatch.setitem(STAGES, "gate", None)
    Path("gate.py").write_text(PLUGIN)
    Path("seen").mkdir()
    Path("held").mkdir()
    make_movie("a.mkv", count=47, audio=["aac"], times=range(0, 4700, 100))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def seen():
    """Since the last look."""
    paths = sorted(Path("seen").iterdir())
    return [path.unlink() or int(path.name) for path in paths]


def unbroken(flags=""):
    assert lqv(f"{ENCODE} {flags}".replace("a.lqv", "held/whole.lqv")) == 0
    seen()
    return Path("held/whole.lqv").read_bytes()


def names():
    return sorted(path.name for path in Path().glob("a.lqv*"))


@contextmanager
def held_in_its_second_piece(flags):
    """A command whose first and third pieces are finished."""
    Path("held/1").touch()
    command = [sys.executable, "-m", "pipelines.cli", *ENCODE.split(), *flags.split()]
    with subprocess.Popen(command, stderr=PIPE, text=True, start_new_session=True) as process:
        try:
            wait_until(lambda: len(list(WORK.glob("*.piece"))) == 2 or process.poll() is not None)
            wait_until(lambda: Path("seen/1").exists() or process.poll() is not None)
            yield process
        finally:
            process.kill()
            Path("held/1").unlink()
    seen()


def test_after_a_kill_only_the_piece_under_way_is_coded_again(workers, capsys):
    whole = unbroken()
    with held_in_its_second_piece("--jobs 2") as process:
        assert lqv(f"{ENCODE} --resume") == 1
        assert "another encode is at work" in capsys.readouterr().err
        process.kill()
        process.stderr.read()  # It ends when the workers, which share it, have left too.
    assert lqv("info a.lqv") == 1
    assert "interrupted" in capsys.readouterr().err
    assert lqv(f"{ENCODE} --resume") == 0
    assert (Path("a.lqv").read_bytes(), seen(), names()) == (whole, [1], ["a.lqv"])


@posix
def test_ctrl_c_leaves_a_valid_file_that_says_it_is_interrupted(workers, capsys):
    whole = unbroken()
    with held_in_its_second_piece("--jobs 2 --resume --report r.json") as process:
        os.killpg(process.pid, signal.SIGINT)
        said = process.stderr.read()
        assert process.wait() == 130
    assert "with --resume goes on" in said and "Traceback" not in said
    with read_lqv("a.lqv", audio=True, strict=True) as video:
        assert pictures(video) == pictures(read_video("a.mkv").first(16))
        assert 1.5 < max(video.audio.times_at_hand()) < 1.7
    capsys.readouterr()
    assert lqv("info a.lqv") == 0
    assert "interrupted" in capsys.readouterr().out
    assert lqv(f"{ENCODE} --jobs 3 --resume --report r.json") == 0
    assert (Path("a.lqv").read_bytes(), seen(), names()) == (whole, [1], ["a.lqv"])
    assert lqv("info a.lqv") == 0
    assert "interrupted" not in capsys.readouterr().out


@posix
def test_a_worker_that_dies_costs_only_its_piece(workers):
    with held_in_its_second_piece("--jobs 2") as process:
        os.kill(int(Path("seen/1").read_text()), signal.SIGKILL)
        assert "crashed or ran out of memory" in process.stderr.read()
        assert process.wait() == 1
    assert (lqv(f"{ENCODE} --resume"), seen()) == (0, [1])


@pytest.fixture
def stop_after(workers, monkeypatch):
    """Runs a command, which is told to stop once it has kept so many pieces."""

    def run(count, line):
        def keep(self, name, result):
            original(self, name, result)
            if len(list(self.path.glob("*.piece"))) == count and not session.was_interrupted():
                signal.raise_signal(signal.SIGINT)

        original = WorkFolder.keep
        with monkeypatch.context() as patch:
            patch.setattr(WorkFolder, "keep", keep)
            assert lqv(line) == 130
        seen()

    return run


@pytest.mark.parametrize("harm", ["cut", "empty", "zeros", "gone"])
@pytest.mark.parametrize(("pattern", "again"), [("*0.piece", [0, 2]), ("recipe", [2])])
def test_what_a_power_cut_has_damaged_is_made_again(harm, pattern, again, stop_after):
    whole = unbroken()
    stop_after(2, f"{ENCODE} --resume")
    (path,) = WORK.glob(pattern)
    data = path.read_bytes()
    path.write_bytes({"cut": data[:-1], "zeros": data[:-40] + bytes(40)}.get(harm, b""))
    if harm == "gone":
        path.unlink()
    for scrap in ("000002.frames", "recipe.draft", "../a.lqv.0123abcd.part"):
        (WORK / scrap).write_bytes(data[:9])
    assert lqv(f"{ENCODE} --resume") == 0
    assert (Path("a.lqv").read_bytes(), seen(), names()) == (whole, again, ["a.lqv"])


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        (
            "--pipeline gate,stored:keyint=32",
            "the chain (it was gate,stored:keyint=16) has changed",
        ),
        ("--size 16x12", "--size (it was not given) has changed"),
        ("--no-audio --frames 40", "--frames (it was not given) and --no-audio"),
        ("--key-frames 1", "--key-frames"),
        ("--plugin other.py", "a plug-in or codebook has changed"),
        ("", "the input has changed"),
    ],
)
def test_other_settings_or_input_are_refused_and_cost_nothing(flags, reason, stop_after, capsys):
    stop_after(1, f"{ENCODE} --jobs 1")
    Path("other.py").write_text(PLUGIN + "# Edited.")
    if not flags:
        make_movie("a.mkv", count=40)
    before = {path: path.read_bytes() for path in [Path("a.lqv"), *WORK.iterdir()]}
    for mode in ("--resume", "--resume --force", "--jobs 2"):
        capsys.readouterr()
        assert lqv(f"{ENCODE} {flags} {mode}") == 1
        assert reason in capsys.readouterr().err
    assert lqv(f"{ENCODE} {flags}") == 1
    assert {path: path.read_bytes() for path in [Path("a.lqv"), *WORK.iterdir()]} == before
    assert (lqv(f"{ENCODE} {flags} --force"), names()) == (0, ["a.lqv"])


def test_a_change_that_the_input_s_samples_miss_is_refused_too(stop_after, monkeypatch, capsys):
    monkeypatch.setattr("pipelines.jobs.recipe.MOST_HASHED", 100)
    monkeypatch.setattr("pipelines.jobs.recipe.SAMPLE", 100)
    line, frames = f"{ENCODE} --resume".replace("a.mkv", "a.y4m"), noise(40)
    write_video(frames, "a.y4m")
    stop_after(2, line)
    frames[20] = frames[20].with_planes(frames[0].planes)
    write_video(frames, "a.y4m", overwrite=True)
    assert lqv(line) == 1
    assert "the input's pictures have changed" in capsys.readouterr().err


def test_another_s_file_in_the_output_s_place_stays(stop_after):
    stop_after(1, f"{ENCODE} --resume")
    Path("a.lqv").write_bytes(other := unbroken())
    assert (lqv(f"{ENCODE} --resume"), Path("a.lqv").read_bytes()) == (1, other)
    Path("a.lqv").unlink()
    assert (lqv(f"{ENCODE} --resume"), seen()) == (0, [1, 2])


def test_an_interrupted_encode_without_pieces_starts_again(workers, monkeypatch, capsys):
    def stop_in_the_second_piece(path):
        if path.name == "1" and not session.was_interrupted():
            signal.raise_signal(signal.SIGINT)
        return exists(path)

    whole, exists = unbroken(), Path.exists
    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", stop_in_the_second_piece)
        assert (lqv(ENCODE), names()) == (130, ["a.lqv"])
    assert lqv("info a.lqv") == 0
    assert "interrupted" in capsys.readouterr().out
    assert lqv(f"{ENCODE} --resume --no-audio") == 1
    assert (lqv(f"{ENCODE} --resume"), Path("a.lqv").read_bytes()) == (0, whole)


@pytest.mark.parametrize(("aim", "kept"), [("--target-size 20k", 4), ("--target-vmaf 90", 1)])
def test_passes_and_trials_are_not_repeated(aim, kept, stop_after, workers, monkeypatch, request):
    clip = read_video(request.config.rootpath / "testclips/realshort.mp4", size="48x36")
    write_video((frame for frame in clip), "b.y4m")
    line = f"encode b.y4m --fps 15 --no-audio --preset realtime --keyint 16 --resume {aim}"
    assert lqv(f"{line} whole.lqv") == 0
    stop_after(kept, f"{line} a.lqv")
    monkeypatch.delattr("pipelines.targeting.search.Search._trial")
    assert lqv(f"{line} a.lqv") == 0
    assert Path("a.lqv").read_bytes() == Path("whole.lqv").read_bytes()
    assert len(workers[-1].tasks) == len(workers[0].tasks) - kept
    assert all(isinstance(task, Coding) for task in workers[-1].tasks)


@posix
def test_all_that_a_pipe_has_given_is_coded_after_a_signal():
    line = ENCODE.replace("a.mkv", "-") + " --jobs 2"
    command = [sys.executable, "-m", "pipelines.cli", *line.split()]
    with subprocess.Popen(command, stdin=PIPE, stderr=PIPE, start_new_session=True) as process:
        write_video(frames := noise(24, VideoFormat(96, 96)), process.stdin)
        wait_until((WORK / "000001.frames").exists)  # The first worker is starting.
        os.killpg(process.pid, signal.SIGHUP)
        assert process.wait() == 129 and len(process.stderr.readlines()) == 1
    load_plugin("gate.py")
    found = pictures(read_lqv("a.lqv", strict=True))
    assert len(found) > 16 and found == pictures(frames[: len(found)]) and names() == ["a.lqv"]
