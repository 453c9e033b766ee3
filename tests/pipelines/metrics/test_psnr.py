import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import av
import av.filter
import numpy as np
import pytest

from bitstream.errors import SettingError
from codec import Frame, VideoFormat
from pipelines.media.pictures.conversion import to_picture
from pipelines.metrics.psnr import CEILING, PsnrMeter, plane_errors


def noisy_pair(format, amplitude, seed):
    random = np.random.default_rng(seed)
    clean = [random.integers(0, format.peak + 1, shape) for shape in format.plane_shapes]
    noisy = [
        plane + random.integers(-amplitude, amplitude + 1, plane.shape) // (1 + number)
        for number, plane in enumerate(clean)
    ]
    return tuple(
        Frame(tuple(plane.clip(0, format.peak).astype(format.dtype) for plane in planes), format)
        for planes in (clean, noisy)
    )


def ffmpeg_psnr(pairs):
    """What FFmpeg's psnr filter attaches to each frame."""
    graph, figures = av.filter.Graph(), []
    like = to_picture(pairs[0][0])
    scorer = graph.add("psnr")
    inputs = [
        graph.add_buffer(None, like.width, like.height, like.format, time_base=Fraction(1, 30))
        for _ in range(2)
    ]
    for pad, buffer in enumerate(inputs):
        buffer.link_to(scorer, 0, pad)
    scorer.link_to(graph.add("buffersink"))
    graph.configure()
    for index, pair in enumerate(pairs):
        for buffer, frame in zip(inputs, pair, strict=True):
            picture = to_picture(frame)
            picture.pts, picture.color_range = index, 0
            buffer.push(picture)
    for buffer in inputs:
        buffer.push(None)
    for _ in pairs:
        metadata = graph.pull().metadata
        figures.append({key.removeprefix("lavfi.psnr."): float(v) for key, v in metadata.items()})
    return figures


@pytest.mark.parametrize(
    ("layout", "bit_depth"), [("420", 8), ("420", 10), ("444", 8), ("gray", 8)]
)
def test_psnr_is_that_of_ffmpegs_filter(layout, bit_depth):
    format = VideoFormat(131, 67, layout, bit_depth)
    pairs = [noisy_pair(format, amplitude, amplitude) for amplitude in (3, 10, 60)]
    theirs, meter = ffmpeg_psnr(pairs), PsnrMeter()
    planes = "yuv"[: len(format.plane_shapes)]
    for pair, expected in zip(pairs, theirs, strict=True):
        ours = meter.add(*pair)
        for plane in planes:
            assert ours[f"psnr_{plane}"] == pytest.approx(expected[f"psnr.{plane}"], abs=1e-4)
    pooled = [
        10 * np.log10(format.peak**2 / np.mean([frame[f"mse.{plane}"] for frame in theirs]))
        for plane in planes
    ]
    weighted = np.average(pooled, weights=(6, 1, 1)[: len(planes)])
    assert list(meter.figures().values()) == pytest.approx([*pooled, weighted], abs=1e-4)


@pytest.mark.parametrize("bit_depth", [8, 10])
def test_the_largest_error_does_not_overflow(bit_depth):
    format = VideoFormat(333, 257, "gray", bit_depth)
    black = Frame((np.zeros((257, 333), format.dtype),), format)
    white = black.with_planes([black.planes[0] + format.peak])
    assert plane_errors(black, white) == plane_errors(white, black) == (format.peak**2,)


def test_planes_may_be_strided_views():
    a, b = noisy_pair(VideoFormat(40, 30, "gray"), 9, 0)
    small = replace(a.format, width=20)
    views = [Frame((frame.planes[0][::-1, ::2],), small) for frame in (a, b)]
    expected = np.square(a.planes[0][:, ::2].astype(int) - b.planes[0][:, ::2]).mean()
    assert plane_errors(*views) == (pytest.approx(expected),)


def test_equal_frames_give_the_ceiling_and_unequal_sizes_are_refused():
    frame, _ = noisy_pair(VideoFormat(5, 3), 1, 0)
    assert set(PsnrMeter().add(frame, frame).values()) == {CEILING}
    with pytest.raises(SettingError, match="cannot compare"):
        plane_errors(frame, noisy_pair(VideoFormat(3, 5), 1, 0)[0])


def test_the_encode_report_imports_no_heavy_library():
    heavy = "{'av', 'skimage', 'matplotlib', 'distributed', 'loky'}"
    script = f"import sys, pipelines.report; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
