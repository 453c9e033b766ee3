"""Trains the hybrid's learned loop filter: `python -m tools.train_filter FILE`.

Each round codes fresh shots with the weights so far, since the filter works on its own earlier
results, and then learns from pieces of all shots so far. The weights are part of the format.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch
from zlib import crc32

import numpy as np

from codec.dsp.blocks import Area
from codec.dsp.plane import Plane
from codec.hybrid import Hybrid
from codec.hybrid.encoder import stream
from codec.hybrid.format.block import ROOT
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.filters import learned as filter_module
from codec.hybrid.format.filters.chain import LOOP_FILTERS
from codec.hybrid.format.filters.learned import LEARNED, Learned, gather_inputs, step_in
from codec.hybrid.format.filters.network import DEEP_INPUTS, DEEP_LAYERS, PITCH, UNIT_BITS, Network
from codec.kernels import kernel
from tools.material import HEIGHT, WIDTH, shot
from tools.photographs import photographs
from tools.targets import check_new, table_parser

ROUNDS = ((400, 8_000), (900, 46_000))
"""How many shots each codes, and how many steps it takes."""
QPS = (17, 42)
SIDE, BATCH = 64, 4
"""A step learns from so many pieces, of so many places a side."""
MARGINS = 2 * DEEP_LAYERS
SMALL_ERROR = 0.1 * (1 << UNIT_BITS)
"""A tenth of a step. Frames with less error than this all count about the same."""


class Sample(NamedTuple):
    """A frame, by row and column of places and by channel."""

    inputs: np.ndarray
    """With a margin of DEEP_LAYERS places."""
    wanted: np.ndarray
    worth: np.float32
    """Quality is judged in decibels, so errors count for more in a frame that has few."""


@kernel
def _gather(network: Network, learned: Learned, canvas: Canvas, x: int, y: int) -> None:
    gather_inputs(network, learned, canvas, Area(x, y, ROOT, ROOT))


@kernel
def _step(canvas: Canvas, plane: int) -> int:
    return step_in(canvas, Area(0, 0, ROOT, ROOT), plane)


def _sample(canvas: Canvas, originals: tuple[Plane, ...]) -> Sample:
    """The frame must have one QP, so that its tiles' inputs fit together."""
    learned, network, wanted = canvas.filters[LOOP_FILTERS.index(LEARNED)], Network(), []
    assert isinstance(learned, Learned)
    inputs = np.empty((HEIGHT // 2 + MARGINS, WIDTH // 2 + MARGINS, DEEP_INPUTS), np.int16)
    given, side = network.given.array.reshape(-1, PITCH, DEEP_INPUTS), ROOT // 2 + MARGINS
    for y, x in product(range(0, HEIGHT, ROOT), range(0, WIDTH, ROOT)):
        _gather(network, learned, canvas, x, y)
        inputs[y // 2 :, x // 2 :][:side, :side] = given[:side, :side]
    for plane, (original, found) in enumerate(zip(originals, learned.source, strict=True)):
        size, scale = (original.width, original.height), (1 << UNIT_BITS) / _step(canvas, plane)
        errors = (original.corner(*size) - found.corner(*size)) * scale
        wanted += [errors] if plane else [errors[i // 2 :: 2, i % 2 :: 2] for i in range(4)]
    worth = 1 / (1 + np.square(wanted[:4]).mean() / SMALL_ERROR**2)
    return Sample(inputs, np.rint(np.dstack(wanted)).astype(np.int16), np.float32(worth))


def samples_of(
    random: np.random.Generator, weights: np.ndarray, pictures: Sequence[Path]
) -> Iterator[Sample]:
    """A key frame, or that with a P and a B frame as far apart as a pyramid's lowest are."""
    spacing, count = int(random.integers(2, 9)), random.choice([1, 3])
    stage = Hybrid(qp=int(random.integers(*QPS)), preset="best", tune="psnr", quantizer="trellis")
    settings = stage.settings() | {"block_qp": False, "screen": False, "denoising": 0}
    # A lighter search leaves much the same faults.
    settings |= {"binary_depth": int(random.random() < 0.3), "transform_trials": 2}
    settings |= {"inter_trials": 1, "intra_trials": 2, "unit_mode_trials": 1, "impatience": 12}
    settings |= {"if_important": {}}
    frames = shot(random, range(0, count * spacing, spacing), pictures)
    with (
        patch.object(filter_module, "shipped_weights", lambda _: weights),
        patch.object(stream, "resting_filters", lambda *_: 0),
    ):
        for encoder in stream.after_each_frame(frames, settings):
            yield _sample(encoder.frames.slot.canvas, encoder.intake.planes)


def _piece_of(random: np.random.Generator, sample: Sample) -> Sample:
    y, x = (random.integers(side - SIDE + 1) for side in sample.wanted.shape[:2])
    inputs = sample.inputs[y : y + SIDE + MARGINS, x : x + SIDE + MARGINS]
    return Sample(inputs, sample.wanted[y : y + SIDE, x : x + SIDE], sample.worth)


def main(target: Path, start: Path | None = None) -> None:
    check_new(target)
    from tools.network import Learner

    learner = Learner(sum(steps for _, steps in ROUNDS), np.load(start) if start else None)
    random = np.random.default_rng(crc32(learner.in_integers().data))  # A further run, new shots.
    pictures, samples, shares = photographs(), list[Sample](), []
    for shots, steps in ROUNDS:
        for _ in range(shots):
            samples += samples_of(random, learner.in_integers(), pictures)
        for _ in range(steps):
            batch = (
                _piece_of(random, samples[i]) for i in random.integers(len(samples), size=BATCH)
            )
            shares.append(learner.learn(*map(np.stack, zip(*batch, strict=True))))
            if len(shares) % 500 == 0:
                print(f"step {len(shares)}: {np.mean(shares[-500:]):.2%} of the error is left")
        np.save(target, learner.in_integers())


if __name__ == "__main__":
    parser = table_parser(__doc__)
    parser.add_argument("--start", type=Path, metavar="FILE", help="weights to go on from")
    main(**vars(parser.parse_args()))
