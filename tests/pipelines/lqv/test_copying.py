"""Cutting, joining, and files that `cat` has joined."""

import json
import os
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest

from bitstream.errors import FormatError, SettingError
from codec import Hybrid, VideoFormat
from pipelines import cut, join, open_lqv, read_lqv, read_packets, read_video, write_lqv
from pipelines.cli import main
from pipelines.live.playback import Recording
from tests.conformance.digest import STREAMS
from tests.pipelines.samples import (
    Pipe,
    Stored,
    contents,
    lqv_bytes,
    make_film,
    make_movie,
    noise,
    pictures,
)

pytestmark = pytest.mark.usefixtures("in_folder")


def stored(movie, name):
    with read_video(movie, audio=True, extras=True) as video:
        write_lqv(video | Stored(8, 4), name, audio=video.audio, extras=video.extras)
    return name


def parts_of(name):
    """Frames, sound, cues and chapters."""
    with read_lqv(name, audio=True, extras=True, strict=True) as video:
        frames = contents(video)
        beside = [
            [(p.pts * tracks.tracks[p.track].time_base, p.data) for p in tracks.take()]
            for tracks in (video.audio, video.extras.subtitles)
        ]
        return frames, *beside, [(c.start, c.duration, c.title) for c in video.extras.chapters]


def beeps(name):
    """When the sound of `make_movie` sets in, counting samples as a player does."""
    assert main(["decode", name, "heard.mp4", "--force"]) == 0
    with av.open("heard.mp4") as file:
        samples = np.concatenate([frame.to_ndarray()[0] for frame in file.decode(audio=0)])
    loud = np.flatnonzero(abs(samples) > 0.3)
    return loud[np.diff(loud, prepend=-9999) > 4800] / 48000


@pytest.mark.parametrize("start", [0, 0.7, 0.8, 1.25, 2.6])
@pytest.mark.parametrize("duration", [0.1, 0.45, 1, None])
def test_a_cut_has_what_was_asked_for_and_no_more_than_that_needs(start, duration):
    frames = noise(27, VideoFormat(2, 2, frame_rate=Fraction(10), time_base=Fraction(1, 10)))
    copied = cut(Pipe(lqv_bytes(frames | Stored(8, 4))), "a.lqv", start=start, duration=duration)
    first, wanted = int(start * 10) // 8 * 8, round(10 * (start + (duration or 9)), 6)
    end = next((n for n in range(27) if n >= wanted and n % 8 in (0, 1, 5)), 27)
    found = list(read_lqv("a.lqv", strict=True))
    assert pictures(found) == pictures(frames[first:end])
    assert [frame.pts for frame in found] == list(range(end - first))
    assert (copied.start * 10, copied.duration * 10) == (first, end - first)
    assert (copied.frames, copied.size) == (end - first, Path("a.lqv").stat().st_size)


def test_the_hybrid_decodes_a_cut_within_a_group(request):
    with read_video(request.config.rootpath / "testclips/realshort.mp4", size="64x48") as video:
        write_lqv(video | Hybrid(preset="fast", keyint=16, pyramid=4), "a.lqv")
    assert cut("a.lqv", "b.lqv", start=0.6, duration=0.1).frames < 16
    found = pictures(read_lqv("b.lqv", strict=True))
    assert found == pictures(read_lqv("a.lqv"))[16 : 16 + len(found)]


@pytest.mark.parametrize("movie", ["a.mp4", "a.mkv"])
def test_what_is_cut_and_joined_is_as_it_was(movie, capsys):
    stored(make_movie(movie, count=30, audio=["aac"]), "a.lqv")
    for name, flags in {"1": "--duration 0.8", "2": "--start 1 --duration 0.6"}.items():
        assert main(f"cut a.lqv {name}.lqv {flags}".split()) == 0
    assert "from the key frame at 0.800 s to 1.600 s" in capsys.readouterr().out
    assert main(["cut", "a.lqv", "3.lqv", "--start", "1.6"]) == 0
    assert main(["join", "[123].lqv", "--out", "b.lqv"]) == 0
    assert parts_of("b.lqv") == parts_of("a.lqv")


def test_cues_and_chapters_stay_in_step():
    stored(make_film("a.mkv"), "a.lqv")
    cut("a.lqv", "1.lqv", duration=0.8)
    cut("a.lqv", "2.lqv", start=0.9)
    _, _, cues, chapters = parts_of("2.lqv")
    assert [time for time, _ in cues] == [0, Fraction(1, 2)]
    assert chapters == [(0, Fraction(1, 5), "One"), (Fraction(1, 5), 1, "Zwölf")]
    join(["1.lqv", "2.lqv", "a.lqv"], "b.lqv")
    _, _, cues, chapters = parts_of("b.lqv")
    assert [float(time) for time, _ in cues] == [0.2, 0.8, 1.3, 2.2, 3.3]
    assert chapters == [(n, 1, title) for n, title in enumerate(["One", "Zwölf"] * 2)]
    assert len(read_lqv("b.lqv", extras=True).extras.attachments) == 1


@pytest.mark.parametrize("by_cat", [False, True])
def test_sound_does_not_drift_over_many_joins(by_cat):
    stored(make_movie("a.mp4", audio=["aac"]), "a.lqv")
    if by_cat:
        Path("b.lqv").write_bytes(Path("a.lqv").read_bytes() * 12)
    else:
        join(["a.lqv"] * 12, "b.lqv")
    assert beeps("b.lqv") == pytest.approx(np.arange(12) + 0.5, abs=0.025)


def test_other_frame_rates_are_joined_exactly():
    formats = [VideoFormat(2, 2, frame_rate=r, time_base=1 / r) for r in map(Fraction, (25, 30))]
    join([lqv_bytes(noise(2, format) | Stored()) for format in formats], "a.lqv")
    assert [frame.time * 150 for frame in read_lqv("a.lqv")] == [0, 6, 12, 17]


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        ({"audio": ["mp2"]}, "has mp2 sound, not aac; --no-audio"),
        ({}, "has 0 tracks of sound, not 1"),
        ({"codec": "ffv1", "pixels": "yuv444p"}, "has samples in .*4:4:4"),
    ],
)
def test_files_that_do_not_fit_are_refused_with_the_reason(other, reason):
    stored(make_movie("a.mkv", audio=["aac"]), "a.lqv")
    stored(make_movie("b.mkv", **other), "b.lqv")
    with pytest.raises(FormatError, match=f"cannot join b.lqv to a.lqv: it {reason}"):
        join(["a.lqv", "b.lqv"], "c.lqv")
    assert not Path("c.lqv").exists()


def test_wrong_calls_lose_nothing():
    Path("a.lqv").write_bytes(data := lqv_bytes(noise(9) | Stored()))
    for call, message in [
        (lambda: cut("a.lqv", "a.lqv", overwrite=True), "also an input"),
        (lambda: join(["a.lqv"], "a.lqv", overwrite=True), "also an input"),
        (lambda: cut("a.lqv", "b.lqv", start=0.3), "ends before 0.3 s"),
        (lambda: join("a.lqv", "b.lqv"), "a list"),
    ]:
        with pytest.raises(SettingError, match=message):
            call()
    assert [path.read_bytes() for path in Path().iterdir()] == [data]


def test_damage_is_passed_on_as_status_3():
    Path("a.lqv").write_bytes(lqv_bytes(noise(20) | Stored(8))[:-99])
    assert main(["cut", "a.lqv", "b.lqv", "--duration", "0.1"]) == 0
    assert main(["cut", "a.lqv", "c.lqv", "--start", "0.3"]) == 3
    assert main(["join", "a.lqv", "b.lqv", "--out", "d.lqv"]) == 3
    assert len(list(read_lqv("d.lqv", strict=True))) == 18 + 3


@pytest.mark.parametrize("keyint", [4, 250])
@pytest.mark.parametrize("tick", [Fraction(1, 30), Fraction(1, 15)])
def test_streams_in_a_row_are_one_video(keyint, tick, capsys):
    first = noise(9, times=range(5, 14))
    second = noise(10, VideoFormat(6, 4, frame_rate=1 / tick, time_base=tick), range(3, 13))
    data = b"".join(lqv_bytes(frames | Stored(keyint, 2)) for frames in (first, second, first))
    Path("a.lqv").write_bytes(data)
    times = [*range(5, 14), *(14 + n * tick * 30 for n in range(10))]
    times += [14 + 300 * tick + n for n in range(9)]
    whole = list(
        zip((Fraction(t, 30) for t in times), pictures(first + second + first), strict=True)
    )
    assert contents(read_lqv(Pipe(data), strict=True)) == whole
    assert contents(read_lqv(data, start=0.6)) == [each for each in whole if each[0] * 30 >= 23]
    with open_lqv(data, strict=True) as clip:
        assert contents(clip[n] for n in reversed(range(len(clip)))) == whole[::-1]
        assert [clip.index_at(time - whole[0][0]) for time, _ in whole] == list(range(28))
    played = Recording(Path("a.lqv"))
    assert played.times == times
    assert contents(shot.frame for shot in played.shots(times[19])) == whole[19:]
    assert main(["info", "a.lqv", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["frames"], facts["streams"], facts["bytes"]) == (28, 3, len(data))


def test_a_stream_that_cannot_follow_is_damage():
    rate = Fraction(25)
    first = lqv_bytes(noise(3) | Stored())
    other = lqv_bytes(noise(3, VideoFormat(6, 4, frame_rate=rate, time_base=1 / rate)) | Stored())
    keyed = lqv_bytes(noise(4) | Stored(2))
    for data, count in [(first + other, 3), (first + keyed[1:], 5), (first + first[:9], 3)]:
        video = read_lqv(Pipe(data))
        assert len(list(video)) == count and len(video.damage) == 1
    sounds = [stored(make_movie(f"{c}.mkv", audio=[c]), f"{c}.lqv") for c in ("aac", "mp2")]
    video = read_lqv(b"".join(Path(name).read_bytes() for name in sounds), audio=True)
    assert len(list(video)) == 20
    assert video.damage == ["a track is left out: stream 2 of the file has mp2 sound, not aac"]


def test_other_bytes_after_the_end_get_a_notice_on_a_pipe_too(caplog):
    assert len(list(read_lqv(Pipe(lqv_bytes(noise(3) | Stored()) + bytes(50)), strict=True))) == 3
    assert "ignoring what follows the end" in caplog.text


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot tell whether a pipe is silent")
def test_a_pipe_that_stays_open_after_the_end_is_given_up_with_a_notice(monkeypatch, caplog):
    monkeypatch.setattr("pipelines.lqv.demuxer.STALL_SECONDS", 0.05)
    data, (outlet, inlet) = (STREAMS / "hybrid-3-numbers.lqv").read_bytes(), os.pipe()
    with open(outlet, "rb") as reader, open(inlet, "wb", buffering=0) as writer:
        writer.write(2 * data)
        assert len(list(read_packets(reader))) == 2 * len(list(read_packets(data)))
    assert "its pipe stays open" in caplog.text
