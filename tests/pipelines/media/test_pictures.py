import io
import struct
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image, features

from bitstream.errors import FormatError
from codec import Colour, Frame, MasteringDisplay, VideoFormat
from pipelines import read_lqv, read_video, write_video
from pipelines.media.pictures.probing import picture_facts
from pipelines.media.reading.source_format import FIELD_ORDERS
from tests.pipelines.recordings import MOVIES, duration, join, lqv, shown, through
from tests.pipelines.samples import Pipe, make_movie, noise, pictures

pytestmark = pytest.mark.usefixtures("in_folder")
RED, GREEN, BLUE, WHITE = (220, 30, 30), (30, 220, 30), (30, 30, 220), (250, 250, 250)
needs_avif = pytest.mark.skipif("avif" not in features.get_supported(), reason="an older Pillow")


def box(kind, *parts, version=None):
    body = (b"" if version is None else bytes([version, 0, 0, 0])) + b"".join(parts)
    return struct.pack(">I", len(body) + 8) + kind + body


def quarters(width, height):
    return np.uint8([[RED, GREEN], [BLUE, WHITE]]).repeat(height // 2, 0).repeat(width // 2, 1)


def looks_like(frame, expected, tolerance=12):
    """Away from the edges between colours."""
    found = frame.to_rgb() if isinstance(frame, Frame) else np.asarray(frame)
    height, width = np.shape(expected)[:2]
    places = np.ix_([height // 4, -height // 4], [width // 4, -width // 4])
    error = np.abs(found[places].astype(int) - np.asarray(expected)[places])
    return found.shape == np.shape(expected) and error.max() <= tolerance


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv444p"])
def test_matroskas_cropping_is_applied(pixels):
    frames = noise(2, VideoFormat(32, 24, pixels[3:6]))
    write_video(frames, "a.mkv")
    data = Path("a.mkv").read_bytes()
    margins = b"".join(
        bytes([0x54, kind, 0x81, size]) for kind, size in ((0xCC, 2), (0xBB, 4), (0xDD, 7))
    )
    # In the place of the elements that follow the size: interlacing, display unit and colour.
    at = data.index(b"\xb0\x81\x20\xba\x81\x18") + 6
    spare = data[at - 7] - 0x80 - 6 - len(margins)
    filler = bytes([0xEC, 0x80 + spare - 2]) + bytes(spare - 2)
    Path("b.mkv").write_bytes(data[:at] + margins + filler + data[at + len(margins) + spare :])
    cropped, _ = read_video("b.mkv")
    assert np.array_equal(cropped.planes[0], frames[0].planes[0][4:, 2:-7])


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize("location", ["left", "center", "topleft"])
def test_chroma_siting_survives(suffix, location):
    make_movie("a.mp4", codec="libx264", count=1, options={"chroma_sample_location": location})
    result = through("a.mp4", suffix)
    assert picture_facts(shown(result)[0]).siting == ["left", "center", "topleft"].index(location)


@pytest.mark.parametrize(("siting", "place"), [(None, (0, 0.5)), (1, (0.5, 0.5)), (2, (0, 0))])
def test_chroma_is_halved_at_the_place_that_the_output_states(siting, place):
    ramp = np.tile(np.arange(32, dtype=np.uint8) * 6 + 20, (32, 1))
    format = VideoFormat(32, 32, "444", colour=Colour(chroma_siting=siting))
    write_video([Frame((ramp, ramp, ramp.T), format)], "a.mp4")
    _, cb, cr = next(read_video("a.mp4")).planes
    found = [(plane[4:12, 4:12].mean() - 20) / 6 - 15 for plane in (cb, cr)]
    assert found == pytest.approx(place, abs=0.15)


def red_and_blue_fields(order, height=64, **properties):
    format = VideoFormat(64, height, "444", field_order=order, **properties)
    rows = np.resize([[81, 90, 240], [41, 240, 110]], (height, 3)) << (format.bit_depth - 8)
    return Frame(tuple(rows.T[..., None].repeat(64, 2).astype(format.dtype)), format)


@pytest.mark.parametrize("suffix", MOVIES)
@pytest.mark.parametrize(
    "frame",
    [
        red_and_blue_fields("top-first"),
        red_and_blue_fields("bottom-first", 54),
        red_and_blue_fields("top-first", bit_depth=10, colour=Colour(False, 9, 9, 18)),
    ],
)
def test_fields_keep_their_order_and_their_own_chroma(suffix, frame, caplog):
    write_video([frame], f"a.{suffix}")
    (result,) = read_video(f"a.{suffix}")
    assert result.format.field_order == (
        "progressive" if suffix == "webm" else frame.format.field_order
    )
    assert ("--deinterlace" in caplog.text) == (suffix == "webm")
    cb = result.planes[1][:, 8] >> (result.format.bit_depth - 8)
    assert np.abs(cb - np.resize([90, 240], len(cb))).max() <= 4


@pytest.mark.parametrize("suffix", ["mp4", "mov"])
def test_the_header_of_a_movie_says_that_the_bottom_field_is_first(suffix):
    write_video([red_and_blue_fields("bottom-first")], f"a.{suffix}")
    with av.open(f"a.{suffix}") as file:
        assert FIELD_ORDERS[file.streams.video[0].codec_context.field_order] == "bottom-first"


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize("size", [None, (63, 54), (40, 30), (32, 32)])
def test_fields_of_an_odd_height_keep_their_samples_to_the_last_row(size, full_range):
    frame = red_and_blue_fields("top-first", 54, colour=Colour(full_range, 1))
    write_video([frame], "a.mkv")
    write_video(read_video("a.mkv", pixel_format="yuv420p", size=size), "b.y4m")
    (result,) = read_video("b.y4m", pixel_format="yuv444p")
    for plane, source in zip(result.planes, frame.planes, strict=True):
        assert np.abs(plane.astype(int) - source[: len(plane), :1]).max() <= 1


@pytest.mark.parametrize("size", [(1, 3000), (3001, 1), (801, 601)])
def test_matroska_holds_a_large_picture_that_cannot_be_sliced(size):
    write_video(frames := noise(1, VideoFormat(*size)), "a.mkv")
    assert pictures(read_video("a.mkv")) == pictures(frames)


@pytest.mark.parametrize("size", [None, (32, 32)])
def test_a_picture_of_interlaced_420_has_each_fields_colour(size):
    write_video([red_and_blue_fields("top-first")], "a.y4m")
    write_video(read_video("a.y4m", pixel_format="yuv420p", size=size), "a.png")
    assert np.asarray(Image.open("a.png"))[:16, 8].argmax(1).tolist() == [0, 2] * 8


@pytest.mark.parametrize("suffix", [*MOVIES, "png", "gif"])
@pytest.mark.parametrize("matrix", [4, 8, 10, 14, 16])
def test_every_matrix_can_be_exported(suffix, matrix):
    colour = Colour(False, matrix, 9, 16 if matrix == 14 else 14)
    planes = tuple(np.full((16, 16), level, np.uint16) for level in (500, 480, 540))
    if matrix == 16:
        planes = (planes[0] // 4, *planes[1:])
    write_video(
        [frame := Frame(planes, VideoFormat(16, 16, "444", 10, colour=colour))], f"a.{suffix}"
    )
    assert looks_like(next(read_video(f"a.{suffix}")), frame.to_rgb(), 5)


def test_a_video_under_an_unusual_matrix_can_be_scaled():
    write_video(noise(1, VideoFormat(16, 16, colour=Colour(matrix=8, transfer=9))), "a.mkv")
    assert read_video("a.mkv", size=(8, 8), pixel_format="yuv444p").format.colour.matrix == 8


def circle(path, aspect, codec, size=(96, 72)):
    """Twelve frames of a white disc, half as high as the picture, in pixels of that aspect."""
    y, x = np.ogrid[: size[1], : size[0]]
    disc = np.hypot((x - size[0] / 2) * float(aspect), y - size[1] / 2) < size[1] / 4
    with av.open(path, "w") as file:
        video = file.add_stream(codec, 25, {"bf": "2"}, width=size[0], height=size[1])
        video.codec_context.sample_aspect_ratio = aspect
        for number in range(12):
            picture = av.VideoFrame.from_ndarray(np.uint8(disc * 200 + 50), "gray")
            picture.pts = number
            file.mux(video.encode(picture))
        file.mux(video.encode(None))
    return Path(path)


def roundness(frame):
    disc = frame.to_rgb()[..., 1] > 150
    return disc.any(0).sum() * frame.format.pixel_aspect / disc.any(1).sum()


@pytest.mark.parametrize("codec", ["mpeg2video", "libx264"])
def test_a_change_of_aspect_is_stored_at_its_frame_and_keeps_shapes_in_every_output(codec, caplog):
    aspects = Fraction(1), Fraction(4, 3), Fraction(1)
    join("all.ts", *(circle(f"{n}.ts", aspect, codec) for n, aspect in enumerate(aspects)))
    for suffix in ("mp4", "mkv", "gif"):
        rounds = [roundness(frame) for frame in read_video(through("all.ts", suffix))]
        assert rounds == pytest.approx([1] * 36, abs=0.08)
    stored = [frame.format.pixel_aspect for frame in read_lqv("stored.lqv")]
    assert stored == [aspect for aspect in aspects for _ in range(12)]
    assert pictures(read_video(through("all.ts", "y4m"))) == pictures(read_video("all.ts"))
    assert ".y4m cannot hold a change of pixel aspect" in caplog.text


@pytest.mark.parametrize("size", [None, (64, -1)])
def test_a_change_of_size_and_shape_keeps_shapes(size):
    wide = circle("b.ts", Fraction(1), "libx264", (256, 144))
    frames = list(
        read_video(join("all.ts", circle("a.ts", Fraction(1), "libx264"), wide), size=size)
    )
    assert len({frame.format for frame in frames}) == 1
    assert [roundness(frame) for frame in frames] == pytest.approx([1] * 24, abs=0.1)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tiff"])
def test_grey_pictures_among_coloured_ones_take_no_colour_away(suffix):
    for number, colour in enumerate([90, 200, RED, 140]):
        Image.new("RGB" if colour == RED else "L", (16, 16), colour).save(f"{number}.{suffix}")
    expected = [np.full((16, 16, 3), colour) for colour in (90, 200, RED, 140)]
    assert all(map(looks_like, read_video(f"%d.{suffix}"), expected, [3] * 4))


def test_a_picture_in_rgb_joins_those_of_another_matrix():
    for number, kind in enumerate(["jpeg", "png"]):
        Image.new("RGB", (16, 16), GREEN).save(f"{number}.jpg", kind)
    assert all(looks_like(frame, np.full((16, 16, 3), GREEN), 3) for frame in read_video("%d.jpg"))


@pytest.mark.parametrize("first", [1, 6, 7])
def test_pictures_of_every_orientation_stand_upright_together(first):
    undo = {2: 0, 3: 3, 4: 1, 5: 5, 6: 2, 7: 6, 8: 4}  # Pillow's transpositions.
    for number, orientation in enumerate([first, *range(1, 9)]):
        image, exif = Image.fromarray(quarters(48, 32)), Image.Exif()
        exif[0x112] = orientation
        image = image.transpose(undo[orientation]) if orientation > 1 else image
        image.save(f"{number}.jpg", exif=exif, quality=95)
    assert [looks_like(frame, quarters(48, 32)) for frame in read_video("%d.jpg")] == [True] * 9


@pytest.mark.parametrize("suffix", ["webp", "png", pytest.param("avif", marks=needs_avif)])
def test_an_animation_gives_all_its_frames_and_pauses(suffix, caplog):
    first, *rest = (Image.new("RGB", (16, 16), colour) for colour in (RED, GREEN, BLUE))
    first.save(f"a.{suffix}", save_all=True, append_images=rest, duration=[100, 200, 900])
    result = through(f"a.{suffix}", "mkv")
    assert ([each.time for each in shown(result)], duration(result)) == ([0, 0.1, 0.3], 1.2)
    assert looks_like(list(read_video(result))[2], np.full((16, 16, 3), BLUE))
    assert "further" not in caplog.text
    data = Path(f"a.{suffix}").read_bytes()
    assert suffix != "webp" or len(list(read_video(io.BufferedReader(Pipe(data))))) == 3


def test_the_pages_of_a_tiff_are_frames_but_its_preview_is_not():
    first, *rest = (Image.fromarray(np.full((8, 8), n, np.uint16)) for n in (0, 32768, 65535))
    first.save("a.tif", save_all=True, append_images=rest)
    assert [frame.planes[0][0, 0] for frame in read_video("a.tif")] == [0, 512, 1023]
    first.save("b.tif", save_all=True, append_images=[first.resize((4, 4))])
    assert len(list(read_video("b.tif"))) == 1


def test_a_cut_animation_gets_one_line(capsys):
    first, *rest = (Image.fromarray(frame.to_rgb()) for frame in noise(3, VideoFormat(32, 32)))
    first.save("a.webp", save_all=True, append_images=rest)
    Path("a.webp").write_bytes(Path("a.webp").read_bytes()[:-300])
    assert lqv("encode a.webp --pipeline stored") == 1
    assert "a.webp: the pictures in it cannot be read" in capsys.readouterr().err


def tiled_avif(path, size, *transforms):
    """Four tiles of 64x64, stored in reverse order."""
    items = [struct.pack(">4B2H", 0, 0, 1, 1, *size)]
    for colour in (WHITE, BLUE, GREEN, RED):
        Image.new("RGB", (64, 64), colour).save(file := io.BytesIO(), "avif", speed=10)
        data = file.getvalue()
        items.append(data[data.index(b"mdat") + 4 :])
    config = box(b"av1C", data[data.index(b"av1C") + 4 :][:4])
    sizes = [box(b"ispe", struct.pack(">2I", *each), version=0) for each in (size, (64, 64))]
    own = [1, *range(0x84, 0x84 + len(transforms))]
    links = [bytes([0, 1, len(own), *own]), *(bytes([0, n, 2, 2, 0x83]) for n in range(2, 6))]
    names = [bytes([0, n, 0, 0]) + (b"av01\0" if n > 1 else b"grid\0") for n in range(1, 6)]

    def head(offset):
        starts = np.cumsum([offset, *map(len, items)])
        places = (struct.pack(">3H2I", n + 1, 0, 1, starts[n], len(items[n])) for n in range(5))
        return box(b"ftyp", b"avif\0\0\0\0avifmif1miaf") + box(
            b"meta",
            box(b"hdlr", bytes(4), b"pict", bytes(13), version=0),
            box(b"pitm", b"\0\1", version=0),
            box(b"iloc", b"\x44\0\0\5", *places, version=0),
            box(b"iinf", b"\0\5", *(box(b"infe", name, version=2) for name in names), version=0),
            box(b"iref", box(b"dimg", struct.pack(">6H", 1, 4, 5, 4, 3, 2)), version=0),
            box(
                b"iprp",
                box(b"ipco", *sizes, config, *transforms),
                box(b"ipma", b"\0\0\0\5", *links, version=0),
            ),
            version=0,
        )

    Path(path).write_bytes(head(len(head(0)) + 8) + box(b"mdat", *items))


@needs_avif
@pytest.mark.parametrize(
    ("transforms", "seen"),
    [
        ([], lambda rgb: rgb),
        ([box(b"irot", b"\1")], np.rot90),
        ([box(b"imir", b"\1")], np.fliplr),
        ([box(b"irot", b"\1"), box(b"imir", b"\0")], lambda rgb: np.flipud(np.rot90(rgb))),
    ],
)
def test_a_tiled_picture_is_whole_and_upright(transforms, seen, caplog):
    tiled_avif("a.avif", (120, 100), *transforms)
    (frame,) = read_video("a.avif")
    assert looks_like(frame, seen(quarters(128, 128)[:100, :120]), 6)
    assert caplog.text == ""
    with pytest.raises(FormatError, match="over the limit"):
        read_video("a.avif", max_pixels=100 * 100)


@pytest.mark.parametrize("transfer", [16, 18])
def test_an_hdr_png_says_so_and_other_pictures_say_that_they_cannot(transfer, caplog):
    display = MasteringDisplay((34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450), 10**7, 50)
    colour = Colour(False, 9, 9, transfer, None, display, (1000, 400))
    frames = noise(1, VideoFormat(16, 16, "444", 10, colour=colour))
    write_video(frames, "a.png")
    assert caplog.text == ""
    assert read_video("a.png").format.colour == colour
    write_video(frames, "a.jpg")
    assert ".jpg cannot hold HDR colour" in caplog.text


@pytest.mark.parametrize("size", [(64, 64), (67, 65)])
def test_an_hdr_webm_keeps_its_bits_and_its_metadata(size, capfd):
    display = MasteringDisplay((34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450), 10**7, 50)
    colour = Colour(False, 9, 9, 16, None, display, (1000, 400))
    write_video(noise(3, VideoFormat(*size, bit_depth=10, colour=colour)), "a.webm")
    first, _, _ = read_video("a.webm")
    found = first.format.colour
    assert (first.format.bit_depth, found.transfer, found.content_light) == (10, 16, (1000, 400))
    assert found.mastering_display.chromaticities == pytest.approx(display.chromaticities, abs=1)
    assert found.mastering_display.max_luminance == display.max_luminance
    assert "Svt" not in capfd.readouterr().err


@pytest.mark.parametrize("suffix", ["webm", "gif"])
def test_the_web_gets_upright_square_pixels(suffix):
    frame = Frame.from_array(quarters(32, 48))
    turned = replace(frame.format, rotation=90, mirrored=True, pixel_aspect=Fraction(2))
    write_video([replace(frame, format=turned)], f"a.{suffix}")
    (result,) = read_video(f"a.{suffix}")
    assert (result.format.rotation, result.format.pixel_aspect) == (0, 1)
    assert looks_like(result, np.fliplr(np.rot90(quarters(64, 48))))


def test_a_gif_has_each_frames_own_colours_at_no_more_than_50_a_second(caplog):
    colours = [RED, GREEN, RED, RED, BLUE, WHITE]
    frames = [
        Frame.from_array(np.full((8, 8, 3), c, "u1"), n, frame_rate=25)
        for n, c in enumerate(colours)
    ]
    write_video(frames, "a.gif")
    assert all(map(looks_like, read_video("a.gif"), (frame.to_rgb() for frame in frames)))
    write_video(
        noise(60, VideoFormat(8, 8, frame_rate=Fraction(120), time_base=Fraction(1, 120))), "b.gif"
    )
    assert (len(shown("b.gif")), duration("b.gif")) == pytest.approx((25, 0.5), abs=1.02)
    assert "over 50 frames a second" in caplog.text


@pytest.mark.parametrize(
    ("source", "size", "sides", "aspect"),
    [
        ({}, "160x-1", (160, 90), 1),
        ({}, "-1x100", (178, 100), 1),
        ({}, "90P", (160, 90), 1),
        ({}, "cif", (352, 288), Fraction(16, 11)),
        ({}, (178, 100), (178, 100), 1),
        ({"rotation": 90}, "90x160", (160, 90), 1),
        ({"rotation": 270}, "90x-1", (160, 90), 1),
        ({"rotation": 90}, "90p", (160, 90), 1),
        ({"rotation": 90}, (90, 80), (80, 90), 2),
        ({"pixel_aspect": Fraction(3, 4)}, "90p", (120, 90), 1),
        ({"pixel_aspect": Fraction(3, 4)}, "32x18", (32, 18), Fraction(3, 4)),
    ],
)
def test_a_size_is_that_of_the_picture_as_shown_and_keeps_its_shape(source, size, sides, aspect):
    write_video(noise(1, VideoFormat(64, 36, **source)), "a.mkv")
    assert lqv("encode a.mkv --pipeline stored") == 0
    for name in ("a.mkv", "a.lqv"):
        format = read_video(name, size=size).format
        assert ((format.width, format.height), format.pixel_aspect) == (sides, aspect)


@pytest.mark.parametrize(("size", "sides"), [("qcif", (176, 144)), ("144p", (256, 144))])
def test_a_named_size_describes_raw_video(size, sides):
    write_video(frames := noise(2, VideoFormat(*sides)), "a.yuv")
    assert pictures(read_video("a.yuv", size=size)) == pictures(frames)
