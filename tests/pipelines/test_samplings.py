"""RGB, 4:2:2, alpha and deep samples on their way in and out."""

import io
import json
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from bitstream.errors import SettingError
from codec import Dpcm, Frame, Hybrid, Lossless, Range, VideoFormat, decode
from codec.video_format import DEPTHS
from pipelines import (
    compare,
    from_arrays,
    open_lqv,
    open_writer,
    read_lqv,
    read_video,
    write_lqv,
    write_video,
)
from pipelines.cli import main
from pipelines.media.pictures.conversion import to_picture
from pipelines.media.pictures.pixel_formats import SAMPLINGS, pixel_format_of
from tests.codec.lossless.material import filmed, noise, samples
from tests.pipelines.samples import make_movie

pytestmark = pytest.mark.usefixtures("in_folder")
SMALL = VideoFormat(18, 10)


def lqv(line):
    return main(line.split())


def planes(frames):
    return [each[2] for each in samples(frames)]


def random_pictures(shape, dtype):
    return np.random.default_rng(0).integers(0, np.iinfo(dtype).max + 1, (2, *shape), dtype)


@pytest.mark.parametrize("name", sorted(SAMPLINGS.keys() - {"ya16le"}))
def test_every_pixel_format_goes_from_mkv_to_mkv_unchanged(name):
    frames = noise(VideoFormat(17, 9).resampled(*SAMPLINGS[name]), 2)
    write_video(frames, "a.mkv")
    assert lqv("encode a.mkv a.lqv --lossless") == lqv("decode a.lqv b.mkv") == 0
    with read_video("b.mkv", exact=True) as video:
        assert (pixel_format_of(video.format), planes(video)) == (name, planes(frames))


@pytest.mark.parametrize("name", ["yuv422p", "yuv420p12le", "gray16le", "yuva444p", "yuv422p16le"])
def test_y4m_holds_what_it_can(name):
    frames = noise(SMALL.resampled(*SAMPLINGS[name]), 2)
    write_video(frames, "a.y4m")
    with av.open("a.y4m") as file:
        assert next(file.decode()).format.name == name
    assert planes(read_video("a.y4m", exact=True)) == planes(frames)


@pytest.mark.parametrize(
    ("pixels", "order"), [("rgb24", "012"), ("abgr", "3210"), ("rgb48le", "012")]
)
def test_packed_samples_land_in_the_right_planes(pixels, order):
    pictures = random_pictures((10, 18, len(order)), np.uint16 if "48" in pixels else np.uint8)
    pictures[..., list(map(int, order))].tofile("a.raw")
    assert lqv(f"encode a.raw a.lqv --lossless --size 18x10 --fps 25 --pixel-format {pixels}") == 0
    assert np.array_equal([frame.to_array() for frame in read_lqv("a.lqv", exact=True)], pictures)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(9, 7), (9, 7, 2), (9, 7, 3), (9, 7, 4)])
def test_arrays_come_back_equal_also_through_pictures(shape, dtype):
    pictures = random_pictures(shape, dtype)
    write_lqv(from_arrays(pictures) | Lossless(), "a.lqv")
    with open_writer("b.lqv", "lossless") as writer:
        for picture in pictures:
            writer.write(picture)
    for kind in ("png", "tiff"):
        assert (
            lqv(f"decode a.lqv f%d.{kind}") == lqv(f"encode f%d.{kind} {kind}.lqv --lossless") == 0
        )
    for name in ("a", "b", "png", "tiff"):
        with open_lqv(f"{name}.lqv", exact=True) as video:
            found = np.stack([frame.to_array() for frame in video])
        assert found.dtype == dtype
        assert np.array_equal(found, pictures)


@pytest.mark.parametrize("kind", ["webp", "tiff"])
def test_animations_and_pages_keep_their_alpha(kind):
    pictures = random_pictures((9, 7, 4), np.uint8) | 1
    first, second = map(Image.fromarray, pictures)
    first.save(f"a.{kind}", save_all=True, append_images=[second], lossless=True)
    assert np.array_equal(
        [each.to_array() for each in read_video(f"a.{kind}", exact=True)], pictures
    )


@pytest.mark.parametrize("suffix", ["mp4", "webm", "gif", "y4m", "mkv", "png", "jpg"])
@pytest.mark.parametrize("sampling", [("rgb", 16), ("422", 14), ("gray", 16)])
def test_every_output_shows_the_picture(sampling, suffix):
    format = VideoFormat(32, 16, rotation=90 * (suffix == "webm")).resampled(*sampling, alpha=True)
    format = replace(format, colour=replace(format.colour, full_range=True))
    (frame,) = filmed(format, 1)
    frame = frame.with_planes([*frame.planes[:-1], np.full((16, 32), format.peak, np.uint16)])
    write_video([frame], f"a.{suffix}")
    (shown,) = read_video(f"a.{suffix}")
    assert np.abs(shown.to_rgb().astype(int) - frame.to_rgb()).mean() < 8


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("yuv422p", "yuv444p"),
        ("gbrap16le", "yuv444p10le"),
        ("yuva420p", "yuv420p"),
        ("gray12le", "gray10le"),
    ],
)
def test_programs_get_the_layouts_that_they_know_unless_they_ask(name, known):
    frames = filmed(SMALL.resampled(*SAMPLINGS[name]), 2)
    write_video(frames, "a.mkv")
    write_lqv(frames | Lossless(), "a.lqv")
    for read, path in [
        (read_video, "a.mkv"),
        (read_video, "a.lqv"),
        (read_lqv, "a.lqv"),
        (open_lqv, "a.lqv"),
    ]:
        for exact, wanted in ((False, known), (True, name)):
            with read(path, exact=exact) as video:
                assert {pixel_format_of(each.format) for each in (video, *video)} == {wanted}
    for path in ("a.mkv", "a.lqv"):
        with read_video(path) as video, pytest.raises(SettingError, match="exact=True"):
            video.first(1) | Lossless()


@pytest.mark.parametrize("alpha", [False, True])
@pytest.mark.parametrize("depth", DEPTHS)
def test_the_header_holds_every_sampling(depth, alpha):
    for layout in ("gray", "420", "422", "444", "rgb"):
        frames, file = noise(VideoFormat(3, 3).resampled(layout, depth, alpha), 1), io.BytesIO()
        write_lqv(frames | Lossless(), file)
        assert (b"more-samplings" in file.getvalue()) == (
            alpha or depth not in (8, 10) or layout in ("422", "rgb")
        )
        assert samples(read_lqv(io.BytesIO(file.getvalue()), exact=True)) == samples(frames)


@pytest.mark.parametrize("preset", ["realtime", "best"])
@pytest.mark.parametrize("depth", [8, 10])
def test_the_hybrid_keeps_422(depth, preset):
    frames = filmed(VideoFormat(75, 70, "422", depth), 5)
    packets = list(frames | Hybrid(qp=20, preset=preset))
    decoded, made = list(decode(packets)), sorted(packets, key=lambda packet: packet.pts)
    assert samples(decoded) == samples(packet.reconstruction for packet in made)
    assert min(compare(frames, decoded, metrics="psnr").figures.values()) > 38


@pytest.mark.parametrize(
    ("flags", "coded"),
    [("", "yuv422p10le"), ("--pipeline dpcm", "yuv444p10le"), ("--pipeline median", "yuv444p10le")],
)
def test_a_lossy_encode_converts_only_what_its_coder_lacks(flags, coded, capsys):
    write_video(filmed(VideoFormat(32, 32, "422", 12, alpha=True), 2), "a.mkv")
    assert lqv(f"encode a.mkv a.lqv {flags}") == lqv("compare a.mkv a.lqv") == 0
    capsys.readouterr()
    assert lqv("info a.lqv --json") == 0
    assert json.loads(capsys.readouterr().out)["pixel_format"] == coded


def test_a_lossy_coder_refuses_frames_that_it_cannot_take():
    with pytest.raises(SettingError, match="cannot take RGB in 8 bits"):
        list(filmed(SMALL.resampled("rgb", 8), 1) | Hybrid())
    with pytest.raises(SettingError, match="convert to 4:4:4"):
        list(filmed(SMALL.resampled("422", 8), 1) | Dpcm() | Range())


def test_compare_sees_the_lowest_bit_of_alpha():
    (frame,) = filmed(SMALL.resampled("rgb", 16, alpha=True), 1)
    other = frame.with_planes([*frame.planes[:3], frame.planes[3] ^ 1])
    assert compare([frame], [frame], metrics="psnr").identical
    assert not compare([frame], [other], metrics="psnr").identical


def test_a_pixel_aspect_never_costs_an_mkv_its_samples():
    format = replace(SMALL.resampled("rgb", 8), pixel_aspect=Fraction(2))
    write_video(frames := noise(format, 1), "a.mkv")
    assert planes(read_video("a.mkv", exact=True)) == planes(frames)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("411.mkv", "no layout that holds yuv411p"),
        ("a.raw --size 4x4 --fps 1 --pixel-format grayf32le", "no layout that holds grayf32le"),
        ("a.raw --size 4x4 --fps 1 --pixel-format rgb565le", "no layout that holds rgb565le"),
        ("a.raw --size 4x4 --fps 1 --pixel-format gray10le", "does not fit the frame's 10 bits"),
        ("size%d.png", "size changes from 4x4 to 5x4"),
        ("mode%d.png", "sampling changes from grey in 8 bits to RGB"),
        ("cmyk.tiff", "CMYK"),
        ("size1.png --size 8x8", "--size would change"),
        ("size1.png --pixel-format yuv420p", "--pixel-format would change"),
        ("size1.png --deinterlace", "--deinterlace would change"),
        ("size1.png --qp 0", "--qp cannot go with it"),
        ("size1.png --pipeline dpcm", "--pipeline cannot go with it"),
    ],
)
def test_what_cannot_be_kept_is_refused_with_the_reason(words, reason, capsys, tmp_path):
    make_movie("411.mkv", codec="ffv1", pixels="yuv411p", count=1)
    (tmp_path / "a.raw").write_bytes(b"\x3f" * 64)
    for name, mode, width in [
        ("size1", "L", 4),
        ("size2", "L", 5),
        ("mode1", "L", 4),
        ("mode2", "RGB", 4),
    ]:
        Image.new(mode, (width, 4)).save(f"{name}.png")
    page = Image.new("CMYK", (4, 4))
    page.save("cmyk.tiff", save_all=True, append_images=[page])
    assert lqv(f"encode {words} out.lqv --lossless")
    assert reason in capsys.readouterr().err
    assert not (tmp_path / "out.lqv").exists()


def test_webm_keeps_the_alpha_beside_its_pictures():
    frames = filmed(VideoFormat(32, 16, alpha=True), 2)
    with av.open("a.webm", "w") as file:
        stream = file.add_stream("libvpx-vp9", 30, {"lossless": "1"})
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = 32, 16, "yuva420p"
        for picture in [*map(to_picture, frames), None]:
            file.mux(stream.encode(picture))
    assert planes(read_video("a.webm", exact=True)) == planes(frames)


def test_floats_are_refused():
    with pytest.raises(SettingError, match="float32 samples cannot be kept exactly"):
        list(from_arrays(np.zeros((1, 8, 8, 3), np.float32)) | Lossless())


@pytest.mark.parametrize("layout", ["422", "rgb"])
def test_an_array_can_be_converted_to_the_new_layouts(layout):
    picture = np.repeat(random_pictures((5, 4, 3), np.uint8)[0], 2, axis=1)[:, :7]
    frame = Frame.from_array(picture, layout=layout, bit_depth=12)
    assert frame.format.layout == layout
    assert np.abs(frame.to_rgb().astype(int) - picture).max() <= (layout == "422")
