"""Second readings: for a first pass, for sound without its frames, and in a forked child."""

import io
import os
import subprocess
import sys
from fractions import Fraction
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from bitstream.errors import SettingError
from codec import ConditionalMedian
from codec.stream import again, is_recorded
from pipelines import (
    from_arrays,
    open_lqv,
    read_lqv,
    read_packets,
    read_video,
    write_lqv,
    write_video,
)
from tests.pipelines.samples import Pipe, Stored, contents, make_film, make_movie, noise

pytestmark = pytest.mark.usefixtures("in_folder")


def stored(movie, name="a.lqv"):
    with read_video(movie, audio=True, extras=True) as video:
        write_lqv(video | Stored(8, 4), name, audio=video.audio, extras=video.extras)
    return Path(name).read_bytes()


def sound_of(name):
    with read_video(name, audio=True) as video:
        list(video)
        tick = video.audio.tracks[0].time_base
        return [(packet.pts * tick, packet.data) for packet in video.audio.take()]


@pytest.mark.parametrize(
    "source",
    [
        lambda: read_video("a.mkv"),
        lambda: read_video("a.mkv", start=0.3).first(4),
        lambda: read_video(io.BytesIO(Path("a.mkv").read_bytes())) | ConditionalMedian(),
        lambda: read_lqv("a.lqv"),
        lambda: open_lqv("a.lqv"),
        lambda: from_arrays(np.arange(48, dtype=np.uint8).reshape(3, 4, 4)),
        lambda: noise(3),
    ],
)
def test_what_is_recorded_can_be_read_again(source):
    stored(make_movie("a.mkv"))
    frames = source()
    assert is_recorded(frames)
    assert contents(again(frames)) == contents(frames) != []


def test_pipes_generators_and_begun_streams_cannot():
    data = stored(make_movie("a.mkv"))
    pictures = (np.zeros((4, 4), np.uint8) for _ in range(3))
    piped, paced = read_lqv(Pipe(data)), read_lqv(data) | (lambda frames: (f for f in frames))
    for frames in (piped, piped | ConditionalMedian(), paced, from_arrays(pictures)):
        assert not is_recorded(frames) and again(frames) is None
    next(video := read_lqv(data))
    assert again(video) is None


def test_a_second_reading_repeats_no_notice(caplog):
    Path("a.yuv").write_bytes(bytes(48))
    assert len(list(again(read_video("a.yuv", size=(4, 4))))) == 2
    assert caplog.text.count("reading raw video") == 1


@pytest.mark.parametrize("read", [read_lqv, read_video])
@pytest.mark.parametrize("peeked", [0, 3])
def test_copied_packets_get_all_the_sound(read, peeked):
    data = stored(make_movie("a.mkv", count=40, audio=["aac", "mp2"]))
    with read("a.lqv", audio=True, extras=True) as video:
        list(islice(video, peeked))
    write_lqv(read_packets("a.lqv"), "b.lqv", audio=video.audio, extras=video.extras)
    assert Path("b.lqv").read_bytes() == data


def test_copied_packets_get_all_the_cues():
    data = stored(make_film("a.mkv"))
    write_lqv(read_packets(data), "b.lqv", extras=read_lqv(data, extras=True).extras)
    assert Path("b.lqv").read_bytes() == data


def test_a_movie_gets_the_sound_of_another_reader_for_as_long_as_it_lasts():
    make_movie("a.mkv", count=40, audio=["mp2"])
    whole = sound_of("a.mkv")
    for count in (40, 10):
        sound = read_video("a.mkv", audio=True).audio
        write_video(read_video("a.mkv").first(count), f"{count}.mkv", audio=sound)
    assert sound_of("40.mkv") == whole
    assert sound_of("10.mkv") == [each for each in whole if each[0] < Fraction(1)]


def test_the_sound_of_an_unread_pipe_is_refused():
    data = stored(make_movie("a.mkv", audio=["mp2"]))
    with pytest.raises(SettingError, match="read its frames first"):
        write_lqv(read_packets(data), "b.lqv", audio=read_lqv(Pipe(data), audio=True).audio)
    assert not Path("b.lqv").exists()


FORKS = """
import os, sys
from bitstream import SettingError
from codec import Hybrid, decode
from pipelines import read_lqv, read_packets, read_video, write_lqv

def clip():
    return read_video(sys.argv[1], size="64x48")

write_lqv(clip() | Hybrid(preset="realtime"), "a.lqv")
begun = [read_lqv("a.lqv", threads=2), clip(), read_packets("a.lqv")]
begun += decode(read_packets("a.lqv"), threads=2), clip() | Hybrid(preset="realtime", threads=2)
unread = [read_lqv("a.lqv", threads=2), clip()]
for stream in begun:
    next(stream)
if not os.fork():
    for stream in begun:
        try:
            list(stream)
            sys.exit("it read on")
        except SettingError as error:
            assert "forked" in str(error)
    begun[0].close()
    assert [len(list(stream)) for stream in unread] == [36, 36]
    sys.exit(0)
assert os.wait()[1] == 0
assert [len(list(stream)) for stream in begun + unread] == [35] * 5 + [36] * 2
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
def test_a_forked_child_is_refused_what_the_parent_has_begun(request):
    clip = request.config.rootpath / "testclips/realshort.mp4"
    subprocess.run([sys.executable, "-c", FORKS, clip], check=True, timeout=300)
