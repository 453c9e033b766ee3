import subprocess
import sys

import numpy as np
import pytest

from codec.hybrid.format.contexts import FORMAT_1_PRIORS
from codec.hybrid.format.filters.network import WEIGHTS_FILE, shipped_weights
from tests.reference import learned
from tools import train_filter


@pytest.mark.parametrize(
    ("tool", "table"), [("train_priors", FORMAT_1_PRIORS), ("train_filter", WEIGHTS_FILE)]
)
@pytest.mark.parametrize("is_named", [False, True])
def test_training_never_overwrites_a_frozen_table(tool, table, is_named):
    command = [sys.executable, "-m", f"tools.{tool}", *[table] * is_named]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert ended.returncode != 0 and ("exists" if is_named else "required") in ended.stderr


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
