"""What shows only from outside: pipes, signals, terminals, a full disk and imports."""

import io
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from subprocess import PIPE

import pytest

from codec.frame import VideoFormat
from pipelines import read_lqv, read_packets, read_video, write_lqv, write_video
from pipelines.cli import main
from tests.pipelines.samples import Stored, noise, pictures

pty = pytest.importorskip("pty", reason="Windows has neither these terminals nor these signals")
resource = pytest.importorskip("resource")

FRAMES = noise(20, VideoFormat(96, 96))
PLUGIN = "import codec, tests.pipelines.samples as samples; codec.register(samples.Stored)"
ENCODE = "--pipeline stored:keyint=1"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, stored):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    Path("plugin.py").write_text(PLUGIN)
    write_video(FRAMES, "a.y4m")
    write_lqv(FRAMES | Stored(), "a.lqv")


def start(line, **settings):
    command = [sys.executable, "-m", "pipelines.cli", *line.split(), "--plugin", "plugin.py"]
    return subprocess.Popen(command, **{"stdin": PIPE, "stdout": PIPE, "stderr": PIPE} | settings)


def test_a_video_goes_through_pipes():
    coded, report = start(f"encode - - {ENCODE}").communicate(Path("a.y4m").read_bytes())
    decoded, _ = start("decode - -").communicate(coded)
    assert pictures(read_video(io.BytesIO(decoded))) == pictures(FRAMES)
    assert f"{len(coded):,} bytes".encode() in report


def test_ctrl_c_ends_with_a_valid_file_even_while_the_input_stalls():
    with start(f"encode - - {ENCODE}") as process:
        write_video(FRAMES[:3], process.stdin)
        packets = read_packets(process.stdout, strict=True)
        assert [next(packets).pts for _ in range(3)] == [0, 1, 2]
        process.send_signal(signal.SIGINT)
        assert list(packets) == []
        assert process.wait() == 130
        assert b"finishing with the 3 frames so far" in process.stderr.read()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_stopped_encode_keeps_its_file(number):
    with start(f"encode - b.lqv {ENCODE}") as process:
        # A pipe holds less than this, so the encoder has begun once it is all written.
        write_video(noise(60, VideoFormat(96, 96)), process.stdin)
        assert len(list(Path().glob("b.lqv.*.part"))) == 1
        process.stderr.close()  # As when a whole pipeline is hung up on.
        process.send_signal(number)
        assert process.wait() == 128 + number
    assert len(list(read_lqv("b.lqv", strict=True))) >= 40
    assert not list(Path().glob("*.part"))


def test_a_closed_terminal_keeps_the_file_and_nohup_the_encode(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name, handler, status in [("b.lqv", signal.SIG_DFL, 129), ("c.lqv", signal.SIG_IGN, 0)]:
        screen, terminal = pty.openpty()
        shown = {"stdout": terminal, "stderr": terminal} if status else {}
        prepare = partial(signal.signal, signal.SIGHUP, handler)
        with start(f"encode - {name} {ENCODE}", preexec_fn=prepare, **shown) as process:
            write_video(noise(60, VideoFormat(96, 96)), process.stdin)
            os.close(terminal)
            os.close(screen)
            process.send_signal(signal.SIGHUP)
            if not status:
                process.stdin.close()
            assert process.wait() == status
        assert len(list(read_lqv(name, strict=True))) >= (40 if status else 60)


def test_a_second_ctrl_c_keeps_what_was_coded(monkeypatch):
    def interrupted(self, frames):
        yield from islice(code(self, frames), 5)
        raise KeyboardInterrupt

    code = Stored.__call__
    monkeypatch.setattr(Stored, "__call__", interrupted)
    assert main(["encode", "a.y4m", "b.lqv", "--pipeline", "stored"]) == 130
    assert pictures(read_lqv("b.lqv", strict=True)) == pictures(FRAMES[:5])


@pytest.mark.parametrize(
    "line", [f"encode a.y4m old.lqv {ENCODE}", "decode a.lqv old.y4m", "decode a.lqv old.mkv"]
)
def test_a_full_disk_gives_one_line_and_keeps_the_earlier_output(line):
    (old := Path(line.split()[2])).write_text("earlier")
    limit = partial(resource.setrlimit, resource.RLIMIT_FSIZE, (200_000, 200_000))
    process = start(f"{line} --force", preexec_fn=limit)
    _, said = process.communicate()
    assert (process.returncode, said.decode()) == (1, f"lqv: error: {old}: File too large\n")
    assert old.read_text() == "earlier"
    assert not list(Path().glob("*.part"))


def test_a_closed_pipe_gives_one_line():
    with start("decode a.lqv -") as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.stderr.read() == b"lqv: error: the pipe was closed before all was written\n"
        assert process.wait() == 1


def on_a_terminal(line):
    screen, terminal = pty.openpty()
    with start(line, stderr=terminal), open(screen, "rb", buffering=0) as file:
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while data := file.read(4096):
                shown += data
    return shown


def test_a_terminal_gets_a_progress_bar(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    shown = on_a_terminal("decode a.lqv b.y4m")
    assert b"decoding" in shown
    assert b"20/20" in shown


def test_a_terminal_sees_the_compiler_s_progress(monkeypatch, tmp_path):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("LQV_CACHE_DIR", str(tmp_path / "kernels"))
    assert re.search(rb"compiling [^\n]*\d/\d", on_a_terminal("encode a.y4m b.lqv --pipeline pcm"))


@pytest.mark.parametrize(
    ("lines", "unwanted"),
    [
        (["--help"], {"numpy", "numba", "av", "cv2"}),
        (["encode a.y4m b.lqv --pipeline dpcm --frames 2", "decode b.lqv b.y4m"], {"av", "cv2"}),
        (["compile", "encode a.y4m b.lqv --frames 2", "decode b.lqv b.y4m"], {"numba"}),
    ],
)
def test_commands_import_only_what_they_need(lines, unwanted):
    script = f"""if True:
        import sys
        from pipelines.cli import main
        assert not any([main(line.split()) for line in {lines}])
        assert not {unwanted} & sys.modules.keys(), {unwanted} & sys.modules.keys()
    """
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
