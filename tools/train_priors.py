"""Trains the contexts that the hybrid coder starts from: `python -m tools.train_priors FILE`.

The material is the bundled clips, as they are and shrunk, and slow pans over scikit-image's
pictures. The table is part of the format: files that were stored with one need that very one.
"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import islice, product
from pathlib import Path
from typing import Any

import numpy as np
from skimage import data, transform, util

from codec.frame import Frame
from codec.hybrid import Hybrid
from codec.hybrid.encoder.stream import after_each_frame
from codec.hybrid.format.contexts import PRIOR_COUNT, context_count
from pipelines import read_video
from tools.material import TESTCLIPS
from tools.targets import check_new, table_named_in_arguments

LENGTH = 17
CLIPS = [
    ("city.mkv", 0, (360, 202)),
    ("city.mkv", 40, (480, 270)),
    ("cockatoo.mkv", 0, (384, 216)),
    ("cockatoo.mkv", 80, (320, 180)),
    ("realshort.mp4", 0, None),
    ("realshort.mp4", 18, (240, 180)),
]
PICTURES = [("astronaut", 0.0), ("coffee", 0.6), ("camera", 0.2)]
"""With the speed of the pan, in pixels a frame."""
QPS = (20, 27, 34, 40)
NEIGHBOURS_SAY = 12
"""How many observations the other priors count for."""
MOST_SEEN = 48


def _pan(name: str, speed: float) -> Iterator[Frame]:
    """A picture that drifts and sways under a little noise."""
    picture = util.img_as_float(getattr(data, name)())
    noise = np.random.default_rng(0)
    for index in range(LENGTH):

        def source_of(points: np.ndarray, index: int = index) -> np.ndarray:
            sway = np.exp(-(((points - (150, 100)) / 70) ** 2).sum(1, keepdims=True))
            return 1.4 * points + 8 + index * (speed * np.array([1, 0.3]) + 0.9 * sway)

        view = transform.warp(picture, source_of, output_shape=(256, 320), order=3)
        view = np.clip(255 * view + noise.normal(0, 1.5, view.shape), 0, 255)
        yield Frame.from_array(view.round().astype(np.uint8), index)


def _tally(source: int, qp: int) -> np.ndarray:
    if source < len(CLIPS):
        name, start, size = CLIPS[source]
        frames = list(islice(read_video(TESTCLIPS / name, size=size), start, start + LENGTH))
    else:
        frames = list(_pan(*PICTURES[source - len(CLIPS)]))
    # The table serves both quantizers and every preset alike.
    turn = source + QPS.index(qp)
    thorough: dict[str, Any] = {"binary_depth": 1, "transform_trials": 6, "largest_residual": 64}
    if turn % 4 >= 2:
        thorough = {}
    stage = Hybrid(qp=qp, threads=1, tune="psnr", quantizer=("e16", "scalar")[turn % 2], **thorough)
    tally = np.zeros((PRIOR_COUNT, context_count(), 2), np.int64)
    for encoder in after_each_frame(frames, stage.settings()):
        tally[encoder.frames.slot.front.writer.turn.prior] += encoder.last.coder.tally.array
    return tally


def priors_from(counts: np.ndarray) -> np.ndarray:
    """`counts` is by run, prior, context and bit."""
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
    chances = np.clip(chances, 0.01, 0.99)
    return np.stack(np.broadcast_arrays(65536 * chances, seen), axis=-1).astype(np.uint16)


def main(target: Path) -> None:
    check_new(target)
    runs = list(product(range(len(CLIPS) + len(PICTURES)), QPS))
    with ProcessPoolExecutor() as pool:
        counts = np.array(list(pool.map(_tally, *zip(*runs, strict=True))))
    np.save(target, priors_from(counts))


if __name__ == "__main__":
    main(table_named_in_arguments(__doc__))
