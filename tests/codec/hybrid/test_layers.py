"""Temporal layers may be dropped. Any other frame that is missing is reported."""

from dataclasses import replace

import numpy as np
import pytest

from bitstream import DamageError, SettingError
from codec import Hybrid, VideoFormat, decode
from pipelines import read_lqv, read_packets, write_lqv
from tests.codec.hybrid import screens
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, footage
from tests.reference.test_reference import compare

FORMAT = VideoFormat(75, 70)
FRAMES = list(footage(FORMAT, 21, noise=2))
LAYERED = Hybrid(preset="realtime", temporal_layers=True)


def renumbered(frames):
    return [replace(frame, pts=pts) for pts, frame in enumerate(frames)]


def up_to(layer, packets, start=0):
    return [packet for packet in packets if packet.layer <= layer or packet.pts < start]


@pytest.mark.parametrize("preset", ["realtime", "best"])
def test_half_or_three_quarters_can_be_dropped(preset):
    packets = list(FRAMES | replace(LAYERED, preset=preset, low_delay=True, keyint=12))
    for layer, every in (2, 1), (1, 2), (0, 4):
        assert [packet.pts for packet in up_to(layer, packets)] == list(range(0, 21, every))
        assert_decodes_to_its_reconstruction(up_to(layer, packets), threads=3)
    for start in range(1, 9):
        assert_decodes_to_its_reconstruction(up_to(0, up_to(1, packets, start), start + 3), 1)


def test_a_thinned_stream_is_a_file_like_any_other(tmp_path):
    packets = list(FRAMES | LAYERED)
    write_lqv(packets, tmp_path / "all.lqv")
    write_lqv(up_to(1, read_packets(tmp_path / "all.lqv")), tmp_path / "half.lqv")
    frames = read_lqv(tmp_path / "half.lqv", strict=True)
    for frame, packet in zip(frames, packets[::2], strict=True):
        assert frame.pts == packet.pts
        assert np.array_equal(frame.planes[0], packet.reconstruction.planes[0])


def test_screens_flashes_and_long_pauses_keep_the_layers_apart():
    desktop = screens.frames_of(screens.desktop(75, 70, 6), FORMAT)
    flash = FRAMES[5].with_planes([FRAMES[5].planes[0] // 4 + 190, *FRAMES[5].planes[1:]])
    twice = [frame for frame in FRAMES[8:14] for _ in range(2)]
    frames = [*FRAMES[:5], flash, *FRAMES[6:8], *twice, *[FRAMES[14]] * 90, FRAMES[15]]
    frames += [*desktop, *[desktop[-1]] * 70, *desktop[:2], *FRAMES[:4]]
    packets = list(renumbered(frames) | replace(LAYERED, scene_cuts=False))
    assert sum(packet.layer == 7 for packet in packets) > 150
    assert {0, 1, 2} <= {packet.layer for packet in packets[8:20]}
    for layer in 7, 2, 1, 0:
        assert_decodes_to_its_reconstruction(up_to(layer, packets), threads=2)
    compare(up_to(1, packets))


@pytest.mark.parametrize(
    "coder", [Hybrid(preset="realtime"), LAYERED, Hybrid(preset="fast", pyramid=4)], ids=str
)
@pytest.mark.parametrize("count", [1, 2, 4, 8])
def test_missing_frames_are_reported_before_any_picture_goes_wrong(coder, count):
    packets = list(FRAMES | coder)
    wanted = {packet.pts: packet.reconstruction.planes[0] for packet in packets}
    for first in range(1, 9):
        with pytest.raises(DamageError):
            for frame in decode(packets[:first] + packets[first + count :]):
                assert np.array_equal(frame.planes[0], wanted[frame.pts])


def test_a_file_with_a_missing_frame_is_concealed_up_to_the_next_key_frame(tmp_path):
    packets = list(FRAMES | Hybrid(preset="realtime", keyint=12))
    write_lqv(packets[:5] + packets[6:], tmp_path / "gap.lqv")
    video = read_lqv(tmp_path / "gap.lqv")
    assert np.array_equal(list(video)[-1].planes[0], packets[-1].reconstruction.planes[0])
    assert "a frame that later ones depend on is missing" in video.damage[0]


@pytest.mark.parametrize(
    ("options", "reason"),
    [({}, "needs low delay"), ({"low_delay": True, "format": 2}, "format 2 has no")],
)
def test_layers_are_refused_where_they_cannot_be_had(options, reason):
    with pytest.raises(SettingError, match=reason):
        Hybrid(temporal_layers=True, **options)
