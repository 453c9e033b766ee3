import io
import os
import threading
from contextlib import contextmanager

import pytest

from pipelines import read_lqv, read_video, write_video
from pipelines.files import can_seek
from tests.pipelines.samples import Stored, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("stored")


class WindowsPipe(io.BufferedReader):
    """Claims that it can seek, and then stays where it is."""

    def seekable(self):
        return True

    def seek(self, *_):
        return 0

    def tell(self):
        return 0


@contextmanager
def windows_pipe(data):
    out, into = os.pipe()

    def fill():
        with open(into, "wb") as file:
            file.write(data)

    threading.Thread(target=fill, daemon=True).start()
    with WindowsPipe(io.FileIO(out)) as pipe:
        yield pipe


def test_files_on_disk_and_in_memory_can_seek_and_pipes_cannot():
    with open(__file__, "rb") as file, windows_pipe(b"") as pipe:
        assert [can_seek(one) for one in (file, io.BytesIO(), pipe)] == [True, True, False]


@pytest.mark.parametrize("suffix", [".y4m", ".mkv", ".lqv"])
def test_a_pipe_that_claims_to_seek_is_read_whole(tmp_path, suffix):
    frames = noise(9)
    if suffix == ".lqv":
        data = lqv_bytes(frames | Stored(keyint=3))
        with windows_pipe(data) as pipe:
            assert pictures(read_lqv(pipe, start=0.2)) == pictures(frames[6:])
    else:
        write_video(frames, tmp_path / f"a{suffix}")
        data = (tmp_path / f"a{suffix}").read_bytes()
    with windows_pipe(data) as pipe:
        assert pictures(read_video(pipe)) == pictures(frames)
