"""Open files and bytes in the place of paths."""

import io
from pathlib import Path

import av
import pytest

from bitstream.errors import SettingError
from codec.frame import VideoFormat
from pipelines import open_lqv, read_lqv, read_video, write_video
from tests.pipelines.samples import Stored, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("in_folder")
FRAMES = noise(3, VideoFormat(16, 16))


@pytest.mark.parametrize(
    ("name", "codec"),
    [("x.mp4", "h264"), ("x.MKV", "ffv1"), ("x.gif", "gif"), ("x.y4m", "rawvideo")],
)
def test_an_open_file_gets_what_its_name_says(name, codec):
    with open(name, "wb") as file:
        assert write_video(FRAMES, file) == 3
    with av.open(io.BytesIO(Path(name).read_bytes())) as written:
        assert written.streams.video[0].codec_context.name == codec
        assert len(list(written.decode(video=0))) == 3


@pytest.mark.parametrize(("name", "is_told"), [("x.avi", True), ("x", False)])
def test_another_name_gets_y4m_and_a_word_if_that_misleads(name, is_told, caplog):
    with open(name, "wb") as file:
        write_video(FRAMES, file)
    assert Path(name).read_bytes().startswith(b"YUV4MPEG2")
    assert ("gets Y4M" in caplog.text) == is_told


@pytest.mark.parametrize("read", [read_lqv, read_video, open_lqv])
@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview, io.BytesIO])
def test_an_lqv_file_is_read_from_memory(read, kind):
    assert pictures(read(kind(lqv_bytes(FRAMES | Stored())))) == pictures(FRAMES)


def test_any_video_is_read_from_bytes():
    write_video(FRAMES, "a.mkv")
    assert pictures(read_video(Path("a.mkv").read_bytes())) == pictures(FRAMES)


def test_a_file_that_cannot_serve_is_refused_with_the_reason():
    spent, closed = io.BytesIO(), io.BytesIO()
    spent.write(lqv_bytes(FRAMES | Stored()))
    closed.close()
    reasons = {spent: "rewind", closed: "closed", io.StringIO("a"): "'rb'", 7: "not int"}
    for source, reason in reasons.items():
        with pytest.raises(SettingError, match=reason):
            read_lqv(source)
    with open("x.mp4", "w") as text, pytest.raises(SettingError, match="'wb'"):
        write_video(FRAMES, text)
