import io
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest

from bitstream.errors import SettingError
from codec.frame import Colour, Frame, MasteringDisplay, VideoFormat
from pipelines import from_arrays, read_video, write_video
from pipelines.media.raw import PIXEL_FORMATS
from tests.pipelines.samples import contents, noise, pictures

DISPLAY = MasteringDisplay((34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450), 10**7, 50)
PLAIN = VideoFormat(64, 64)
PROPERTIES = [
    {"rotation": 90},
    {"rotation": 270, "mirrored": True},
    {"mirrored": True},
    {"pixel_aspect": Fraction(16, 15)},
    {"field_order": "top-first"},
    {"field_order": "bottom-first"},
    {"colour": Colour(True, 5, 6, 1)},
    {"colour": Colour(False, 9, 9, 18), "bit_depth": 10},
    {"colour": Colour(False, 9, 9, 16, None, DISPLAY, (1000, 400)), "bit_depth": 10},
]


@pytest.mark.parametrize("pixel_format", PIXEL_FORMATS)
@pytest.mark.parametrize("size", [(1, 1), (7, 5), (67, 65), (66, 70)])
def test_y4m_yuv_and_mkv_are_exact(tmp_path, pixel_format, size):
    frames = noise(2, VideoFormat(*size, *PIXEL_FORMATS[pixel_format]))
    for name in ("a.y4m", "a.mkv", "a.yuv"):
        assert write_video(frames, tmp_path / name) == 2
    for name in ("a.y4m", "a.mkv"):
        assert pictures(read_video(tmp_path / name)) == pictures(frames)
    assert (tmp_path / "a.yuv").read_bytes() == b"".join(map(b"".join, pictures(frames)))


@pytest.mark.parametrize("properties", PROPERTIES, ids=str)
@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_how_to_show_the_video_survives(tmp_path, name, properties):
    frames = noise(2, replace(PLAIN, **properties))
    write_video(frames, tmp_path / name)
    video = read_video(tmp_path / name)
    assert (
        replace(video.format, frame_rate=PLAIN.frame_rate, time_base=PLAIN.time_base)
        == frames[0].format
    )
    assert name == "a.mp4" or pictures(video) == pictures(frames)


def test_the_display_matrix_is_ffmpegs(tmp_path):
    write_video(noise(1, replace(PLAIN, rotation=90)), tmp_path / "a.mp4")
    with av.open(tmp_path / "a.mp4") as file:
        assert next(file.decode(video=0)).rotation == 90


def test_a_y4m_header_says_all_it_can():
    colour = Colour(full_range=True, chroma_siting=2)
    format = VideoFormat(2, 2, colour=colour, pixel_aspect=Fraction(2), field_order="bottom-first")
    write_video(noise(1, format), file := io.BytesIO())
    assert file.getvalue().startswith(b"YUV4MPEG2 W2 H2 F30:1 Ib A2:1 C420paldv XCOLORRANGE=FULL\n")
    assert read_video(io.BytesIO(file.getvalue())).format == format


@pytest.mark.parametrize("name", ["a.mkv", "a.mp4"])
def test_uneven_times_and_a_late_start_survive(tmp_path, name):
    times = [1400, 1401, 1433, 1500, 4000, 4020]
    write_video(noise(6, replace(PLAIN, time_base=Fraction(1, 1000)), times), tmp_path / name)
    assert [frame.time * 1000 for frame in read_video(tmp_path / name)] == times


@pytest.mark.parametrize("pixel_format", PIXEL_FORMATS)
@pytest.mark.parametrize(("size", "even"), [((1, 1), (2, 2)), ((33, 17), (34, 18))])
def test_an_mp4_is_even_8_bit_420_h264_and_looks_the_same(tmp_path, pixel_format, size, even):
    format = VideoFormat(*size, *PIXEL_FORMATS[pixel_format])
    planes = (np.full(s, format.peak * 2 // 5, format.dtype) for s in format.plane_shapes)
    write_video([frame := Frame(tuple(planes), format)], tmp_path / "a.mp4")
    with av.open(tmp_path / "a.mp4") as file:
        video = file.streams.video[0].codec_context
        assert (video.name, video.pix_fmt, video.width, video.height) == ("h264", "yuv420p", *even)
    shown = next(read_video(tmp_path / "a.mp4")).to_rgb().astype(int)
    assert np.abs(shown - frame.to_rgb()[0, 0]).max() <= 3


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tiff", "ppm"])
def test_numbered_pictures_are_upright_and_true_in_colour(tmp_path, suffix):
    arrays = np.full((2, 16, 32, 3), (200, 40, 90), np.uint8)
    arrays[:, :, 16:] = 30, 160, 220
    turned = (replace(f, format=replace(f.format, rotation=90)) for f in from_arrays(arrays))
    write_video(turned, tmp_path / f"f%03d.{suffix}")
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["f001", "f002"]
    _, second = read_video(tmp_path / f"f%03d.{suffix}")
    assert np.abs(second.to_rgb()[::31].astype(int) - np.rot90(arrays[1])[::31]).max() <= 4
    with pytest.raises(FileExistsError):
        write_video(from_arrays(arrays), tmp_path / f"f%03d.{suffix}")


def test_one_picture_cannot_hold_a_video(tmp_path):
    with pytest.raises(SettingError, match="a%04d"):
        write_video(noise(2), tmp_path / "a.png")
    assert list(tmp_path.iterdir()) == []


def test_frames_of_another_size_are_scaled_to_the_first(tmp_path):
    first = noise(1)
    write_video([*first, *noise(1, PLAIN, [1])], tmp_path / "a.y4m")
    found = list(read_video(tmp_path / "a.y4m"))
    assert (len(found), contents(found[:1])) == (2, contents(first))
