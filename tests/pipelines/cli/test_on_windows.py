"""What goes wrong only on Windows. It must hold everywhere."""

import os
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest

from bitstream import LqvError
from codec import VideoFormat
from pipelines import read_lqv, write_lqv
from pipelines.extras import Extras
from tests.pipelines.samples import Stored, noise, pictures

FRAMES = noise(40, VideoFormat(96, 96))
LQV = [sys.executable, "-m", "pipelines.cli"]


@pytest.fixture(autouse=True)
def folder(in_folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    write_lqv(FRAMES | Stored(), "a.lqv", extras=Extras(tags={"title": "Łódź 東京"}))


@pytest.mark.parametrize(("encoding", "shown"), [("", "Łódź 東京"), ("ascii", r"\u0141\xf3d")])
def test_redirected_output_takes_any_title(encoding, shown, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", encoding)
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    assert f"title: {shown}".encode() in subprocess.check_output([*LQV, "info", "a.lqv"])


@pytest.mark.parametrize("line", ["cut a.lqv -", "info a.lqv"])
def test_a_closed_pipe_is_called_that(line):
    with subprocess.Popen([*LQV, *line.split()], stdout=PIPE, stderr=PIPE) as process:
        process.stdout.close()
        said = process.stderr.read().decode().splitlines()
    assert (process.returncode, said) == (
        1,
        ["lqv: error: the pipe was closed before all was written"],
    )


def test_a_finished_file_is_kept_if_its_place_is_open_elsewhere():
    with open("a.lqv", "rb"):
        if os.name == "nt":
            with pytest.raises(PermissionError, match=r"the new file is .*a\.new\.lqv"):
                write_lqv(FRAMES[:3] | Stored(), "a.lqv", overwrite=True)
        else:
            write_lqv(FRAMES[:3] | Stored(), "a.lqv", overwrite=True)
    assert pictures(read_lqv("a.new.lqv" if os.name == "nt" else "a.lqv")) == pictures(FRAMES[:3])


@pytest.mark.parametrize("name", ["b", "東" * 80])
def test_a_finished_file_is_kept_if_its_place_was_taken_meanwhile(name):
    def frames():
        yield from FRAMES[:3]
        Path(f"{name}.lqv").write_text("another's")

    with pytest.raises(LqvError, match="has appeared meanwhile"):
        write_lqv(frames() | Stored(), f"{name}.lqv")
    assert Path(f"{name}.lqv").read_text() == "another's"
    (kept,) = Path().glob("*.new.lqv")
    assert pictures(read_lqv(kept)) == pictures(FRAMES[:3])
