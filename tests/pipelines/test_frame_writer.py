import io
import subprocess
import sys
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest

from bitstream.errors import SettingError
from pipelines import from_arrays, open_writer, read_lqv, read_packets, read_video
from tests.pipelines.samples import Stored, contents, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("stored")
ARRAYS = np.random.default_rng(0).integers(256, size=(9, 4, 6, 3), dtype=np.uint8)


def write_all(pictures, *arguments, **options):
    with open_writer(*arguments, **options) as writer:
        for picture in pictures:
            writer.write(picture)


def test_one_reused_buffer_gives_the_file_that_a_stream_gives():
    def reusing(buffer):
        for array in ARRAYS[..., 0]:
            buffer[:] = array
            yield buffer

    file, chain = io.BytesIO(), Stored(pyramid=4)
    write_all(reusing(np.empty((4, 6), np.uint8)), file, chain, fps=25)
    assert file.getvalue() == lqv_bytes(from_arrays(ARRAYS[..., 0], 25) | chain)


def test_the_name_chooses_the_kind_of_file(tmp_path):
    write_all(ARRAYS, tmp_path / "a.y4m", layout="444", bit_depth=10)
    write_all(ARRAYS, tmp_path / "a.LQV", "stored", layout="444", bit_depth=10)
    wanted = contents(from_arrays(ARRAYS, layout="444", bit_depth=10))
    assert contents(read_video(tmp_path / "a.y4m")) == wanted
    assert contents(read_lqv(tmp_path / "a.LQV")) == wanted


def test_frames_keep_their_times_unless_a_rate_is_given(tmp_path):
    frames, path = noise(3, times=[4, 5, 9]), tmp_path / "a.lqv"
    write_all(frames, path, Stored())
    assert contents(read_lqv(path)) == contents(frames)
    with pytest.raises(SettingError, match="give open_writer an fps"):
        write_all(frames[::-1], path, Stored(), overwrite=True)
    write_all(frames[::-1], path, Stored(), overwrite=True, fps=10)
    assert pictures(read_lqv(path)) == pictures(frames[::-1])
    assert [frame.time for frame in read_lqv(path)] == [Fraction(n, 10) for n in range(3)]


def failing(frames):
    yield from islice(frames, 2)
    raise ArithmeticError("in the chain")


def interrupted(arrays):
    yield from arrays
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("arrays", "chain", "error"),
    [
        (ARRAYS[:2], failing | Stored(), ArithmeticError),
        (np.repeat(ARRAYS, 9, axis=0), failing | Stored(), ArithmeticError),
        (interrupted(ARRAYS), Stored(keyint=2), KeyboardInterrupt),
        ([], Stored(), SettingError),
    ],
)
def test_a_failure_reaches_the_caller_and_keeps_the_earlier_file(tmp_path, arrays, chain, error):
    (tmp_path / "a.lqv").write_text("earlier")
    with pytest.raises(error):
        write_all(arrays, tmp_path / "a.lqv", chain, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_bad_target_is_refused_on_opening_and_a_closed_writer_on_writing(tmp_path):
    writer = open_writer(tmp_path / "a.lqv", Stored())
    writer.write(ARRAYS[0])
    writer.close()
    writer.close()
    with pytest.raises(SettingError, match="closed"):
        writer.write(ARRAYS[0])
    with pytest.raises(FileExistsError):
        open_writer(tmp_path / "a.lqv")
    with pytest.raises(SettingError, match="cannot tell what to write"):
        open_writer(tmp_path / "a.txt")


def test_a_writer_that_is_never_closed_still_finishes_its_file(tmp_path):
    script = (
        "import numpy, pipelines; writer = pipelines.open_writer('a.lqv')\n"
        "for n in range(5): writer.write(numpy.full((16, 16), n / 4))"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=600)
    means = [frame.planes[0].mean() for frame in read_lqv(tmp_path / "a.lqv", strict=True)]
    assert means == pytest.approx([0, 64, 128, 191, 255], abs=6)


@pytest.mark.parametrize("fps", [None, 15])
def test_a_frame_s_requests_reach_the_coder(fps):
    frames, file = list(from_arrays(ARRAYS[:4])), io.BytesIO()
    frames[2] = frames[2].steered(key=True, qp=40)
    write_all(frames, file, "pcm:qp=20,scalar", fps=fps)
    found = [(packet.key, packet.qp) for packet in read_packets(file.getvalue())]
    assert found == [(True, 20), (False, 20), (True, 40), (False, 40)]
