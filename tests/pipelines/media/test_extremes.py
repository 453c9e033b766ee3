"""Very large pictures and very long pauses, in the files that lqv writes."""

from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from bitstream.errors import LqvError
from codec.frame import Colour, Frame, VideoFormat
from codec.video_format import SRGB
from pipelines import read_video, write_video
from pipelines.extras import Chapter, Extras
from pipelines.tracks import Audio
from tests.pipelines.recordings import Sound, beeps, duration, record, shown
from tests.pipelines.samples import make_film, noise, pictures

FINE = VideoFormat(64, 64, time_base=Fraction(1, 10**6))
HDR = replace(FINE, bit_depth=10, colour=Colour(False, 9, 9, 16))
HOUR = 3600


def flat(format):
    return [Frame(tuple(np.full(s, 77, format.dtype) for s in format.plane_shapes), format)]


def pausing(format, before, seconds):
    """Twelve frames at 25 a second, with a pause before one of them."""
    times = [Fraction(n, 25) + seconds * (n >= before) for n in range(12)]
    return noise(12, format, [int(time / format.time_base) for time in times])


@pytest.mark.parametrize(
    "format",
    [
        VideoFormat(6144, 3456),
        VideoFormat(3840, 2160, "rgb", 16, colour=SRGB, alpha=True),
        VideoFormat(16400, 16, pixel_aspect=Fraction(2)),
    ],
    ids=["21 megapixels", "deep RGBA", "too wide for x264"],
)
def test_a_large_picture_fits_an_mkv(tmp_path, format):
    write_video(flat(format), tmp_path / "a.mkv")
    assert pictures(read_video(tmp_path / "a.mkv", exact=True)) == pictures(flat(format))


def test_a_side_too_long_for_mp4_is_named(tmp_path):
    with pytest.raises(LqvError, match="at most 16384 pixels a side"):
        write_video(flat(VideoFormat(16400, 16)), tmp_path / "a.mp4")


@pytest.mark.parametrize(
    ("name", "format", "before", "seconds"),
    [
        ("a.mp4", FINE, 6, 3000),
        ("a.mov", FINE, 1, 40 * HOUR),
        ("a.mp4", FINE, 11, 1000 * HOUR),
        ("a.mp4", replace(FINE, time_base=Fraction(1, 25)), 6, 100 * HOUR),
        ("a.mp4", HDR, 6, 3000),
        ("a.webm", HDR, 6, 3000),
    ],
)
def test_frames_and_chapters_keep_their_times_across_a_pause(
    tmp_path, name, format, before, seconds
):
    frames = pausing(format, before, seconds)
    starts = (Fraction(0), frames[-1].time)
    extras = Extras(chapters=[Chapter(start, Fraction(0), "x") for start in starts])
    write_video(frames, tmp_path / name, extras=extras)
    assert [each.pts * each.time_base for each in shown(tmp_path / name)] == [
        frame.time for frame in frames
    ]
    with av.open(tmp_path / name) as file:
        found = [each["start"] * each["time_base"] for each in file.chapters()]
    assert found == pytest.approx(starts, abs=0.01)


def test_a_long_last_frame_lasts(tmp_path):
    *frames, last = pausing(FINE, 0, 0)
    write_video([*frames, replace(last, duration=Fraction(5 * HOUR))], tmp_path / "a.mp4")
    assert duration(tmp_path / "a.mp4") == pytest.approx(5 * HOUR + 0.44, abs=0.01)


def write_paused_recording(path, seconds, codec):
    """The sound's beep comes once before the pause and once after it."""
    with read_video(record(path.with_name("in.mkv"), 1, Sound(codec)), audio=True) as video:
        frames, audio = list(video), Audio()
        audio.add_track(track := video.audio.tracks[0])
        packets = list(video.audio.take(float("inf")))
    for shift in (0, seconds):
        for packet in packets:
            audio.put(replace(packet, pts=packet.pts + int(shift / track.time_base)))
    later = (replace(f, pts=f.pts + int(seconds / f.format.time_base)) for f in frames)
    write_video([*frames, *later], path, audio=audio)


@pytest.mark.parametrize("codec", ["aac", "libopus"])
def test_sound_keeps_its_place_after_a_pause(tmp_path, codec):
    write_paused_recording(tmp_path / "a.mov", 10 * HOUR, codec)
    assert beeps(tmp_path / "a.mov") == pytest.approx([0.4, 10 * HOUR + 0.4], abs=0.03)


def test_a_pause_that_the_file_cannot_hold_is_named(tmp_path, caplog):
    with pytest.raises(LqvError, match=r"audio track pauses for 13\.0 hours"):
        write_paused_recording(tmp_path / "a.mp4", 13 * HOUR, "aac")
    with pytest.raises(LqvError, match=r"video pauses for 10000\.0 hours"):
        write_video(pausing(FINE, 6, 10_000 * HOUR), tmp_path / "a.mp4")
    assert not (tmp_path / "a.mp4").exists()
    write_video(pausing(FINE, 6, HOUR), tmp_path / "a.gif")
    assert "a pause of 11 minutes" in caplog.text


def test_subtitles_keep_their_times_across_a_pause(tmp_path):
    film = make_film(tmp_path / "in.mkv", cues=[(0.2, 0.5, "a"), (2 * HOUR, 1, "b")])
    with read_video(film, extras=True) as video:
        *frames, last = video
        frames.append(replace(last, pts=int(3 * HOUR / last.format.time_base)))
        write_video(frames, tmp_path / "a.mp4", extras=video.extras)
    with av.open(tmp_path / "a.mp4") as file:
        cues = [each for each in file.demux(subtitles=0) if each.size > 2]
        assert [cue.pts * cue.time_base for cue in cues] == [Fraction(1, 5), 2 * HOUR]
