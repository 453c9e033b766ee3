import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from codec.hybrid.format.contexts import FORMAT_1_PRIORS
from codec.hybrid.format.filters.network import WEIGHTS_FILE, shipped_weights
from tests.reference import learned
from tools import train_codebooks, train_filter, train_priors

CODEBOOKS = Path(__file__).parents[1] / "codec/quantizers/codebooks"


@pytest.mark.parametrize(
    ("tool", "shipped"),
    [(train_priors, FORMAT_1_PRIORS), (train_filter, WEIGHTS_FILE), (train_codebooks, CODEBOOKS)],
)
def test_training_never_overwrites_a_frozen_table(tool, shipped, tmp_path):
    copy = shutil.copytree if shipped.is_dir() else shutil.copy
    with pytest.raises(SystemExit, match="exists"):
        tool.main(Path(copy(shipped, tmp_path / shipped.name)))


@pytest.mark.parametrize("tool", [train_priors, train_filter, train_codebooks])
def test_training_has_no_default_target(tool, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [tool.__name__])
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(tool.__file__, run_name="__main__")
    assert re.search("required|FOLDER", f"{ended.value.code} {capsys.readouterr().err}")


def test_a_short_training_gives_a_filter_that_lessens_its_samples_errors(tmp_path, monkeypatch):
    samples, samples_of = [], train_filter.samples_of

    def kept(random, weights):
        samples.extend(found := list(samples_of(random, weights)))
        return found

    monkeypatch.setattr(train_filter, "samples_of", kept)
    monkeypatch.setattr(train_filter, "LENGTH", 1)
    monkeypatch.setattr(train_filter, "ROUNDS", [(1, 150)])
    train_filter.main(tmp_path / "network.npy")
    weights = np.load(tmp_path / "network.npy")
    assert (weights.shape, weights.dtype) == (shipped_weights().shape, shipped_weights().dtype)

    monkeypatch.setattr(learned, "WEIGHTS", weights.astype(np.int64))
    before = after = 0
    for inputs, wanted in samples:
        errors = wanted.transpose(1, 2, 0).astype(np.int64)
        before += np.square(errors).sum()
        after += np.square(errors - learned.run_network(inputs.transpose(1, 2, 0))[..., :6]).sum()
    assert after < 0.98 * before
