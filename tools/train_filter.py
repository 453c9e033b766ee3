"""Trains the hybrid's learned loop filter: `python -m tools.train_filter FILE`.

Each round codes fresh footage with the weights so far, since the filter works on its own earlier
results, and then learns from tiles of it. The weights are part of the format.
"""

from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import numpy as np

from codec.dsp.blocks import Area
from codec.dsp.plane import Plane
from codec.hybrid import Hybrid
from codec.hybrid.encoder.stream import after_each_frame
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.filters import learned as filter_module
from codec.hybrid.format.filters.chain import LOOP_FILTERS
from codec.hybrid.format.filters.learned import LEARNED, UNIT_BITS, Learned, gather_inputs, step_in
from codec.hybrid.format.filters.network import INPUTS, LAYERS, PITCH, Network
from codec.kernels import kernel
from tools.convolutions import Model
from tools.material import HEIGHT, WIDTH, shot
from tools.targets import check_new, table_named_in_arguments

ROUNDS = ((200, 8_000), (450, 32_000))
"""How many shots each codes, and how many steps it takes."""
LENGTH, QPS = 9, (20, 44)
SIDE = 32
"""Of a tile, in places."""
KEY_TILES, OTHER_TILES = 8, 2
BATCH = 2

Sample = tuple[np.ndarray, np.ndarray]
"""A tile's inputs and the wanted outputs, each by channel, row and column."""


@kernel
def _gather(network: Network, learned: Learned, canvas: Canvas, x: int, y: int) -> None:
    gather_inputs(network, learned, canvas, Area(x, y, 2 * SIDE, 2 * SIDE))


@kernel
def _step(canvas: Canvas, x: int, y: int, plane: int) -> int:
    return step_in(canvas, Area(x, y, 2 * SIDE, 2 * SIDE), plane)


def _sample(canvas: Canvas, originals: tuple[Plane, ...], x: int, y: int) -> Sample:
    learned, network, wanted = canvas.filters[LOOP_FILTERS.index(LEARNED)], Network(), []
    assert isinstance(learned, Learned)
    _gather(network, learned, canvas, x, y)
    inputs = network.given.array.reshape(-1, PITCH, INPUTS)[
        : SIDE + 2 * LAYERS, : SIDE + 2 * LAYERS
    ]
    for plane, (original, found) in enumerate(zip(originals, learned.source, strict=True)):
        size = original.width, original.height
        errors = (original.corner(*size) - found.corner(*size)) * (
            (1 << UNIT_BITS) / _step(canvas, x, y, plane)
        )
        parts = [errors] if plane else [errors[i // 2 :: 2, i % 2 :: 2] for i in range(4)]
        wanted += [part[y // 2 :, x // 2 :][:SIDE, :SIDE] for part in parts]
    return inputs.transpose(2, 0, 1).copy(), np.rint(wanted).astype(np.int16)


def samples_of(random: np.random.Generator, weights: np.ndarray) -> Iterator[Sample]:
    stage = Hybrid(
        qp=int(random.integers(*QPS)),
        tune="psnr",
        threads=1,
        learned_filter=True,
        binary_depth=int(random.random() < 0.3),
    )
    with patch.object(filter_module, "shipped_weights", lambda: weights):
        for encoder in after_each_frame(shot(random, LENGTH), stage.settings()):
            canvas, originals = encoder.frames.slot.canvas, encoder.intake.planes
            count = OTHER_TILES if canvas.reference_count else KEY_TILES
            for _ in range(0 if canvas.resting & LEARNED.flag else count):
                x, y = (8 * random.integers(side // 8 - SIDE // 4 + 1) for side in (WIDTH, HEIGHT))
                yield _sample(canvas, originals, int(x), int(y))


def main(target: Path) -> None:
    check_new(target)
    random = np.random.default_rng(0)
    model, samples = Model(random, sum(steps for _, steps in ROUNDS)), []
    for shots, steps in ROUNDS:
        samples += [each for _ in range(shots) for each in samples_of(random, model.in_integers())]
        for _ in range(steps):
            batch = [samples[index] for index in random.integers(len(samples), size=BATCH)]
            inputs, wanted = (np.stack(part, -1) for part in zip(*batch, strict=True))
            model.learn(inputs, wanted)
    np.save(target, model.in_integers())


if __name__ == "__main__":
    main(table_named_in_arguments(__doc__))
