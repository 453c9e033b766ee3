import sys
import tempfile

import pytest

from codec import VideoFormat
from pipelines import compare
from tests.pipelines.samples import noise

NOT_UTF_8 = ["J\udcf6rg"] if sys.platform == "linux" else []
NAMES = ["Jörg", "Łódź 東京", "it's a=b,c;[d]", *NOT_UTF_8]


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_ffmpegs_metrics_work_wherever_the_temporary_folder_is(tmp_path, monkeypatch, name):
    a, b = ([frame] for frame in noise(2, VideoFormat(48, 48)))
    expected = compare(a, b).figures
    (tmp_path / name).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / name))
    assert compare(a, b).figures == expected
    assert not list((tmp_path / name).iterdir())
