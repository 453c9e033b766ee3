import io
from dataclasses import replace

import av
import pytest

from bitstream.errors import FormatError
from pipelines import read_video, write_video
from pipelines.media.carried.speakers import layout_for
from tests.pipelines.recordings import (
    MOVIES,
    Sound,
    beeps,
    heard,
    join,
    record,
    sound_codec,
    sound_span,
    through,
    tone_of,
    tones,
)
from tests.pipelines.samples import Pipe

pytestmark = pytest.mark.usefixtures("in_folder")


def own_tones(path, start, end):
    """The speakers that play, each of which must play what is its own."""
    found = tones(path, start, end)
    assert found == {speaker: tone_of(speaker) for speaker in found}
    return len(found)


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("rate", [48000, 32000])
def test_latm_keeps_its_rate_and_its_time(suffix, rate):
    sound = Sound("aac", "stereo", rate)
    result = through(record("a.ts", 1, sound, options={"mpegts_flags": "latm"}), suffix)
    assert sound_codec("a.ts") == "aac_latm"
    assert heard(result)[2] == (48000 if suffix == "webm" else rate)
    assert beeps(result) == pytest.approx([0.4], abs=0.003)


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize(
    ("codec", "first", "second"),
    [
        ("aac", ("stereo", 48000), ("5.1", 48000)),
        ("aac", ("5.1", 44100), ("mono", 48000)),
        ("ac3", ("stereo", 48000), ("5.1(side)", 48000)),
        ("mp2", ("stereo", 32000), ("stereo", 48000)),
    ],
)
def test_a_change_of_layout_or_rate_loses_no_speaker(suffix, codec, first, second):
    parts = (
        record(f"{n}.ts", 1, Sound(codec, *x, tones=True)) for n, x in enumerate((first, second))
    )
    result = through(join("all.ts", *parts), suffix)
    assert sound_span(result) == pytest.approx((0, 2), abs=0.06)
    for start, (layout, _) in enumerate((first, second)):
        assert own_tones(result, start + 0.2, start + 0.8) == av.AudioLayout(layout).nb_channels


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("layout", ["quad", "4.0", "3.0", "2.1", "5.0(side)", "5.1"])
def test_each_channel_comes_from_its_own_speaker(suffix, layout):
    source = record("a.mov", 0.4, Sound("pcm_s16be", layout, tones=True), codec="mpeg4")
    result, speakers = through(source, suffix), av.AudioLayout(layout).nb_channels
    if (suffix, layout) == ("mkv", "5.1"):  # Which is what six channels are taken for.
        assert sound_codec(result) == "pcm_s16be"
    elif (suffix, layout) == ("webm", "4.0"):
        assert tones(result, 0.1, 0.3).items() >= {"BL": 1860, "BR": 1860, "FC": 960}.items()
    else:
        assert own_tones(result, 0.1, 0.3) == speakers


def test_a_back_centre_stays_apart_from_the_sides(caplog):
    source = record("a.mov", 0.4, Sound("pcm_s16be", "6.1", tones=True), codec="mpeg4")
    found = tones(through(source, "webm"), 0.1, 0.3)
    assert [found[name] for name in ("BL", "BR", "SL", "SR")] == [1860, 1860, 1260, 1560]
    assert "mixed down" not in caplog.text


@pytest.mark.parametrize("layout", ["hexagonal", "7.1(wide)"])
def test_channels_that_must_share_a_speaker_are_named_as_mixed_down(layout, caplog):
    through(record("a.mov", 0.2, Sound("pcm_s16be", layout), codec="mpeg4"), "webm")
    assert "mixed down" in caplog.text


def test_a_layout_that_no_encoder_has_is_mixed_down_to_the_widest():
    assert [layout_for(codec, ["7.1.4"]) for codec in ("aac", "flac", "libopus")] == ["7.1"] * 3


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
@pytest.mark.parametrize("sound", ["ac3 5.1(side) 48000", "aac mono 44100", "mp2 stereo 32000"])
def test_a_track_that_starts_late_is_whole(suffix, sound):
    codec, layout, rate = sound.split()
    result = through(record("a.ts", 13, Sound(codec, layout, int(rate), 12, tones=True)), suffix)
    assert sound_span(result) == pytest.approx((12, 13), abs=0.04)
    assert own_tones(result, 12.2, 12.8) == av.AudioLayout(layout).nb_channels
    assert heard(result)[2] == int(rate)
    assert sound_codec(result) == ("mp3" if (suffix, codec) == ("mp4", "mp2") else codec)


def test_a_late_track_needs_no_seeking():
    data = record("a.ts", 13, Sound("ac3", begin=12)).read_bytes()
    with read_video(io.BufferedReader(Pipe(data, 4096)), audio=True) as video:
        write_video(video, "b.mkv", audio=video.audio)
    assert sound_span("b.mkv") == pytest.approx((12, 13), abs=0.04)


def test_a_track_that_never_starts_is_left_out_with_a_word(caplog):
    record("a.ts", 13, Sound("ac3", begin=12))
    with av.open(through("a.ts", "mp4", "--duration 1")) as file:
        assert not file.streams.audio
    assert "has no sound" in caplog.text


def test_a_track_that_a_later_recording_adds_is_kept_or_named(caplog):
    silent, loud = record("a.ts", 8), record("b.ts", 1, Sound("aac"))
    assert beeps(through(join("all.ts", silent, loud), "mkv")) == pytest.approx([8.4], abs=0.003)
    through(join("all.ts", silent, silent, loud, *[silent] * 9), "y4m")
    assert "dropping audio that the recording announces only in its middle" in caplog.text


@pytest.mark.parametrize("kept", [0, 30, 60, 200])
def test_a_track_whose_description_is_cut_is_named_as_the_cause(kept):
    with read_video(record("a.mkv", 1, Sound()), audio=True) as video:
        (track,) = video.audio.tracks
        video.audio.tracks[0] = replace(track, description=track.description[:kept])
        with pytest.raises(FormatError, match="description of the aac audio"):
            write_video(video, "b.mp4", audio=video.audio)
