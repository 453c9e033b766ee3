import numpy as np
import pytest

from codec import Frame, VideoFormat
from codec.registry import STAGES
from pipelines import write_video

PLUGIN = """
from dataclasses import dataclass
import codec

seen = set()

@codec.register
@dataclass(frozen=True)
class Mine(codec.Filter):
    name = "mine"
    is_encoder: bool = codec.option(False, "unknown to the decoder", stored=False)

    def apply(self, frame):
        seen.add(frame.pts)
        {apply}
        return frame

    def restore(self, frame, format):
        *others, last = (plane.copy() for plane in frame.planes)
        last[-1, -1] ^= {flip}
        return frame.with_planes([*others, last])
"""


@pytest.fixture
def run(run_inline, make_clip, tmp_path, monkeypatch):
    monkeypatch.setitem(STAGES, "mine", None)
    clip, plugin = make_clip(tmp_path / "a.y4m"), tmp_path / "mine.py"

    def run(chain="mine:is_encoder=true,scalar", flip="1", apply="pass"):
        plugin.write_text(PLUGIN.format(flip=flip, apply=apply))
        return run_inline(tmp_path, clip, pipelines=chain, qp=[24, 36], plugins=plugin)[0]

    return run


@pytest.mark.parametrize(
    ("flip", "reason"),
    [
        ("self.is_encoder and frame.pts >= 3", "differs from the encoder, first at frame 3"),
        ("frame.pts in seen", "differs from the encoder, first at frame 0"),
        ("1 if self.is_encoder else 2 // (2 - frame.pts)", "encoder, first at frame 1"),
        ("1 if self.is_encoder or frame.pts < 2 else 1 // 0", "fails at frame 2: ZeroDivision"),
    ],
)
def test_a_decoder_that_differs_by_one_sample_fails_though_a_good_one_is_cached(run, flip, reason):
    assert len(run().points) == 2
    for results in (run(flip=flip), run(flip=flip)):
        assert not results.points and len(results.failures) == 2
        assert all(reason in failure.reason for failure in results.failures)


def test_frames_are_counted_in_display_order(run):
    results = run("mine:is_encoder=true,hybrid", "self.is_encoder and frame.pts in (1, 4)")
    assert results.failures[0].reason.endswith("first at frame 1")


@pytest.mark.parametrize("chain", ["quincunx,median,e16", "hybrid:tune=visual:grain=true"])
def test_what_decoders_rightly_add_passes(run, chain):
    results = run(chain)
    assert len(results.points) == 2 and not results.failures


def test_a_stage_that_writes_to_its_input_is_measured_against_the_clip(run):
    results = run(apply="frame.planes[0][:] = 128")
    assert all(point.quality["psnr_y"] < 20 for point in results.points) and results.points


def test_the_results_say_that_a_clip_was_converted(run_inline, tmp_path):
    frame = Frame((np.zeros((16, 16), np.uint16),), VideoFormat(16, 16, "gray", 12))
    write_video([frame], clip := tmp_path / "a.mkv")
    results, _ = run_inline(tmp_path, clip, pipelines="scalar", qp=[30])
    assert results.clips[0].notes == ["Read by converting grey in 12 bits to grey in 10 bits"]
