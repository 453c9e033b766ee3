import io
import itertools
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from av.stream import Disposition
from PIL import Image

from bitstream.errors import FormatError, SettingError
from codec.frame import VideoFormat
from pipelines import read_video, write_video
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.reading.clock import Clock
from tests.pipelines.samples import Pipe, make_movie, noise, pictures


def brightness(frames):
    return [round((int(frame.to_rgb()[0, 0, 1]) - 20) / 5) for frame in frames]


@pytest.mark.parametrize(
    ("tags", "frame_bytes", "expected"),
    [
        ("", 24, {"layout": "420", "frame_rate": 25}),
        (
            "F30000:1001 It A16:9 C420mpeg2",
            24,
            {"pixel_aspect": Fraction(16, 9), "field_order": "top-first"},
        ),
        ("F0:0 A0:0 I? C420paldv XYSCSS=420PALDV", 24, {"frame_rate": 25, "pixel_aspect": 1}),
        ("C420  Ib F50:2 Xanything", 24, {"frame_rate": 25, "field_order": "bottom-first"}),
        ("XYSCSS=444", 48, {"layout": "444"}),
        ("Cmono", 16, {"layout": "gray"}),
        ("Cmono10", 32, {"layout": "gray", "bit_depth": 10}),
        ("C420p10", 48, {"bit_depth": 10}),
        ("F25:1 C422", 32, {"layout": "444"}),
        ("F25:1 C411", 24, {"layout": "444"}),
        ("F25:1 C420p12", 48, {"layout": "420", "bit_depth": 10}),
        ("F25:1 Cmono16", 32, {"layout": "gray", "bit_depth": 10}),
        ("F25:1 C444alpha", 64, {"layout": "444"}),
    ],
)
def test_y4m_in_every_spelling_on_a_pipe(tags, frame_bytes, expected):
    data = f"YUV4MPEG2 H4 W4 {tags}\n".encode()
    data += b"FRAME\n" + b"\xff" * frame_bytes + b"FRAME Ip\n" + bytes(frame_bytes)
    video = read_video(io.BufferedReader(Pipe(data)))
    assert {key: getattr(video.format, key) for key in expected} == expected
    first, _ = video
    assert first.planes[0].max() <= video.format.peak
    assert video.damage == []


def test_a_cut_y4m_gives_its_whole_frames_and_says_so():
    video = read_video(io.BytesIO(b"YUV4MPEG2 W2 H2\n" + b"FRAME\n123456" + b"FRAME\n12"))
    assert len(list(video)) == 1
    assert video.damage == ["frame 1 has only 2 of its 6 bytes and is left out"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.y4m", b"YUV4MPEG2 W2 Hx\nFRAME\n", "header is not valid"),
        ("a.y4m", b"YUV4MPEG2 W2 H2\n", "no frames"),
        ("a.y4m", b"YUV4MPEG2 W30000 H30000\nFRAME\n", "over the limit"),
        ("a.pgm", b"P5 9000 9000 255 " + bytes(99), "over the limit|no picture"),
        ("a.mp4", b"", "empty"),
        ("a.mp4", bytes(range(256)) * 9, "not a video"),
        ("a.txt", b"Dear reader, this is a letter.\n" * 99, "text, not a video"),
    ],
)
def test_what_is_no_video_is_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FormatError, match=f"{name}: .*({message})"):
        read_video(tmp_path / name)


def test_raw_video_needs_its_format_and_takes_any(tmp_path):
    (path := tmp_path / "a.yuv").write_bytes(bytes(range(48)))
    with pytest.raises(SettingError, match="--size, --fps and --pixel-format"):
        read_video(path)
    _, planar = read_video(path, size=(4, 4), fps=50, pixel_format="yuv420p")
    _, packed = read_video(path, size=(4, 4), fps=50, pixel_format="nv12")
    assert planar.time == packed.time == Fraction(1, 50)
    assert planar.planes[1].ravel().tolist() == [40, 41, 42, 43]
    assert packed.planes[1].ravel().tolist() == [40, 42, 44, 46]


@pytest.mark.parametrize(
    ("name", "codec", "pixels", "kept_as", "notice"),
    [
        ("a.mkv", "ffv1", "yuv420p10le", "yuv420p10le", ""),
        ("a.avi", "mjpeg", "yuvj420p", "yuv420p", ""),
        ("a.avi", "mjpeg", "yuvj422p", "yuv444p", "converting yuvj422p to yuv444p"),
        ("a.mkv", "ffv1", "yuv422p10le", "yuv444p10le", "converting"),
        ("a.mkv", "ffv1", "yuva420p", "yuv420p", "converting yuva420p to yuv420p; dropping alpha"),
        ("a.avi", "rawvideo", "bgr24", "yuv444p", "converting"),
        ("a.avi", "rawvideo", "gray", "gray", ""),
        ("a.mov", "png", "rgb48be", "yuv444p10le", "converting"),
        ("a.mov", "png", "gray16be", "gray10le", "converting"),
        ("a.avi", "libx264", "yuv420p", "yuv420p", ""),
        ("a.h264", "libx264", "yuv420p", "yuv420p", ""),
    ],
)
def test_pictures_keep_their_look_order_and_pace(
    tmp_path, caplog, name, codec, pixels, kept_as, notice
):
    options = (
        {"options": {"qp": "1", "x264-params": "b-adapt=0:scenecut=0"}} if "264" in codec else {}
    )
    frames = list(read_video(make_movie(tmp_path / name, codec=codec, pixels=pixels, **options)))
    assert pixel_format_of(frames[0].format) == kept_as
    assert brightness(frames) == list(range(10))
    assert [frame.time for frame in frames] == [Fraction(n, 10) for n in range(10)]
    assert len(caplog.messages) == bool(notice)
    assert notice in caplog.text


def test_an_mp4_on_a_pipe_is_refused_with_the_reason():
    data = (Path(__file__).parents[3] / "testclips/realshort.mp4").read_bytes()
    with pytest.raises(FormatError, match="index at the end"):
        read_video(io.BufferedReader(Pipe(data, 4096)))


def test_a_gif_keeps_its_uneven_pace(tmp_path):
    path = make_movie(tmp_path / "a.gif", codec="gif", pixels="rgb8", count=3, times=[0, 50, 400])
    assert [frame.time * 1000 for frame in read_video(path)] == [0, 50, 400]


def test_a_change_of_size_is_scaled_with_one_notice(tmp_path, caplog):
    for number, width in enumerate((8, 12, 20), 98):
        write_video(noise(1, VideoFormat(width, 6, "gray")), tmp_path / f"{number}.png")
    frames = list(read_video(tmp_path / "%d.png", fps=5))
    assert [(frame.format.width, frame.time * 5) for frame in frames] == [(8, 0), (8, 1), (8, 2)]
    assert (
        caplog.text.count("the size changes to 12x6; scaling all to 8x6")
        == len(caplog.messages)
        == 1
    )


def test_a_picture_with_exif_is_read_with_its_orientation(tmp_path):
    exif = Image.Exif()
    exif[0x112], exif[0x10F] = 6, "maker"
    Image.new("RGB", (16, 8)).save(tmp_path / "a.jpg", exif=exif)
    assert read_video(tmp_path / "a.jpg").format.rotation == 270


def test_a_tag_that_is_not_utf_8_does_not_stop_the_reading(tmp_path):
    path = make_movie(tmp_path / "a.mkv", container_options={"write_crc32": "0"})
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"L\xe4vf"))
    assert len(list(read_video(path))) == 10


def with_cover(path, video):
    with av.open(str(path), "w") as file:
        cover = file.add_stream("png", 1, width=64, height=64, pix_fmt="rgb24")
        cover.disposition = Disposition.attached_pic
        other = (
            file.add_stream("mpeg4", 10, width=16, height=16) if video else file.add_stream("aac")
        )
        file.mux(cover.encode(av.VideoFrame(64, 64, "rgb24")))
        sound = av.AudioFrame.from_ndarray(np.zeros((2, 4096), np.float32), "fltp", "stereo")
        sound.sample_rate = 48000
        file.mux(other.encode(av.VideoFrame(16, 16) if video else sound) + other.encode(None))
    return path


def test_cover_art_is_not_the_video(tmp_path, caplog):
    assert read_video(with_cover(tmp_path / "a.mp4", video=True)).format.width == 16
    assert "dropping cover art" in caplog.text
    with pytest.raises(FormatError, match="no video, only cover art"):
        read_video(with_cover(tmp_path / "b.mp4", video=False))


@pytest.mark.parametrize("suffix", [".mkv", ".y4m", ".png"])
def test_any_name_is_just_a_name(tmp_path, monkeypatch, suffix):
    monkeypatch.chdir(tmp_path)
    frames = noise(1, VideoFormat(8, 8, "gray"))
    write_video(frames, f"plain{suffix}")
    data, samples = (
        (tmp_path / f"plain{suffix}").read_bytes(),
        pictures(read_video(f"plain{suffix}")),
    )
    (tmp_path / "100%d off").mkdir()
    for name in ("a b", "12:30 pipe:0", "50%", "видео 動画", "100%d off/a"):
        write_video(frames, name + suffix)
        assert pictures(read_video(name + suffix)) == samples
    (tmp_path / f"%03d{suffix}").write_bytes(data)
    assert pictures(read_video(f"%03d{suffix}")) == samples


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ([7, 9, 500], [7, 9, 500]),
        ([None, None, None], [0, 40, 80]),
        ([0, 0, 0], [0, 40, 80]),
        ([0, 40, 39, 120], [0, 40, 41, 120]),
        ([5000, 5040, 0, 40], [5000, 5040, 5080, 5120]),
    ],
)
def test_timestamps_are_kept_where_they_rise_and_mended_where_not(stated, expected):
    assert list(map(Clock(1000, least_step=1), stated, itertools.repeat(40))) == expected


@pytest.mark.parametrize(
    ("name", "options"), [("a.mkv", {}), ("a.avi", {}), ("a.mp4", {"movflags": "faststart"})]
)
def test_a_cut_file_gives_its_frames_and_says_so(tmp_path, name, options):
    path = make_movie(tmp_path / name, count=40, audio=["mp2"], container_options=options)
    with read_video(path) as whole:
        assert (len(list(whole)), whole.damage) == (40, [])
    data = path.read_bytes()
    path.write_bytes(data[:-20_000])
    with read_video(path) as cut:
        assert 0 < len(list(cut)) < 40
        assert cut.damage[-1] == "the file is cut: it lacks at least 20,000 bytes"


def test_a_recording_that_states_no_size_is_not_taken_for_cut(tmp_path):
    with read_video(make_movie(tmp_path / "a.mkv", container_options={"live": "1"})) as video:
        assert (len(list(video)), video.damage) == (10, [])
