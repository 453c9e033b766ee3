import pytest

from codec.registry import STAGES
from tests.pipelines.samples import Stored


@pytest.fixture
def stored(monkeypatch):
    """Lets chains and files name the tests' lossless coder."""
    monkeypatch.setitem(STAGES, "stored", Stored)


@pytest.fixture
def in_folder(tmp_path, monkeypatch, stored):
    monkeypatch.chdir(tmp_path)
