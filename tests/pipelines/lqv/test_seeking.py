import io
from fractions import Fraction

import numpy as np
import pytest

from bitstream.errors import SettingError
from codec import VideoFormat
from pipelines import from_arrays, open_lqv, read_lqv, read_video, write_lqv
from tests.pipelines.samples import Pipe, Stored, contents, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("stored")
FRAMES = noise(40, times=range(60, 100))


@pytest.fixture(params=[9, 250], ids=["indexed", "one key frame"])
def path(request, tmp_path):
    write_lqv(FRAMES | Stored(request.param, pyramid=4), tmp_path / "a.lqv")
    return tmp_path / "a.lqv"


def test_start_gives_the_frames_of_a_full_decode_from_a_file_or_a_pipe(path):
    for number in range(40):
        for source in (path, Pipe(path.read_bytes(), 999)):
            assert contents(read_lqv(source, start=number / 30)) == contents(FRAMES[number:])


def test_a_start_between_frames_takes_the_next_and_one_past_the_end_is_refused(path):
    assert next(read_lqv(path, start=0.11)).pts == 64
    with pytest.raises(SettingError, match="ends before 2 s"):
        read_lqv(path, start=2)


def test_start_jumps_by_the_index():
    class Counting(io.BytesIO):
        total = 0

        def read1(self, size):
            self.total += len(data := super().read1(min(size, 100)))
            return data

    file = Counting(data := lqv_bytes(noise(900) | Stored(keyint=9)))
    assert next(read_lqv(file, start=29)).pts == 870
    assert file.total < len(data) / 20


def test_len_indexing_and_slices(path):
    with open_lqv(path) as clip:
        assert (len(clip), clip.format) == (40, FRAMES[0].format)
        numbers = [17, 17, 18, 3, -1, 0, np.int64(27), -40]
        assert contents(clip[n] for n in numbers) == contents(FRAMES[n] for n in numbers)
        for part in (slice(5, 25, 3), slice(None, None, -7), slice(38, 99), slice(9, 2)):
            assert contents(clip[part]) == contents(FRAMES[part])
        assert contents(clip) == contents(FRAMES)
        assert [clip.index_at(t) for t in (0, 0.11, Fraction(9, 30), 0.7, 99)] == [0, 3, 9, 21, 39]
        with pytest.raises(IndexError, match="no frame 40"):
            clip[40]


def test_arrays_go_in_and_come_out(tmp_path):
    arrays = np.random.default_rng(0).integers(256, size=(3, 5, 7, 3), dtype=np.uint8)
    write_lqv(from_arrays(arrays, 29.97, layout="444") | Stored(), tmp_path / "a.lqv")
    with open_lqv(tmp_path / "a.lqv") as clip:
        assert clip[2].time == Fraction(2002, 30000)
        assert np.abs(clip[2].to_rgb().astype(int) - arrays[2]).max() <= 2


@pytest.mark.parametrize("rate", [Fraction(30), Fraction(30000, 1001), Fraction(24)])
@pytest.mark.parametrize("tick", [None, Fraction(1, 1000), Fraction(1, 90000)])
@pytest.mark.parametrize("written", [float, np.float32, lambda time: round(float(time), 3)])
def test_a_rounded_time_means_its_frame(rate, tick, written):
    format = VideoFormat(2, 2, frame_rate=rate, time_base=tick or 1 / rate)
    frames = noise(40, format, [round(n / rate / format.time_base) for n in range(40)])
    data = lqv_bytes(frames | Stored(8))
    with open_lqv(data) as clip:
        assert [clip.index_at(written(n / rate)) for n in range(40)] == list(range(40))
        assert [clip.index_at(n / rate - 0.002) for n in range(1, 40)] == list(range(39))
    for n in range(1, 12):
        for read in (read_lqv, read_video):
            cut = read(data, start=written(n / rate), duration=written(n / rate))
            assert pictures(cut) == pictures(frames[n : 2 * n])
