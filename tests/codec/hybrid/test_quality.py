"""Whatever is filmed, every frame and every 8x8 block is as good as the QP promises."""

import numpy as np
import pytest

from codec import Frame, Hybrid, VideoFormat
from codec.hybrid.presets import PRESETS
from tests.codec.hybrid import screens
from tests.codec.hybrid.contents import KINDS, letterboxed

LUMA_FRAME, LUMA_BLOCK, CHROMA_FRAME, CHROMA_BLOCK = 1.5, 2.5, 2.5, 5
"""The promise of docs/hybrid.md: the most RMS error, in steps of the QP that was asked for."""
CASES_OF_A_KIND = 8


def errors_of(packet, plane):
    """The RMS error of the plane and that of its worst block, in 8-bit levels."""
    error = packet.source.planes[plane].astype(float) - packet.reconstruction.planes[plane]
    squares = (error / 2 ** (packet.source.format.bit_depth - 8)) ** 2
    rows, columns = squares.shape
    padded = np.pad(squares, ((0, -rows % 8), (0, -columns % 8)))
    blocks = padded.reshape(-1, 8, padded.shape[1] // 8, 8).mean((1, 3))
    return np.sqrt(squares.mean()), np.sqrt(blocks.max())


def errors_in_steps(frames, coder):
    """For each frame and plane."""
    errors = [[errors_of(p, i) for i in range(len(p.source.planes))] for p in frames | coder]
    return np.array(errors) / 2 ** ((coder.qp - 4) / 6)


def assert_keeps_the_promise(frames, coder):
    worst = errors_in_steps(frames, coder).max(0)
    limits = [(LUMA_FRAME, LUMA_BLOCK), *[(CHROMA_FRAME, CHROMA_BLOCK)] * 2][: len(worst)]
    assert (worst <= limits).all(), f"{coder} on {frames[0].format}: {worst.round(2)} steps"


def random_case(kind, random):
    format = VideoFormat(
        *random.integers(16, 140, 2).tolist(),
        layout=str(random.choice(["420", "420", "422", "444", "gray"])),
        bit_depth=int(random.choice([8, 8, 10])),
    )
    coder = Hybrid(
        preset=str(random.choice(PRESETS, p=[0.35, 0.3, 0.25, 0.1])),
        tune=str(random.choice(["psnr", "visual"])),
        qp=int(random.choice([0, 2, 4, 7, 10, 15, 20, 27, 34, 42])),
        threads=1,
    )
    return list(KINDS[kind](format, int(random.choice([2, 3, 5, 7, 10])), random)), coder


@pytest.mark.parametrize("kind", KINDS)
def test_any_clip_at_any_setting(kind):
    random = np.random.default_rng(list(KINDS).index(kind))
    for _ in range(CASES_OF_A_KIND):
        assert_keeps_the_promise(*random_case(kind, random))


@pytest.mark.parametrize("size", [(96, 66), (90, 64), (91, 75)])
def test_scrolling_text_of_a_size_that_is_no_multiple_of_8(size):
    frames = screens.frames_of(screens.scrolling(*size, [3, 4, 2, 5, 1, 3, 6]), VideoFormat(*size))
    assert_keeps_the_promise(frames, Hybrid(qp=10))


@pytest.mark.parametrize("tune", ["psnr", "visual"])
@pytest.mark.parametrize("preset", PRESETS)
def test_full_swings_at_the_finest_steps(preset, tune):
    format = VideoFormat(72, 40, layout="444")
    frames = [
        Frame(tuple(np.full(shape, level, np.uint8) for shape in format.plane_shapes), format, pts)
        for pts, level in enumerate([0, 255, 0, 0, 255])
    ]
    for qp in (0, 4):
        assert errors_in_steps(frames, Hybrid(preset=preset, tune=tune, qp=qp)).max() < 2


@pytest.mark.parametrize("black", [0, 16])
@pytest.mark.parametrize("preset", ["realtime", "balanced"])
def test_black_bars_stay_black(preset, black):
    for packet in letterboxed(24, black) | Hybrid(preset=preset):
        for plane in range(3):
            assert np.array_equal(
                packet.reconstruction.planes[plane][:24], packet.source.planes[plane][:24]
            )
