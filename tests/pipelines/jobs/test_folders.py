"""`--out-dir` run more than once, whole folders, and `lqv info` on many files."""

import json
import os
import signal
from pathlib import Path

import pytest

from pipelines import read_lqv, read_video, write_video
from pipelines.cli import session
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import Stored, noise, pictures

VIDEOS = ["in/2019/clip.y4m", "in/2020/clip.mkv", "in/2020/clip.y4m", "in/2020/deep/er.y4m"]


@pytest.fixture(autouse=True)
def videos(in_folder, workers):
    for count, name in enumerate(VIDEOS, 2):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        write_video(noise(count), name)


def encode(words):
    return lqv(f"encode --out-dir out --pipeline stored {words}")


def made(folder="out"):
    """Each output's number of frames, which tells its input."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): len(list(read_lqv(path))) for path in paths}


@pytest.mark.parametrize(
    "rerun", ["in/2020/*.y4m", "in/2020/*.* in/2019/*", "in/2019/../2020/*.mkv"]
)
def test_a_rerun_finds_each_input_s_own_output(rerun):
    assert encode("in/20*/*.*") == 0
    assert made() == (first := {"clip.y4m.lqv": 2, "clip.mkv.lqv": 3, "clip.y4m-2.lqv": 4})
    assert (encode(rerun), made()) == (1, first)
    assert (encode(f"{rerun} --force"), made()) == (0, first)


def test_a_namesake_in_a_later_run_gets_a_name_of_its_own():
    assert encode("in/2019/clip.y4m") == encode("in/2020/clip.y4m --force") == 0
    write_video(noise(9), "in/2020/clip.y4m", overwrite=True)
    assert (encode("in/2020/clip.y4m --force"), made()) == (0, {"clip.lqv": 2, "clip-2.lqv": 9})


def test_inputs_are_known_after_a_move():
    assert encode("in/20*/*.y4m") == 0
    os.rename("in", "renamed")
    os.rename("out", "moved")
    assert encode("renamed/2020/clip.y4m --out-dir moved --force") == 0
    assert made("moved") == {"clip.y4m.lqv": 2, "clip.y4m-2.lqv": 4}


def test_namesakes_of_unknown_inputs_are_never_replaced(capsys):
    assert encode("in/20*/*.* --format 1") == 0  # As from lqv 2.0, these do not say whose they are.
    first = made()
    assert (encode("in/2020/*.* --force"), made()) == (0, first | {"clip.y4m-3.lqv": 4})
    assert "unknown inputs" in capsys.readouterr().err
    assert (
        encode("in/2019/* --out-dir old --format 1")
        == encode("in/2019 --out-dir old --resume")
        == 0
    )
    assert "clip.lqv counts as done" in capsys.readouterr().err
    assert (encode("in/2020/*.* --force"), made()) == (0, first | {"clip.y4m-3.lqv": 4})


TREE = {"2019/clip.lqv": 2, "2020/clip.mkv.lqv": 3, "2020/clip.y4m.lqv": 4, "2020/deep/er.lqv": 5}


def test_a_folder_is_mirrored_without_what_is_no_video(capsys):
    write_video(noise(1), "in/photo.png")
    Path("in/notes.txt").write_text("no video")
    Path("in/._clip.mp4").write_text("hidden")
    assert (encode("in"), made()) == (0, TREE)
    assert "passing over what is no video: 1 .png, 1 .txt" in capsys.readouterr().err
    assert pictures(read_lqv("out/2020/deep/er.lqv")) == pictures(read_video(VIDEOS[3]))
    assert (encode("in/2019 in/2020 --out-dir two"), made("two")) == (0, TREE)
    assert lqv("encode in") == 1


@pytest.mark.parametrize("place", ["in/out", "in"])
def test_outputs_within_the_folder_are_no_inputs(place):
    assert encode(f"in --out-dir {place}") == encode(f"in --out-dir {place} --force") == 0
    assert len(list(Path().rglob("*.lqv"))) == 4


def test_resuming_codes_only_what_is_missing_cut_or_interrupted(monkeypatch, workers, capsys):
    def stopping(self, frames):
        for frame in frames:
            if frame.pts == 3 and not session.was_interrupted():
                signal.raise_signal(signal.SIGINT)
            yield from code(self, [frame])

    code = Stored.__call__
    with monkeypatch.context() as patch:
        patch.setattr(Stored, "__call__", stopping)
        assert encode("in") == 130
    Path("out/2019/clip.lqv").write_bytes(Path("out/2019/clip.lqv").read_bytes()[:-9])
    assert (encode("in --resume"), made()) == (0, TREE)
    assert [task.outline.frames for task in workers[0].tasks] == [2, 4, 5]
    assert (encode("in --resume"), len(workers)) == (0, 1)
    assert capsys.readouterr().out.endswith("done before: 4\n")


def test_an_unfinished_output_is_its_input_s_too(monkeypatch):
    def fail(*_):
        raise OSError("the power is cut")

    assert encode("in/2019/clip.y4m") == 0
    with monkeypatch.context() as patch:
        patch.setattr("pipelines.jobs.resuming.Work.claim", fail)
        assert encode("in/2020/clip.y4m --resume") == 1
    assert Path("out/clip-2.lqv.work").is_dir()
    Path("out/clip.lqv").unlink()
    assert (encode("in/2020/clip.y4m --resume"), made()) == (0, {"clip-2.lqv": 4})


def test_resuming_refuses_what_was_made_otherwise(capsys, monkeypatch):
    monkeypatch.setattr("pipelines.jobs.origin.MOST_HASHED", 250)
    assert encode("in") == 0
    write_video(noise(1), VIDEOS[0], overwrite=True)
    os.utime(VIDEOS[1], (0, 0))
    assert (encode("in --resume"), made()) == (1, TREE)
    said = capsys.readouterr().err
    assert "the input has changed since" in said and "the input's date has changed" in said
    assert (encode("in --resume --force"), made()) == (0, TREE | {"2019/clip.lqv": 1})
    assert "done before: 2" in capsys.readouterr().out
    assert encode("in --resume --frames 1") == 1


def test_info_takes_many_files_and_gives_the_worst_status(capsys):
    encode("in")
    capsys.readouterr()
    assert lqv("info out --json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert {Path(f["file"]).relative_to("out").as_posix(): f["frames"] for f in facts} == TREE
    Path("cut.lqv").write_bytes(Path("out/2019/clip.lqv").read_bytes()[:-9])
    assert lqv("info cut.lqv out/2019/clip.lqv") == 3
    assert lqv("info gone.lqv cut.lqv in/2019/clip.y4m out/2019/clip.lqv") == 1
    out, err = capsys.readouterr()
    assert out.count("file      cut.lqv") == 2 and err.count("error") == 2
