import json
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

from pipelines import read_lqv, read_video
from pipelines.cli import main
from pipelines.live.capture import _file_frames
from pipelines.live.live_sound import LiveSound
from pipelines.live.soundtrack import stretches_of
from pipelines.live.switchboard import Switchboard
from tests.pipelines.web.clips import BEEPS, RATE, with_sound
from tests.programs import PATIENCE


@pytest.fixture(scope="module")
def beeping(tmp_path_factory):
    return with_sound(tmp_path_factory.mktemp("clip") / "a.mkv", "flac", 44100).with_suffix(".mkv")


def test_a_looped_file_keeps_its_sound_in_step(beeping):
    sound, packets = LiveSound(), []
    for frame in _file_frames(str(beeping), True, None, None, sound):
        packets += sound.audio.take(frame.time)
        if frame.time > 0.1:  # The sound is at hand when its frame is.
            assert packets[-1].pts / 48000 > frame.time - 0.1
        if frame.time > 12:
            break
    stretches = list(stretches_of(sound.audio.tracks[0], packets))
    samples = np.concatenate([each.samples[:, 0] for each in stretches])
    loud = np.flatnonzero(abs(samples) > 0.1)
    onsets = (loud[np.diff(loud, prepend=-9999) > 2000] + stretches[0].start) / 48000
    np.testing.assert_allclose(
        onsets, [4 * n + each for n in range(3) for each in BEEPS], atol=5e-3
    )


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_serving_until_ctrl_c(beeping, tmp_path):
    record, report, copy = (tmp_path / name for name in ("a.lqv", "a.json", "copy.mkv"))
    command = [sys.executable, "-m", "pipelines.cli", "serve", beeping, "--port=0", "--loop"]
    command += ["--record", record, "--report", report]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as server:
        try:
            address = server.stdout.readline().strip()
            with read_lqv(address, strict=True, audio=True) as watched:
                assert main(["decode", address, str(copy), "--frames=10"]) == 0
                server.send_signal(signal.SIGINT)
                frames = list(watched)
            _, said = server.communicate(timeout=PATIENCE)
        finally:
            server.kill()
    assert server.returncode == 130 and "Traceback" not in said
    assert "the owner's address" in said and address not in said and "encrypted" not in said
    with read_lqv(record, strict=True, audio=True) as video:
        recorded = {frame.pts: frame for frame in video}
    for frame in frames:
        np.testing.assert_equal(frame.planes, recorded[frame.pts].planes)
    assert (heard := set(watched.audio.take())) and heard <= set(video.audio.take())
    with read_video(copy, audio=True) as video:
        times = [frame.time for frame in video]
    assert len(times) == 10 and times[0] < 2 / RATE and video.audio.tracks
    figures = json.loads(report.read_text())
    assert (figures["frames"], figures["most_viewers"]) == (len(recorded), 2)


def test_a_port_that_is_taken_is_named_before_anything_is_written(beeping, tmp_path, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", str(beeping), f"--port={port}", f"--record={tmp_path}/a.lqv"]) == 1
    assert f"port {port}" in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_another_chain_is_served_with_a_notice(beeping, capsys):
    assert main(["serve", str(beeping), "--port=0", "--frames=2", "--pipeline=dpcm,e16"]) == 0
    assert "watch this chain with lqv play" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "is_layered"),
    [("hybrid", True), ("hybrid:format=2", False), ("hybrid:temporal_layers=false", False)],
)
def test_the_hybrid_has_layers_where_it_can(text, is_layered):
    assert bool(Switchboard(text, layered=True).chain.stages[0].temporal_layers) == is_layered
