"""What `--jobs` gives: one ordinary file, whatever the number."""

import json
import shutil
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from codec import VideoFormat, parse_chain
from codec.registry import STAGES
from pipelines import compare, read_lqv, read_packets, read_video, write_video
from pipelines.jobs.coding import Coding
from pipelines.jobs.splitting import numbered_by_piece
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import make_film, make_movie, noise

pytestmark = pytest.mark.usefixtures("in_folder", "workers")
CLIPS = Path(__file__).parents[3] / "testclips"
FAST = "--preset fast --threads 1"


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    """At 15 fps, 30 frames of one scene, 20 of another and 30 more of the first."""
    shots = [
        list(read_video(CLIPS / name, size="96x64", pixel_format="yuv420p").first(count))
        for name, count in (("realshort.mp4", 30), ("city.mkv", 20))
    ]
    format = VideoFormat(96, 64, frame_rate=Fraction(15), time_base=Fraction(1, 15))
    frames = [*shots[0], *shots[1], *shots[0][::-1]]
    frames = [replace(each, format=format, pts=n, duration=None) for n, each in enumerate(frames)]
    write_video(frames, path := tmp_path_factory.mktemp("scenes") / "scenes.y4m")
    return path


def report(line):
    assert lqv(f"encode {line} --force --report r.json") == 0
    return json.loads(Path("r.json").read_text())


def starts(frames, chain):
    numbers = [number for number, _ in numbered_by_piece(frames, parse_chain(chain))]
    return [numbers.index(number) for number in sorted(set(numbers))]


def test_pieces_end_on_scene_cuts_and_other_key_frames(scenes):
    frames = list(read_video(scenes))
    assert starts(frames, "hybrid") == [0, 30, 50]
    assert starts(frames, "hybrid:keyint=25") == [0, 25, 50, 75]
    assert starts(frames, "e16,range") == [0]
    assert starts(frames, "dpcm:keyint=7") == [0, 21, 42, 63]
    frames[19] = frames[19].steered(key=True)
    assert starts(frames, "dpcm:keyint=40") == [0, 19, 59]
    assert starts(noise(2100, VideoFormat(2, 2)), "lossless:keyint=1200") == [0, 1000, 2000]


@pytest.mark.parametrize("flags", ["", "--start 0.3 --frames 33 --format 1"])
@pytest.mark.parametrize("movie", ["sound.mp4", "film.mkv"])
def test_a_coder_without_memory_gives_the_file_of_one_run(movie, flags):
    make_film(movie) if movie == "film.mkv" else make_movie(movie, count=45, audio=["aac"])
    line = f"{movie} --pipeline stored:keyint=8:pyramid=4 {flags}"
    whole = report(f"{line} whole.lqv")
    for jobs in (1, 3):
        split = report(f"{line} split.lqv --jobs {jobs}")
        assert Path("split.lqv").read_bytes() == Path("whole.lqv").read_bytes()
        assert split["per_frame"] == whole["per_frame"]
    assert {path.name for path in Path().iterdir()} == {movie, "whole.lqv", "split.lqv", "r.json"}


def test_the_hybrid_s_bytes_do_not_depend_on_the_jobs_and_its_report_is_true(scenes):
    line = f"{scenes} --preset fast --key-frames 1.2 --roi 0,0,48,32:-6"
    whole, split = report(f"{line} whole.lqv"), report(f"{line} 1.lqv --jobs 1 --threads 1")
    assert lqv(f"encode {line} 3.lqv --jobs 3 --threads 2 --verify") == 0
    assert Path("1.lqv").read_bytes() == Path("3.lqv").read_bytes()
    assert [packet.pts for packet in read_packets("3.lqv") if packet.key] == [0, 18, 30, 50]
    assert split["bytes"] < 1.005 * whole["bytes"] and split["psnr_y"] > whole["psnr_y"] - 0.05
    measured = compare(read_video(scenes), read_lqv("3.lqv", strict=True), metrics=["psnr"])
    assert split["psnr_y"] == pytest.approx(measured.figures["psnr_y"])
    assert sum(split["bits"].values()) == pytest.approx(8 * split["bytes"], rel=0.01)


@pytest.mark.parametrize("flags", [FAST, "--pipeline dpcm:motion=true,e16 --keyint 25"])
def test_a_bit_rate_holds_for_the_whole(scenes, flags, workers):
    figures = report(f"{scenes} a.lqv --bitrate 60k --jobs 2 {flags}")
    assert figures["kbps"] == pytest.approx(60, rel=0.03)
    # The scenes differ, so at one quality their pieces cannot have the same rate.
    codings = [task for task in workers[0].tasks if isinstance(task, Coding)]
    rates = [task.share.bits / task.outline.frames for task in codings]
    assert max(rates) > 1.05 * min(rates)


def test_a_rate_that_cannot_be_met_gets_one_notice(scenes, capsys):
    report(f"{scenes} a.lqv --bitrate 1k --jobs 2 {FAST}")
    assert capsys.readouterr().err.count("not 1 kb/s") == 1


@pytest.mark.parametrize("flags", ["--qp 10", "--qp 10 --low-delay", "--bitrate 35k"])
def test_a_cap_holds_across_the_joins(scenes, flags):
    figures = report(f"{scenes} a.lqv --max-bitrate 50k --jobs 2 {FAST} {flags}")
    sizes = [frame["bytes"] for frame in figures["per_frame"]]
    assert 30_000 < max(8 * sum(sizes[n : n + 15]) for n in range(80)) <= 50_000


def test_a_size_holds_for_the_whole(scenes):
    assert lqv(f"encode {scenes} a.lqv --target-size 30k --jobs 2 {FAST}") == 0
    assert 0.97 * 30_000 <= Path("a.lqv").stat().st_size <= 30_000


def test_a_vmaf_is_that_of_the_whole(scenes):
    figures = report(f"{scenes} a.lqv --target-vmaf 90 --jobs 2 --preset realtime --frames 60")
    measured = compare(read_video(scenes).first(60), read_lqv("a.lqv"), metrics=["vmaf"])
    assert figures["vmaf"] == pytest.approx(measured.figures["vmaf"], abs=1e-4)
    assert figures["vmaf"] == pytest.approx(90, abs=1)


FAULTY = """
from dataclasses import dataclass
import codec

@codec.register
@dataclass(frozen=True)
class Moody(codec.Filter):
    name = "moody"
    seen = set()

    def apply(self, frame):
        return frame

    def restore(self, frame, format):
        is_again = frame.pts == 20 and 20 in self.seen
        self.seen.add(frame.pts)
        return frame.with_planes([plane ^ is_again for plane in frame.planes])
"""


def test_verifying_says_where_a_piece_went_wrong(capsys, monkeypatch):
    monkeypatch.setitem(STAGES, "moody", None)
    Path("moody.py").write_text(FAULTY)
    write_video(noise(24, VideoFormat(16, 16)), "a.y4m")
    assert lqv("encode a.y4m --plugin moody.py --pipeline moody,e16 --keyint 16 --jobs 1 --verify")
    said = capsys.readouterr().err
    assert "frame 0 at 0.533 s: the decoder differs from the encoder in frame 4" in said
    assert not Path("a.lqv").exists()


TINTING = """
from dataclasses import dataclass
from pathlib import Path
import codec

@codec.register
@dataclass(frozen=True)
class Tint(codec.Filter):
    name = "tint"
    table: str = codec.option("", "a file")

    def apply(self, frame):
        return frame.with_planes([each ^ Path(self.table).read_bytes()[0] for each in frame.planes])
"""


def test_a_plug_in_s_option_may_name_a_file(monkeypatch):
    monkeypatch.setitem(STAGES, "tint", None)
    Path("tint.py").write_text(TINTING)
    Path("table").write_text("x")
    write_video(noise(20), "a.y4m")
    line = "encode a.y4m --plugin tint.py --pipeline tint:table=table,stored:keyint=16"
    assert lqv(f"{line} whole.lqv") == lqv(f"{line} split.lqv --jobs 2") == 0
    assert Path("split.lqv").read_bytes() == Path("whole.lqv").read_bytes()


def test_few_pieces_get_the_cores_of_the_idle_jobs(workers, monkeypatch):
    monkeypatch.setattr("pipelines.cli.long_jobs.thread_count", lambda: 8)
    write_video(noise(80), "a.y4m")
    for flags, threads in {"": [2] * 5, "--frames 32": [4, 4], "--threads 3": [3] * 5}.items():
        assert lqv(f"encode a.y4m --lossless --keyint 16 --jobs 4 --force {flags}") == 0
        assert [task.threads for task in workers[-1].tasks] == threads


def test_only_the_pieces_under_way_are_held(workers, monkeypatch):
    def lend(self, path):
        held.append(len(list(path.parent.glob("*.frames"))))
        return path

    held = []
    monkeypatch.setattr("pipelines.parallel.workers.Workers.lend", lend)
    write_video(noise(160), "a.y4m")
    assert lqv("encode a.y4m --pipeline stored:keyint=16 --jobs 2") == 0
    assert len(held) == 10 and max(held) <= 3


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("a.y4m --jobs 2 --trace t.txt", 2, "one encoder"),
        ("a.y4m --jobs 2 --scheduler unused", 2, "either --jobs or --scheduler"),
        ("a.y4m --jobs 0", 2, "--jobs"),
        ("a.y4m - --resume", 2, "not a pipe"),
        ("- a.lqv --resume", 2, "not a pipe"),
        ("a.y4m --jobs 2 --roi 0,0,99,99:1", 2, "outside the picture"),
        ("gone.mp4 --jobs 2", 1, "gone.mp4: No such file"),
        ("a.y4m taken.lqv --jobs 2", 1, "exists"),
        ("a.y4m taken.lqv --resume", 1, "is no interrupted encode"),
        ("a.y4m b.lqv --jobs 2", 1, "in the way"),
    ],
)
def test_what_cannot_work_is_refused_and_leaves_nothing(words, status, cause, capsys):
    write_video(noise(3), "a.y4m")
    shutil.copy("a.y4m", "taken.lqv")
    Path("b.lqv.work/mine").mkdir(parents=True)
    before = sorted(Path().rglob("*"))
    assert lqv(f"encode {words}") == status
    (said,) = capsys.readouterr().err.splitlines()
    assert cause in said and sorted(Path().rglob("*")) == before
