"""The player on a made-up clock, with stand-ins for the window and the sound device."""

import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec import Frame, VideoFormat
from pipelines.experiments.peers import Peer
from pipelines.live import player, sound
from pipelines.live.playback import Broadcast, Recording
from pipelines.live.soundtrack import RATE, stretches_of
from pipelines.live.speaker import LATENCY, open_speaker
from pipelines.media.devices.opencv import DeviceError
from pipelines.overlap import Prefetch
from pipelines.tracks import Track
from tests.pipelines import recordings

SECONDS, PERIOD = 8, 1200


class Patient(Prefetch):
    def take(self, timeout=None):
        return super().take()


class Room:
    """The clock, the window and a device that runs 2% fast and is often woken late."""

    closed = False

    def __init__(self, keys):
        self.now, self.keys, self.fill, self.due = 0.0, sorted(keys.items()), None, 0.0
        self.seen, self.heard, self.notices = [], [], []
        self.random = np.random.default_rng(0)

    def perf_counter(self):
        return self.now

    def sleep(self, seconds):
        end = self.now + max(seconds, 0) + 1e-6
        while self.fill and self.due <= end:
            self.now = min(max(self.now, self.due + self.random.uniform(0, 0.02)), end)
            self.heard.append((self.due + LATENCY, self.fill(PERIOD)[:, 0]))
            self.due += PERIOD / RATE / 1.02
        self.now = end

    @contextmanager
    def speaker(self, fill):
        self.fill, self.due = fill, self.now
        yield

    def presses(self, timeout):
        self.sleep(timeout)
        while self.keys and self.keys[0][0] <= self.now:
            yield self.keys.pop(0)[1]

    def show(self, scene, on_screen=None):
        if on_screen:
            self.seen.append((self.now, float(scene.decoded.time)))

    def notify(self, text):
        self.notices.append(text)

    def level_at(self, moment):
        start, samples = max((each for each in self.heard if each[0] <= moment), key=lambda e: e[0])
        return samples[round((moment - start) * RATE)]

    def errors(self, start, end):
        """For the frames shown between two moments, by how far the sound was off."""
        shown = [(moment, time) for moment, time in self.seen if start < moment < end]
        assert len(shown) > 0.9 * (end - start) * recordings.RATE
        return np.abs([SECONDS * self.level_at(moment) - time for moment, time in shown])


@pytest.fixture(scope="module")
def ramp(tmp_path_factory):
    """The level of its sound tells the time."""
    folder = tmp_path_factory.mktemp("ramp")
    recordings.record(
        folder / "a.mkv", SECONDS, recordings.Sound("flac", "stereo", 8000, ramp=True)
    )
    recordings.lqv(f"encode {folder}/a.mkv {folder}/a.lqv --preset fast --keyint 40")
    return folder / "a.lqv"


@pytest.fixture
def play(monkeypatch):
    def play(stream, keys, speaker=None):
        room = Room(keys)
        for module in (player, sound):
            monkeypatch.setattr(module, "time", room)
            monkeypatch.setattr(module, "Prefetch", Patient)
        with closing(sound.Sound(speaker or room.speaker)) as heard:
            player.Player(stream, room, sound=heard).run()
        return room

    return play


def test_sound_and_picture_stay_together_through_pause_step_and_seek(play, ramp):
    keys = {1: "space", 1.5: ".", 1.6: ".", 1.7: ",", 2: "space", 3: "right", 4: "left", 5: "home"}
    room = play(Recording(ramp), keys)
    for start, end in ((0.1, 1), (2.1, 3), (3.1, 4), (4.1, 5), (5.1, 12.5)):
        assert room.errors(start, end).max() < 0.02
    assert not any(room.level_at(moment) for moment in np.arange(1.15, 2, 0.01))
    jumps = np.diff([time for _, time in room.seen])
    assert jumps[np.abs(jumps) > 0.05].round().tolist() == [5, -5, -4]
    levels = np.concatenate([samples for moment, samples in room.heard if 5.2 < moment < 12.5])
    assert np.abs(np.diff(levels)).max() < 0.005 / SECONDS, "it plays on without a jump"


def test_a_pipe_has_sound_too(play, ramp):
    assert play(Broadcast(str(ramp)), {}).errors(0.4, 7.5).max() < 0.02


def test_keys_turn_the_sound_down_and_off(play, ramp):
    room = play(Recording(ramp), {1: "0", 2: "9", 3: "a", 4: "a"})
    assert room.notices == ["volume 100%", "volume 90%", "muted", "volume 90%"]
    seen = [next(each for each in room.seen if each[0] > start) for start in (1.5, 2.5, 3.5, 4.5)]
    gains = [SECONDS * room.level_at(moment) / time for moment, time in seen]
    assert gains == pytest.approx([1, 0.81, 0, 0.81], abs=0.02)


def test_without_a_device_it_plays_on_with_a_notice(play, ramp, caplog):
    def missing(fill):
        raise DeviceError("none is plugged in")

    room = play(Recording(ramp), {1: "a"}, missing)
    assert len(room.seen) == SECONDS * recordings.RATE
    assert room.notices == ["no sound device"]
    assert "without sound: none is plugged in" in caplog.text


@pytest.mark.parametrize(
    ("name", "track", "clock"),
    [
        ("a.mp4", recordings.Sound("aac", "5.1", 44100), 0),
        ("a.mkv", recordings.Sound("libopus"), 0),
        ("a.ts", recordings.Sound("mp2", "stereo", 32000, begin=0.2), 100),
    ],
)
def test_a_beep_lies_at_its_flash(tmp_path, name, track, clock):
    source = recordings.record(tmp_path / name, 1, track, clock=clock)
    recordings.lqv(f"encode {source} {tmp_path}/a.lqv --preset realtime")
    stream = Recording(tmp_path / "a.lqv")
    (flash,) = (shot.frame for shot in stream.shots() if shot.frame.planes[0].mean() > 200)
    loud = [start + np.flatnonzero(abs(part[:, 0]) > 0.2) for start, part in stream.sound(0)]
    assert np.concatenate(loud)[0] / RATE == pytest.approx(float(flash.time), abs=0.005)


def test_bad_sound_is_passed_over(ramp, caplog):
    assert not list(stretches_of(Track("aac", Fraction(1), b"nonsense"), []))
    assert "without the aac audio" in caplog.text
    stream = Recording(ramp)
    packets = list(stream._sound_packets(0))
    packets[1] = replace(packets[1], data=b"nonsense")
    *_, last = stretches_of(stream._audio.tracks[0], packets)
    assert last.end / RATE == pytest.approx(SECONDS, abs=0.01)


def test_the_real_library_asks_for_samples_even_after_an_av1_encoder_has_run():
    with Peer.parse("svt-av1").encoder(40, 1) as encode:
        encode(
            [
                Frame(
                    (np.zeros((64, 64), "u1"), *np.zeros((2, 32, 32), "u1")), VideoFormat(64, 64), 0
                )
            ]
        )
    counts, asked = [], threading.Event()

    def fill(count):
        counts.append(count)
        if len(counts) == 3:
            asked.set()
        return np.zeros((count, 2), np.float32)

    with open_speaker(fill, ("NULL",)):
        assert asked.wait(60)
    assert set(counts) == {PERIOD}
