import io
from fractions import Fraction

import numpy as np
import pytest

from codec import Frame, VideoFormat
from pipelines import read_lqv, read_video, write_lqv, write_video
from pipelines.media.reading import decoding
from tests.pipelines.recordings import (
    MOVIES,
    Sound,
    beeps,
    duration,
    flashes,
    record,
    shown,
    sound_span,
    through,
)
from tests.pipelines.samples import Stored, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("in_folder")
CUT = "--start 0.32 --duration 0:00.5"


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("when", ["encoding", "decoding"])
@pytest.mark.parametrize(
    "source", ["a.mp4 aac", "a.mkv flac", "a.mkv libopus", "a.ts ac3", "a.mov pcm_s16le"]
)
def test_the_sound_is_cut_with_the_pictures(source, when, suffix):
    name, codec = source.split()
    result = through(record(name, 2, Sound(codec), codec="mpeg4"), suffix, **{when: CUT})
    assert (len(shown(result)), shown(result)[0].time) == (13, 0)
    assert flashes(result) == pytest.approx([0.08], abs=0.002) == beeps(result)
    assert sound_span(result)[0] == pytest.approx(0, abs=0.002)
    # A decoder may give all of an MP4's last packet, but the file says where to stop.
    end = duration(result) if suffix in ("mp4", "mov") else sound_span(result)[1]
    assert end == pytest.approx(0.5, abs=0.002)


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.avi", "a.h264"])
@pytest.mark.parametrize("options", ["", "open-gop=1", "intra-refresh=1"])
def test_a_start_gives_the_frames_of_a_whole_reading(name, options):
    record(name, 3, codec="libx264", tuning={"x264-params": options})
    whole = pictures(read_video(name))
    for number in (1, 9, 29, 30, 58, 74):
        with read_video(name, start=number / 25) as video:
            frames = list(video)
        assert (pictures(frames), frames[0].time, video.damage) == (whole[number:], 0, [])


def test_what_lies_well_before_the_start_is_not_decoded(monkeypatch):
    packets, decode = [], decoding.Pictures._decode
    monkeypatch.setattr(
        decoding.Pictures, "_decode", lambda s, p: packets.append(p) or decode(s, p)
    )
    assert len(list(read_video(record("a.mkv", 8), start=7.6))) == 10
    assert len(packets) < 50


@pytest.mark.parametrize("read", [read_lqv, read_video])
def test_a_cut_within_a_rest_begins_and_ends_with_the_resting_picture(read):
    frames = noise(3, VideoFormat(4, 4, time_base=Fraction(1, 1000)), [0, 10_000, 20_000])
    first, second = read(io.BytesIO(lqv_bytes(frames | Stored())), start=4, duration=9)
    assert pictures([first, second]) == pictures(frames[:2])
    assert (second.time - first.time, second.duration) == (6, 3)


def test_a_duration_of_whole_frames_gives_just_those():
    write_video(noise(60, VideoFormat(4, 4, time_base=Fraction(1, 30))), "a.mkv")
    for count in (1, 7, 10, 30, 31):
        frames = list(read_video("a.mkv", duration=count / 30))
        assert len(frames) == count


@pytest.mark.parametrize("when", ["encoding", "decoding"])
@pytest.mark.parametrize(("rate", "count"), [(5, 10), (10, 20), (12.5, 25), (25, 50), (60, 50)])
def test_dropping_frames_keeps_the_length_and_the_sound(when, rate, count):
    result = through(
        record("a.mp4", 2, Sound(), codec="mpeg4"), "mp4", **{when: f"--max-fps {rate}"}
    )
    assert [each.time for each in shown(result)] == pytest.approx(np.arange(count) * 2 / count)
    assert flashes(result) == pytest.approx([0.4], abs=0.002) == beeps(result)
    assert duration(result) == pytest.approx(2, abs=0.01)


def test_dropping_frames_keeps_the_picture_that_rests():
    frames = noise(5, VideoFormat(4, 4), [0, 1, 2, 90, 91])
    write_lqv(frames | Stored(), "a.lqv")
    kept = list(read_video("a.lqv", max_fps=5))
    assert pictures(kept) == pictures(frames[n] for n in (0, 2, 3))
    assert [frame.time * 5 for frame in kept] == [0, 1, 15]


@pytest.mark.parametrize("order", ["top-first", "bottom-first"])
@pytest.mark.parametrize("name", ["a.y4m", "a.mkv"])
def test_deinterlacing_shows_the_first_field_and_comes_before_scaling(order, name):
    format, frames = VideoFormat(32, 32, "gray", field_order=order), []
    for number in range(4):
        luma = np.zeros((32, 32), np.uint8)
        for field in (0, 1):
            left = 2 + 6 * number + 3 * field
            luma[field ^ (order == "bottom-first") :: 2, left : left + 3] = 200
        frames.append(Frame((luma,), format, number))
    write_video(frames, name)
    whole = list(read_video(name, deinterlace=True))
    assert [(f.format.field_order, round(f.time * 30)) for f in whole] == [
        ("progressive", n) for n in range(4)
    ]
    assert (whole[2].planes[0][4:-4, 14:20] > 100).tolist() == [[True] * 3 + [False] * 3] * 24
    halved = list(read_video(name, deinterlace=True, size=(32, 16)))[2].planes[0]
    assert (halved[4:-4, 14:20] > 100).tolist() == [[True] * 3 + [False] * 3] * 8
