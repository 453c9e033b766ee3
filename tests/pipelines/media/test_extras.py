import io
import json
from fractions import Fraction
from pathlib import Path

import av
import pytest

from pipelines import read_lqv, read_video, write_lqv, write_video
from pipelines.media.carried.descriptions import codec_name
from pipelines.media.writing.movie_kinds import KINDS
from tests.pipelines.recordings import MOVIES, duration, join, lqv, through
from tests.pipelines.samples import CUES, FONT, TAGS, Stored, make_film, noise

pytestmark = pytest.mark.usefixtures("in_folder")


def cues(path, track=0):
    with av.open(path) as file:
        stream = file.streams.subtitles[track]
        return [
            (float(each.pts * each.time_base), float(each.duration * each.time_base), text)
            for each in file.demux(stream)
            for part in (stream.codec_context.decode2(each) or () if each.size else ())
            if (text := part.dialogue.decode())
        ]


def chapters(path):
    with av.open(path) as file:
        return [
            (
                *(float(each[at] * each["time_base"]) for at in ("start", "end")),
                each["metadata"]["title"],
            )
            for each in file.chapters()
        ]


def tags(path):
    with av.open(path) as file:
        return {name.lower(): value for name, value in file.metadata.items()}


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("source", ["a.mkv ass", "a.mkv subrip", "a.mkv webvtt", "a.mp4 mov_text"])
def test_subtitles_chapters_and_tags_reach_every_movie(source, suffix, caplog):
    result = through(make_film(*source.split()), suffix)
    assert cues(result) == CUES
    assert chapters(result) == [(0, 1, "One"), (1, 2, "Zwölf")]
    found = tags(result)
    assert [found[name] for name in ("title", "creation_time")] == [
        TAGS["title"],
        TAGS["creation_time"],
    ]
    assert found["location"].startswith("+48.8577+002.2950")
    with av.open(result) as file:
        assert file.streams.subtitles[0].language == "fra"
    has_font = source.startswith("a.mkv")
    assert ("cannot hold attachments" in caplog.text) == (has_font and suffix != "mkv")
    assert "dropping" not in caplog.text


def test_matroska_gets_subtitles_and_fonts_untouched():
    def contents(path):
        with av.open(path) as file:
            (font,), (track,) = file.streams.attachments, file.streams.subtitles
            header = codec_name(track), track.codec_context.extradata, track.disposition
            return font.name, font.mimetype, font.data, header, list(map(bytes, file.demux(track)))

    assert contents(through(source := make_film("a.mkv"), "mkv")) == contents(source)
    assert contents(source)[2] == FONT


@pytest.mark.parametrize("suffix", ["mp4", "mov"])
def test_the_tags_that_are_not_named_as_lost_are_there(suffix, caplog):
    every = dict.fromkeys(KINDS[".mp4"].tags | KINDS[".mov"].tags | {"mood"}, "7") | TAGS
    with read_video(make_film("a.mkv"), extras=True) as video:
        video.extras.tags.update(every)
        write_video(video, f"b.{suffix}", extras=video.extras)
    assert every.keys() & tags(f"b.{suffix}").keys() == KINDS[f".{suffix}"].tags
    assert "or the tags" in caplog.text


def test_a_phones_place_and_date_get_their_usual_names():
    own = {
        "com.apple.quicktime.location.ISO6709": "+01.0+002.0/",
        "com.apple.quicktime.creationdate": "2020",
    }
    make_film("a.mov", "mov_text", tags=own, options={"movflags": "use_metadata_tags"})
    assert read_video("a.mov", extras=True).extras.tags == {
        "location": "+01.0+002.0/",
        "date": "2020",
    }


@pytest.mark.parametrize("when", ["encoding", "decoding"])
def test_no_metadata_leaves_out_only_the_tags(when):
    result = through(make_film("a.mkv"), "mkv", **{when: "--no-metadata"})
    assert tags(result).keys() == {"encoder"}
    assert (cues(result), len(chapters(result))) == (CUES, 2)
    assert (b"+48.8577" in Path("stored.lqv").read_bytes()) == (when == "decoding")


@pytest.mark.parametrize("suffix", ["mkv", "mp4"])
@pytest.mark.parametrize("when", ["encoding", "decoding"])
def test_a_cut_takes_cues_and_chapters_with_it(when, suffix):
    result = through(make_film("a.mkv"), suffix, **{when: "--start 0.9 --duration 0.6"})
    assert cues(result) == [(0, 0.2, CUES[0][2]), (0.4, 0.2, CUES[1][2])]
    assert chapters(result) == [(0, 0.1, "One"), (0.1, 0.6, "Zwölf")]
    assert duration(result) == 0.6


def test_chapters_do_not_outlast_a_frame_limit():
    result = through(make_film("a.mkv"), "mp4", "--frames 1")
    assert (chapters(result), duration(result)) == ([(0, 0.1, "One")], 0.1)


def test_cues_that_overlap_are_shown_together_where_there_is_room_for_one():
    result = through(make_film("a.mkv", cues=[(0, 1, "a"), (0, 0.3, "b"), (0.5, 1, "c")]), "mp4")
    assert cues(result) == [(0, 0.3, "a\nb"), (0.3, 0.2, "a"), (0.5, 0.5, "a\nc"), (1, 0.5, "c")]


def test_a_broadcasts_picture_subtitles_follow_its_clock_and_are_named_where_lost(caplog):
    page = bytes([0x0F, 0x10, 0, 1, 0, 2, 5, 0x08, 0x0F, 0x80, 0, 1, 0, 0])
    with av.open("a.ts", "w") as file:
        video = file.add_stream("mpeg2video", 25, width=16, height=16)
        track = file.add_stream("dvbsub", time_base=Fraction(1, 25))
        for number in range(75):
            picture = av.VideoFrame.from_ndarray(noise(1)[0].planes[0], "gray")
            picture.pts = 9000 + number
            file.mux(video.encode(picture))
            if number in (5, 60):
                cue = av.Packet(page)
                cue.stream, cue.time_base, cue.pts, cue.dts = (
                    track,
                    Fraction(1, 25),
                    *[picture.pts] * 2,
                )
                file.mux(cue)
        file.mux(video.encode(None))
    with av.open(through(join("all.ts", Path("a.ts"), Path("a.ts")), "mkv")) as file:
        found = [(each.pts, bytes(each)) for each in file.demux(subtitles=0) if each.size]
    assert found == [(pts, page) for pts in (200, 2400, 3200, 5400)]
    through("a.ts", "mp4")
    assert ".mp4 cannot hold dvb_subtitle subtitles; .mkv can" in caplog.text


@pytest.mark.parametrize("suffix", ["y4m", "gif", "png"])
def test_what_an_output_cannot_hold_is_named(suffix, caplog):
    through(make_film("a.mkv"), suffix, decoding="--frames 1")
    assert f".{suffix} cannot hold subtitles or attachments or chapters or tags" in caplog.text


def test_a_reader_that_was_not_asked_for_extras_names_them(caplog):
    assert read_video(make_film("a.mkv")).extras is None
    assert "dropping subtitles, attachments, chapters" in caplog.text


@pytest.mark.parametrize("source", ["a.mkv", "a.lqv"])
def test_retiming_drops_what_it_would_upset_with_one_word(source, caplog):
    assert lqv(f"encode {make_film('a.mkv')} --pipeline stored:keyint=2") == 0
    with av.open(through(source, "mkv", "--fps 5")) as file:
        assert (file.streams.subtitles, file.chapters(), file.metadata["title"]) == (
            (),
            [],
            "Picnic",
        )
    assert caplog.text.count("dropping subtitles and chapters") == 1


def test_info_lists_the_extras_and_the_rates_leave_them_out(capsys):
    make_film("a.mkv", tags={"title": "a\x1b[2J\nb"})
    assert lqv("encode a.mkv --pipeline stored") == 0
    capsys.readouterr()
    assert lqv("info a.lqv --json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["subtitles"], facts["attachments"]) == (["ass"], ["font.ttf"])
    assert facts["video_kbps"] == 8 * (facts["bytes"] - facts["extras_bytes"]) / 2000
    assert facts["extras_bytes"] > len(FONT)
    assert lqv("info a.lqv") == 0
    assert "chapter   1.000 s Zwölf\ntag       title: a [2J b\n" in capsys.readouterr().out


def test_extras_go_from_one_lqv_file_to_the_next():
    with read_video(make_film("a.mkv"), extras=True) as video:
        write_lqv(video | Stored(keyint=3), first := io.BytesIO(), extras=video.extras)
    with read_lqv(first.getvalue(), extras=True) as video:
        write_lqv(video | Stored(keyint=3), second := io.BytesIO(), extras=video.extras)
    assert first.getvalue() == second.getvalue()
