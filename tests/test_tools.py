import re
import runpy
import shutil
import sys
from argparse import Namespace
from pathlib import Path

import numpy as np
import pytest

from codec.hybrid.format.contexts import DECLARED, PRIOR_COUNT, SECOND_PRIORS_FILE
from codec.hybrid.format.filters.network import DEEP_FILE, shipped_weights
from tests.reference import learned
from tools import photographs, train_codebooks, train_filter, train_priors, tune_constants
from tools.material import TESTCLIPS

CODEBOOKS = Path(__file__).parents[1] / "codec/quantizers/codebooks"


@pytest.mark.parametrize(
    ("tool", "shipped"),
    [(train_priors, SECOND_PRIORS_FILE), (train_filter, DEEP_FILE), (train_codebooks, CODEBOOKS)],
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


def error_left(samples):
    """By the reference decoder's network, as a share of the error that there was."""
    outputs = (learned.run_network(each.inputs, deep=True)[..., :6] for each in samples)
    wanted = np.array([each.wanted for each in samples], np.int64)
    return np.square(wanted - list(outputs)).sum() / np.square(wanted).sum()


@pytest.fixture(scope="module")
def samples():
    random, weights = np.random.default_rng(2), shipped_weights(DEEP_FILE)
    frame = next(train_filter.samples_of(random, weights, []))
    return [train_filter._piece_of(random, frame) for _ in range(2)]


def test_the_shipped_filter_lessens_the_errors_of_the_trainers_samples(samples):
    assert error_left(samples) < 0.99


def test_a_short_training_lessens_them_too(samples, monkeypatch):
    torch = pytest.importorskip("torch", reason="the extra `train` is not installed")
    torch.set_num_threads(1)
    from tools.network import Learner

    learner = Learner(steps=400)
    for _ in range(80):
        learner.learn(*map(np.stack, zip(*samples, strict=True)))
    monkeypatch.setattr(learned, "DEEP_WEIGHTS", learner.in_integers().astype(np.int64))
    assert error_left(samples) < 0.99


def test_trained_priors_follow_the_bits_that_were_counted():
    counts = train_priors._tally({}, [], number=0)[None]
    trained, first = train_priors.priors_from(counts), DECLARED["MODE_IS_LIKELY"].first
    zeros, ones = counts[0, :, first].sum(0)
    assert zeros + ones > 50
    assert trained["MODE_IS_LIKELY"][:PRIOR_COUNT, 0] / 65536 == pytest.approx(
        ones / (zeros + ones), abs=0.03
    )
    assert "SKIPPED" not in trained  # A key frame has none.


@pytest.mark.parametrize(
    ("name", "is_free"),
    [
        ("beach0.jpg", True),
        ("bwerner0.jpg", False),
        ("lava5.jpg", False),
        ("sea1-harro.jpg", False),
    ],
)
def test_photographs_under_share_alike_are_left_out(name, is_free):
    assert photographs.PACKAGES[0].is_free(name) == is_free


def test_the_descent_goes_either_way_and_leaves_what_is_right():
    def loss_of(values):
        now, best = np.array([*({"a": 1.0, "b": 8, "c": 5.0} | values).values()]), (4, 2, 5)
        return np.sum(np.log2(now / best) ** 2) - 8

    assert tune_constants.descend({"a": 1.0, "b": 8, "c": 5.0}, 2, loss_of) == {"a": 4, "b": 2}


def test_tuning_changes_a_constant_in_the_encoder_that_it_measures():
    clips, asked = [TESTCLIPS / "realshort.mp4"], Namespace(preset="fast", frames=9, jobs=1)
    wild = {"planning.importance.STRENGTH": 9.0}
    present, other = (tune_constants._curves(asked, clips, values) for values in ({}, wild))
    assert tune_constants._change(present, other).bits.mean() > 3


def test_tuning_names_a_constant_that_does_not_exist():
    with pytest.raises(SystemExit, match=r"planning\.importance\.STRENGHT is no number"):
        tune_constants.main(["clip.mp4", "--set", "planning.importance.STRENGHT"])
