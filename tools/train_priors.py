"""Trains the contexts that the hybrid coder starts from: `python -m tools.train_priors FILE`.

The search follows the contexts' chances, and those follow the search. So each round codes its shots
with the table of the round before. Files that were stored with a table need that very one.
"""

from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from math import prod
from pathlib import Path
from unittest.mock import patch

import numpy as np

from codec.bits.range_coder import CERTAIN
from codec.hybrid import Hybrid
from codec.hybrid.encoder.stream import after_each_frame
from codec.hybrid.format import inheritance
from codec.hybrid.format.contexts import (
    DECLARED,
    PRIOR_COUNT,
    context_count,
    starting_values,
    with_second_priors,
)
from tools.material import shot
from tools.photographs import photographs
from tools.targets import check_new, table_parser

ROUNDS = (52, 234)
"""How many shots each codes. The first starts from the shipped table."""
QPS = (18, 42)
CODERS = (
    *[("best", "trellis", 1)] * 3,
    ("best", "trellis", 3),
    ("best", "trellis", 5),
    ("balanced", "trellis", 17),
    ("best", "e16", 1),
    ("balanced", "e16", 3),
    *[("balanced", "e16", 17)] * 2,
    ("fast", "e16", 17),
    ("realtime", "e16", 9),
    ("balanced", "scalar", 9),
)
"""The preset, the quantizer and the length of each shot in turn. One table serves them all."""
NEIGHBOURS_SAY = 40
"""How many observations the other priors count for."""
MOST_SEEN = 48
GRAIN = 256
"""Chances are multiples of this. Finer ones would only make the browser's decoder larger."""


def _tally(trained: Mapping[str, np.ndarray], pictures: list[Path], number: int) -> np.ndarray:
    """Code one shot, and count the bits by prior and context."""
    random, (preset, quantizer, length) = (
        np.random.default_rng(number),
        CODERS[number % len(CODERS)],
    )
    tune, qp = "visual" if number % 4 == 3 else "psnr", int(random.integers(*QPS))
    stage = Hybrid(
        qp=qp,
        preset=preset,
        tune=tune,
        quantizer=quantizer,
        screen=False,
        learned_filter=False,
        threads=1,
    )
    # A short shot has its frames as far apart as those of a pyramid's lowest layers.
    frames = shot(random, range(0, 20, 20 // length)[:length], pictures)
    tally = np.zeros((PRIOR_COUNT, context_count(), 2), np.float32)
    so_far = with_second_priors(starting_values(), trained).T.copy()
    with patch.object(inheritance, "_priors_by_context", lambda: so_far):
        for encoder in after_each_frame(frames, stage.settings()):
            prior = encoder.frames.slot.front.writer.turn.prior
            tally[prior - PRIOR_COUNT] += encoder.last.coder.tally.array
    return tally


def priors_from(counts: np.ndarray) -> dict[str, np.ndarray]:
    """From counts by run, prior, context and bit, to what `with_second_priors` takes."""
    # Damped, so that a run with many bits does not drown the others.
    counts = counts / np.maximum(counts.sum(-1, keepdims=True) / 64, 1) ** 0.7
    by_prior = counts.sum(0)
    chances = np.full(counts.shape[2], 0.5)
    by_kind = by_prior.reshape(-1, 3, *by_prior.shape[1:]).sum(1).repeat(3, axis=0)
    for pooled, say in (
        (by_prior.sum(0), 1),
        (by_kind, NEIGHBOURS_SAY),
        (by_prior, NEIGHBOURS_SAY),
    ):
        chances = (pooled[..., 1] + say * chances) / (pooled.sum(-1) + say)
    # A context is trusted as far as the runs agree on it, beyond what chance would give.
    totals = counts.sum(-1)
    excess = (counts[..., 1] - totals * chances) ** 2 / (chances * (1 - chances)) - totals
    spread = (excess.sum((0, 1)) + 5) / ((totals * (totals - 1)).clip(0).sum((0, 1)) + 10)
    seen = np.clip(1 / np.maximum(spread, 1e-3), 2, MOST_SEEN)
    rounded = GRAIN * np.rint(CERTAIN / GRAIN * np.clip(chances, 0.01, 0.99))
    rows = np.vstack([rounded, seen]).astype(np.uint16)
    places = {
        name: slice(each.first, each.first + prod(each.shape)) for name, each in DECLARED.items()
    }
    return {name: rows[:, place] for name, place in places.items() if totals[..., place].any()}


def main(target: Path) -> None:
    check_new(target)
    pictures, first = photographs(), 0
    trained: dict[str, np.ndarray] = {}
    with ProcessPoolExecutor() as pool:
        for shots in ROUNDS:
            tallies = pool.map(partial(_tally, trained, pictures), range(first, first + shots))
            trained, first = priors_from(np.array(list(tallies))), first + shots
    np.savez_compressed(target, allow_pickle=False, **trained)


if __name__ == "__main__":
    main(table_parser(__doc__, ".npz").parse_args().target)
