import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from bitstream.errors import SettingError
from codec.frame import Colour, Frame, VideoFormat


@pytest.mark.parametrize(
    ("colour", "depth", "red"),
    [
        (Colour(), 8, (81, 90, 240)),
        (Colour(matrix=1), 8, (63, 102, 240)),
        (Colour(full_range=True, matrix=5), 8, (76, 85, 255)),
        (Colour(matrix=9), 10, (294, 387, 960)),
    ],
)
def test_red_is_red_in_every_matrix_range_and_depth(colour, depth, red):
    format = VideoFormat(3, 3, bit_depth=depth, colour=colour)
    planes = tuple(
        np.full(s, v, format.dtype) for s, v in zip(format.plane_shapes, red, strict=True)
    )
    assert np.abs(Frame(planes, format).to_rgb() - np.array([255, 0, 0])).max() <= 1


def test_rgb_is_turned_and_then_mirrored():
    frame = Frame.from_array(np.uint8([[1, 2, 3], [4, 5, 6]]))
    frame = replace(frame, format=replace(frame.format, rotation=90, mirrored=True))
    assert frame.to_rgb()[..., 0].tolist() == [[6, 3], [5, 2], [4, 1]]
    assert frame.to_rgb(upright=False).shape == (2, 3, 3)


def test_odd_rgb_becomes_420_and_does_not_share_memory_with_its_source():
    assert (
        Frame.from_array(np.full((3, 5, 3), (255, 0, 0), np.uint8)).planes[2].tolist()
        == [[240] * 3] * 2
    )
    grey = np.zeros((2, 2), np.uint8)
    assert not np.shares_memory(Frame.from_array(grey).planes[0], grey)


RGB = np.random.default_rng(1).integers(0, 256, (6, 8, 3), np.uint8)


@pytest.mark.parametrize("picture", [RGB, RGB[..., 0]], ids=["rgb", "grey"])
@pytest.mark.parametrize(
    "spell",
    [
        lambda bytes: bytes / 255,
        lambda bytes: np.float32(bytes / 255),
        lambda bytes: bytes * np.uint16(257),
        lambda bytes: (bytes * np.uint16(257)).astype(">u2"),
        lambda bytes: np.dstack([bytes, np.full_like(RGB[..., 0], 9)][: bytes.ndim - 1]),
        Image.fromarray,
    ],
)
def test_every_kind_of_array_gives_the_same_frame(picture, spell):
    found, wanted = Frame.from_array(spell(picture), bit_depth=8), Frame.from_array(picture)
    assert found.format == wanted.format
    assert all(map(np.array_equal, found.planes, wanted.planes))


def test_sixteen_bits_keep_ten_and_floats_may_overshoot():
    assert Frame.from_array(np.uint16([[0, 64, 128, 65535]])).planes[0].tolist() == [
        [0, 1, 2, 1023]
    ]
    assert Frame.from_array(np.full((1, 1, 3), 65535, np.uint16)).planes[0].tolist() == [[940]]
    assert Frame.from_array(np.float16([[-0.1, 0.2, 1.1]])).planes[0].tolist() == [[0, 51, 255]]


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (np.zeros(3, np.uint8), r"not \(3,\)"),
        (np.zeros((3, 8, 8), np.uint8), "move its channels to the last axis"),
        (np.zeros((0, 8)), "height must be above zero"),
        (np.zeros((8, 8), np.int64), "not int64"),
        (np.float32([[0, 255]]), "from 0 to 1, not from 0 to 255"),
        (np.float32([[-1, 1]]), "not from -1 to 1"),
        (np.float32([[0, np.nan]]), "not from nan"),
    ],
)
def test_other_arrays_are_refused(array, reason):
    with pytest.raises(SettingError, match=reason):
        Frame.from_array(array)


def test_numpy_and_notebooks_see_the_upright_picture():
    frame = Frame.from_array(RGB, 3)
    frame = replace(frame, format=replace(frame.format, rotation=90))
    assert np.array_equal(np.asarray(frame), frame.to_rgb())
    assert np.asarray([frame, frame], np.float32).shape == (2, 8, 6, 3)
    assert np.array_equal(Image.open(io.BytesIO(frame._repr_png_())), frame.to_rgb())
    assert repr(frame) == "<Frame: 8x6 420 in 8 bits, at 0.100 s>"


@pytest.mark.parametrize(
    "change", [{"width": 0}, {"layout": "411"}, {"bit_depth": 11}, {"rotation": 45}]
)
def test_an_impossible_format_is_refused(change):
    with pytest.raises(SettingError, match=next(iter(change))):
        replace(VideoFormat(2, 2), **change)
