from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
from PIL import Image

from codec import Hybrid, VideoFormat
from pipelines import read_lqv, read_video, write_lqv, write_video
from tests.pipelines.recordings import (
    MOVIES,
    Sound,
    beeps,
    duration,
    flashes,
    join,
    lqv,
    record,
    shown,
    sound_codec,
    sound_span,
    through,
)
from tests.pipelines.samples import Stored, noise

pytestmark = pytest.mark.usefixtures("in_folder")


def near(expected, seconds=0.003):
    return pytest.approx(expected, abs=seconds)


@pytest.mark.parametrize("name", ["a.ts", "a.mpg"])
@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
def test_a_broadcast_starts_at_zero(name, suffix):
    result = through(record(name, 1, Sound("mp2"), clock=50_000), suffix)
    assert (shown(result)[0].time, duration(result)) == (0, near(1, 0.04))
    assert flashes(result) == near([0.4]) == beeps(result)


def test_sound_that_leads_a_broadcast_is_kept():
    result = through(record("a.ts", 1, Sound("mp2", begin=-0.5), clock=900), "mkv")
    assert (sound_span(result)[0], shown(result)[0].time) == near((0, 0.5), 0.02)
    assert beeps(result) == near(flashes(result))


@pytest.mark.parametrize(
    ("clocks", "codec", "sound"),
    [
        ((0, 0, 0, 0), "libx264", Sound("aac", end=0.7)),
        ((9000, 5, 70_000, 600), "libx264", Sound("aac", "stereo", 44100)),
        ((0, 0, 0, 0), "mpeg2video", Sound("ac3", begin=0.2)),
        ((9000, 5, 70_000, 600), "mpeg2video", Sound("mp2", end=0.7)),
        ((3, 90, 200, 300), "mpeg2video", Sound("eac3", end=0.7)),
        ((3, 90, 200, 300), "mpeg2video", Sound("libmp3lame", rate=44100, end=0.7)),
    ],
)
def test_joined_recordings_run_on_and_stay_in_step(clocks, codec, sound):
    parts = [record(f"{n}.ts", 1, sound, clock=at, codec=codec) for n, at in enumerate(clocks)]
    for suffix in ("mkv", "mp4"):
        result = through(join("all.ts", *parts), suffix)
        assert flashes(result) == near([0.4, 1.4, 2.4, 3.4])
        assert beeps(result) == near(flashes(result))
        assert beeps(result, counting=True) == near(flashes(result), 0.02)
    assert sound_codec("result.mkv") == sound_codec(parts[0])


def test_the_picture_waits_at_a_join_for_sound_that_outlasts_it():
    part = record("a.ts", 1, Sound("mp2", end=1.5))
    result = through(join("all.ts", part, part), "mkv")
    assert flashes(result) == near([0.4, 1.9], 0.03)
    assert beeps(result) == near(flashes(result))


def test_sound_finds_its_place_after_a_recording_without_any():
    loud, silent = record("a.ts", 3, Sound("mp2")), record("b.ts", 3, clock=700)
    result = through(join("all.ts", loud, silent, loud), "mkv")
    assert beeps(result) == near([0.4, 6.4]) == flashes(result)[::2]


def test_a_short_dropout_keeps_its_length():
    parts = (record(f"{at}.ts", 1, Sound("mp2"), clock=at) for at in (10, 15))
    result = through(join("all.ts", *parts), "mp4")
    assert flashes(result) == near([0.4, 5.4]) == beeps(result)


@pytest.mark.parametrize("kind", ["video", "audio"])
@pytest.mark.parametrize("error", [1000, 0.6])
def test_one_false_timestamp_leaves_the_tracks_in_step(kind, error):
    options = {"pes_payload_size": "0"}
    parts = (record(f"{n}.ts", 5, Sound("mp2"), clock=9 + 5 * n, options=options) for n in (0, 1))
    data = bytearray(b"".join(part.read_bytes() for part in parts))
    opening = b"\0\0\1" + (b"\xe0" if kind == "video" else b"\xc0")
    at = [n for n in range(len(data)) if data[n : n + 4] == opening][60]
    for field in range(at + 9, at + 9 + data[at + 8], 5):
        middle = int.from_bytes(data[field + 1 : field + 3]) + 2 * round(error * 90_000 / 32768)
        data[field + 1 : field + 3] = middle.to_bytes(2)
    Path("false.ts").write_bytes(data)
    result = through("false.ts", "mkv")
    assert flashes(result) == near([0.4, 5.4], 0.2)
    assert beeps(result) == near(flashes(result))


@pytest.mark.parametrize("codec", ["mpeg2video", "libx264"])
def test_tuning_in_between_key_frames_is_no_damage(codec):
    data = record("a.ts", 2, clock=80, codec=codec).read_bytes()
    Path("b.ts").write_bytes(data[188 * 8 :])
    result = shown(through("b.ts", "mkv"))
    assert 30 <= len(result) < 50
    assert result[0].time == 0


def test_joined_matroska_files_share_a_clock_too():
    part = record("a.mkv", 1, Sound("mp2", end=0.7), options={"live": "1"}).read_bytes()
    Path("all.mkv").write_bytes(part + part[part.index(bytes.fromhex("1f43b675")) :])
    result = through("all.mkv", "mkv")
    assert flashes(result)[1] - flashes(result)[0] == near(1)
    assert beeps(result) == near(flashes(result))


def store_on_its_own_clock(source, start, jump):
    """As lqv 1.0 stored a broadcast: here with a jump after its first second."""
    with read_video(source, audio=True) as video:
        video.audio.move(Fraction(start))
        video.audio.move(Fraction(jump), since=start + 1)
        frames = [replace(f, pts=f.pts + 90_000 * (start + jump * (f.time >= 1))) for f in video]
        write_lqv(frames | Stored(keyint=8), "old.lqv", audio=video.audio)


@pytest.mark.parametrize(("start", "jump"), [(50_000, 0), (1, 0), (700, 3600)])
def test_a_broadcast_stored_on_its_own_clock_is_exported_from_zero(start, jump):
    part = record("a.ts", 1, Sound("mp2"))
    store_on_its_own_clock(join("all.ts", part, part), start, jump)
    assert next(read_lqv("old.lqv")).time == start
    assert lqv("decode old.lqv b.mp4") == lqv("decode old.lqv c.mkv --duration 1.6") == 0
    assert (duration("b.mp4"), duration("c.mkv")) == near((2, 1.6), 0.03)
    assert flashes("b.mp4") == near([0.4, 1.4]) == beeps("b.mp4")
    assert beeps("c.mkv") == near([0.4, 1.4])


@pytest.mark.parametrize("times", [[1400, 1440, 61_000], [0, 40, 61_000]])
def test_a_late_start_and_a_long_rest_are_no_jumps_outside_a_broadcast(times):
    write_lqv(noise(3, VideoFormat(8, 8, time_base=Fraction(1, 1000)), times) | Stored(), "a.lqv")
    assert lqv("decode a.lqv b.mkv") == 0
    assert [round(1000 * each.time) for each in shown("b.mkv")] == times


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("codec", ["aac", "alac", "ac3"])
def test_what_an_edit_list_cuts_from_the_sound_stays_cut(codec, suffix):
    options = {"avoid_negative_ts": "disabled"}
    source = record("a.mp4", 2, Sound(codec, begin=-0.7), codec="mpeg4", options=options)
    result = through(source, suffix)
    assert sound_span(result) == near((0, 2), 0.03)
    assert (sound_span(result)[0], *beeps(result)) == near((0, 0.4))


def animation(name, pauses):
    first, *rest = (Image.new("RGB", (16, 16), (30 * n, 0, 0)) for n in range(len(pauses)))
    first.save(name, save_all=True, append_images=rest, duration=pauses)
    return name


@pytest.mark.parametrize("suffix", [*MOVIES, "gif"])
@pytest.mark.parametrize("pauses", [[100, 100, 3000], [100] * 5 + [2000, 100], [500, 500, 40]])
def test_the_last_frame_keeps_its_duration(suffix, pauses):
    result = through(animation("a.gif", pauses), suffix)
    assert (len(shown(result)), duration(result)) == (len(pauses), near(sum(pauses) / 1000))


def test_the_last_duration_goes_through_the_hybrid_and_is_counted(capsys):
    write_lqv(read_video(animation("a.gif", [100] * 4 + [3000])) | Hybrid(preset="fast"), "a.lqv")
    assert [frame.duration for frame in read_lqv("a.lqv")] == [None] * 4 + [3]
    assert lqv("info a.lqv") == 0
    assert "3.400 s" in capsys.readouterr().out
    write_video(read_lqv("a.lqv"), "b.mkv")
    assert duration("b.mkv") == 3.4
