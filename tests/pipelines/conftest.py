import gc

import pytest

from codec.registry import STAGES
from tests.pipelines.samples import Stored


@pytest.fixture(autouse=True, scope="module")
def quick_collections():
    """Each VMAF and XPSNR collects garbage, and would go through all that pytest has loaded."""
    gc.collect()
    gc.freeze()


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing them is most of a small experiment's time."""
    monkeypatch.setattr("pipelines.experiments.report.plots.draw_plots", lambda results: ())


@pytest.fixture
def stored(monkeypatch):
    """Lets chains and files name the tests' lossless coder."""
    monkeypatch.setitem(STAGES, "stored", Stored)


@pytest.fixture
def in_folder(tmp_path, monkeypatch, stored):
    monkeypatch.chdir(tmp_path)
