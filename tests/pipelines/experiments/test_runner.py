import json
import signal

import pytest

from codec.registry import STAGES
from pipelines import Experiment, Results
from pipelines.cli import main
from pipelines.experiments import chains
from pipelines.experiments.cache import FOLDER
from pipelines.parallel import local
from tests.pipelines.experiments.conftest import InlineWorkers

KEYS = {"pipelines": ["scalar"], "qp": [24, 36], "peers": [{"codec": "mpeg2", "q": [2, 8]}]}


@pytest.fixture
def clip(make_clip, tmp_path):
    return make_clip(tmp_path / "a.y4m")


def codecs_of(tasks):
    return {task.contender.name for task in tasks}


def test_a_point_is_what_the_encode_command_makes(run_inline, clip, tmp_path):
    results, _ = run_inline(tmp_path, clip, **KEYS)
    point = results.curve("scalar", "a.y4m")[0]
    coded, report = tmp_path / "a.lqv", tmp_path / "a.json"
    flags = ["--pipeline", "scalar", "--qp", "36", "--report", str(report)]
    assert main(["encode", str(clip), str(coded), *flags]) == 0
    expected = json.loads(report.read_text())
    assert point.bytes == coded.stat().st_size
    assert sum(point.bits.values()) == pytest.approx(8 * point.bytes, rel=0.01)
    for key in ("frames", "kbps", "bpp", "psnr_y", "psnr_u", "psnr_v"):
        assert (vars(point) | point.quality)[key] == pytest.approx(expected[key])


def test_the_pictures_are_taken_at_about_one_rate(run_inline, clip, tmp_path):
    results, _ = run_inline(tmp_path, clip, pipelines="scalar", peers=["x264", "mpeg4"])
    sizes = [point.bytes for point in results.matched]
    assert len(sizes) == 3 and max(sizes) / min(sizes) < 1.3
    assert all(point.picture for point in results.matched)


def test_a_second_run_measures_nothing_even_under_other_names(run_inline, clip, tmp_path):
    first, _ = run_inline(tmp_path, clip, **KEYS)
    again, tasks = run_inline(tmp_path, clip, **KEYS)
    assert again == first and not tasks
    renamed = KEYS | {"pipelines": {"chain": "dpcm,scalar", "name": "plain"}}
    results, tasks = run_inline(tmp_path, clip.rename(tmp_path / "b.y4m"), **renamed)
    assert len(results.curve("plain", "b.y4m")) == 2 and not tasks


def test_other_content_settings_or_code_are_measured_again(
    run_inline, make_clip, clip, tmp_path, monkeypatch
):
    def measured(**changes):
        return codecs_of(run_inline(tmp_path, clip, **KEYS | changes)[1])

    assert measured() == measured(frames=3) == measured(threads=2) == {"scalar", "mpeg2"}
    assert measured(pipelines={"chain": "dpcm:keyint=2,scalar", "name": "scalar"}) == {"scalar"}
    monkeypatch.setattr(chains, "code_digest", lambda *parts: "edited")
    assert measured() == {"scalar"}
    clip.write_bytes(clip.read_bytes()[:-1] + b"\0")
    assert measured() == {"scalar", "mpeg2"}


def test_an_edited_plugin_is_measured_again(run_inline, clip, tmp_path, request, monkeypatch):
    monkeypatch.setitem(STAGES, "checkerboard", None)
    text = (request.config.rootpath / "examples/checkerboard.py").read_text()
    plugin = tmp_path / "mine.py"
    keys = {"pipelines": ["scalar", "checkerboard"], "qp": [24, 36], "plugins": plugin}
    plugin.write_text(text)
    before, _ = run_inline(tmp_path, clip, **keys)
    plugin.write_text(text.replace("step * self.scale", "step * 2"))
    after, tasks = run_inline(tmp_path, clip, **keys)
    assert codecs_of(tasks) == {"checkerboard"}
    assert after.points[-1].bytes < before.points[-1].bytes


def test_an_interrupted_run_resumes_and_a_damaged_entry_is_redone(run_inline, clip, tmp_path):
    told = []

    def interrupt(done, total):
        told.append(done / total)
        if len(told) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_inline(tmp_path, clip, progress=interrupt, **KEYS)
    assert told == pytest.approx([0, 0.2, 0.4, 0.6])
    entries = list((tmp_path / FOLDER).iterdir())
    assert len(entries) == 3
    entries[0].write_text('{"clip": ')
    results, tasks = run_inline(tmp_path, clip, **KEYS)
    assert len(results.points) == 4
    assert sum(task.setting in task.contender.knob.ladder for task in tasks) == 2


def test_kernels_are_compiled_before_any_worker_starts(clip, tmp_path, monkeypatch):
    def submit(_, task, samples):
        events.append("point")
        return InlineWorkers().submit(task, samples)

    events = []
    monkeypatch.setattr(local, "compile_all", lambda _: events.append("compile"))
    monkeypatch.setattr(local.LocalWorkers, "submit", submit)
    monkeypatch.setattr(Results, "write", lambda *_: None)
    for expected in (["compile", "point", "point"], []):
        Experiment(clip, pipelines="scalar", qp=[24, 36], metrics="psnr").run(tmp_path, jobs=2)
        assert events == expected
        events.clear()


def test_sigterm_ends_the_command_with_its_own_status(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(Experiment, "run", lambda *_, **__: signal.raise_signal(signal.SIGTERM))
    (clip := tmp_path / "a.y4m").touch()
    assert main(["rd", str(clip), "--out", str(tmp_path / "out")]) == 143
    assert "the same command resumes" in capsys.readouterr().err
