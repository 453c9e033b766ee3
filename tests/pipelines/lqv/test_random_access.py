import io
import os
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from bitstream.errors import FormatError, SettingError
from pipelines import open_lqv, write_lqv
from pipelines.lqv import random_access
from tests.pipelines.samples import Pipe, Stored, contents, noise

pytestmark = pytest.mark.usefixtures("stored")
FRAMES = noise(60)
SHUFFLED = np.random.default_rng(0).permutation(60)


@pytest.fixture
def path(tmp_path):
    write_lqv(FRAMES | Stored(keyint=20, pyramid=4), tmp_path / "a.lqv")
    return tmp_path / "a.lqv"


@pytest.fixture
def clip(path):
    with open_lqv(path) as clip:
        yield clip


@pytest.fixture
def decoded(monkeypatch):
    """The number of each frame as it is decoded."""
    numbers, decode = [], Stored.decode

    def counting(packets, job):
        for frame in decode(packets, job):
            numbers.append(frame.pts)
            yield frame

    monkeypatch.setattr(Stored, "decode", counting)
    return numbers


def keep_only(count, monkeypatch):
    monkeypatch.setattr(random_access, "KEPT_BYTES", count * random_access._size_of(FRAMES[0]))


@pytest.mark.parametrize("kind", [list, tuple, np.array, iter])
def test_a_batch_decodes_each_stretch_once(clip, decoded, monkeypatch, kind):
    keep_only(0, monkeypatch)
    numbers = [45, 3, -19, 3, 9, 1]
    assert contents(clip[kind(numbers)]) == contents(FRAMES[n] for n in numbers)
    assert decoded == [*range(10), *range(40, 46)]
    assert clip[kind([])] == []


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        ([0, 60], IndexError, "no frame 60"),
        (0.5, TypeError, "index_at"),
        ("3", TypeError, "whole number"),
        (np.zeros(60, bool), TypeError, "flatnonzero"),
        (np.zeros((2, 2), int), TypeError, "whole number"),
    ],
)
def test_other_keys_are_refused(clip, key, error, message):
    with pytest.raises(error, match=message):
        clip[key]


@pytest.mark.parametrize(("kept", "work"), [(20, 60), (10, 90)])
def test_stepping_backwards_seldom_decodes_again(clip, decoded, monkeypatch, kept, work):
    keep_only(kept, monkeypatch)
    assert contents(reversed(clip)) == contents(FRAMES[::-1])
    assert len(decoded) == work


def test_iterating_and_closing_leave_no_frames_in_memory(clip):
    before = random_access._recent._size
    assert len(list(clip)) == 60 and random_access._recent._size == before
    assert clip[5] and random_access._recent._size > before
    clip.close()
    assert random_access._recent._size == before
    with pytest.raises(SettingError, match="is closed"):
        clip[5]


def test_writing_to_a_frame_changes_no_other(clip):
    first, second = clip[[7, 7]]
    for frame in (first, clip[8], next(iter(clip))):
        frame.planes[0][:] = 0
    assert contents([second, *clip[:10]]) == contents([FRAMES[7], *FRAMES[:10]])


@pytest.mark.parametrize("has_pread", [True, False])
def test_threads_share_a_file(clip, monkeypatch, has_pread):
    keep_only(3, monkeypatch)
    if not has_pread:
        monkeypatch.delattr(os, "pread", raising=False)

    def read(number):
        return clip[clip.index_at(FRAMES[number].time)]

    with ThreadPoolExecutor(12) as pool:
        assert contents(pool.map(read, SHUFFLED)) == contents(FRAMES[n] for n in SHUFFLED)


def test_threads_in_different_stretches_keep_their_places(clip, decoded, monkeypatch):
    keep_only(0, monkeypatch)
    with ThreadPoolExecutor(1) as other:
        for number in range(10):
            assert clip[number].pts + 40 == other.submit(clip.__getitem__, number + 40).result().pts
    assert len(decoded) == 20


@pytest.mark.parametrize("kind", [bytes, bytearray, io.BytesIO, Pipe])
def test_bytes_and_open_files_are_opened_and_pickled(path, kind):
    with open_lqv(kind(path.read_bytes())) as clip:
        assert contents(pickle.loads(pickle.dumps(clip))[::-7]) == contents(FRAMES[::-7])


def test_an_open_file_is_read_from_its_start_and_left_open():
    write_lqv(FRAMES | Stored(), file := io.BytesIO())
    with open_lqv(file) as clip:
        assert len(clip) == 60
    assert not file.closed


def test_what_is_no_file_is_named(path):
    with path.open() as text, pytest.raises(SettingError, match="open as text"):
        open_lqv(text)
    with path.open("ab") as output, pytest.raises(SettingError, match="cannot be read"):
        open_lqv(output)
    with pytest.raises(SettingError, match="not as NoneType"):
        open_lqv(None)
    with pytest.raises(FormatError, match=r"not an \.lqv file"):
        open_lqv(b"plain words, and enough of them")


def test_a_pickle_finds_its_file_from_any_folder_and_refuses_another(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    with open_lqv(path.name) as clip:
        assert clip[30]
        stored = pickle.dumps(clip)
    monkeypatch.chdir(path.parent.parent)
    with pickle.loads(stored) as again:
        assert contents(again[29:32]) == contents(FRAMES[29:32])
    write_lqv(noise(61)[:60] | Stored(keyint=20, pyramid=4), path, overwrite=True)
    with pytest.raises(FormatError, match="has changed"):
        pickle.loads(stored)


# As a DataLoader does it, with the real decoder and its threads, and the parent busy reading.
WORKERS = """
import multiprocessing, sys, threading
import numpy as np
from codec import Hybrid
from pipelines import from_arrays, open_lqv, read_lqv, write_lqv
from pipelines.lqv import random_access

random_access.KEPT_BYTES = 0

def check(clip, wanted, seed):
    for number in np.random.default_rng(seed).permutation(len(clip)):
        assert np.array_equal(clip[number].planes[0], wanted[number])

def keep_reading():
    while not done.is_set():
        check(clip, wanted, 0)

if __name__ == "__main__":
    noise = np.random.default_rng(0).integers(256, size=(12, 64, 96), dtype=np.uint8)
    write_lqv(from_arrays(noise) | Hybrid(preset="realtime", keyint=6), "a.lqv")
    wanted = [frame.planes[0] for frame in read_lqv("a.lqv")]
    clip, done = open_lqv("a.lqv", threads=2), threading.Event()
    clip[3]
    threading.Thread(target=keep_reading).start()
    start = multiprocessing.get_context(sys.argv[1]).Process
    workers = [start(target=check, args=(clip, wanted, seed), daemon=True) for seed in (1, 2)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(120)
    done.set()
    check(clip, wanted, 3)
    assert [worker.exitcode for worker in workers] == [0, 0]
"""


@pytest.mark.parametrize("method", ["fork", "spawn"] if hasattr(os, "fork") else ["spawn"])
def test_worker_processes_get_the_right_frames(tmp_path, method):
    (tmp_path / "script.py").write_text(WORKERS)
    subprocess.run([sys.executable, "script.py", method], cwd=tmp_path, check=True, timeout=600)
