"""Sets the encoder's constants by BD-rate: `python -m tools.tune_constants CLIP... --set NAME...`.

A name is a constant of the hybrid's encoder, as `planning.importance.STRENGTH`, or a setting that
presets fill in, as `bit_worth`. Each in turn is made larger or smaller for as long as that saves
bits on the clips. What was found is then tried once on the `--held-out` clips, and printed. Enter
it in the source only if it pays there too.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import import_module
from io import BytesIO
from itertools import islice, product
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from codec.decoding import with_reconstructions
from codec.hybrid import Hybrid
from codec.hybrid.encoder.stream import encode
from codec.hybrid.presets import PRESETS
from pipelines import read_video
from pipelines.experiments.bd_rate import bd_rate
from pipelines.report import write_and_measure

ENCODER = "codec.hybrid.encoder."
QPS = (24, 30, 36)
LUMA_SHARE = 2 / 3
"""Bits that move from chroma to luma lose twice as much by 6:1:1 as they gain by luma. So this mean
of the two BD-rates does not reward the move."""
LEAST_GAIN = 0.1
"""In percent. A smaller one is noise."""
TIME_WORTH = 8.0
"""The percent of bits that is worth a time e times as long, as it is between the presets."""

Values = Mapping[str, float]


class Point(NamedTuple):
    size: int
    luma: float
    all_planes: float
    seconds: float


class Change(NamedTuple):
    """Against the present constants."""

    bits: np.ndarray
    """For each clip, in percent."""
    time: float

    def __str__(self) -> str:
        each = " ".join(f"{percent:+.1f}" for percent in self.bits)
        return f"{self.bits.mean():+.2f}% ({each}) in {self.time:.2f} times the time"


def _present(name: str, preset: str) -> Any:
    module, _, constant = name.rpartition(".")
    try:
        found = (
            vars(import_module(ENCODER + module)) if module else Hybrid(preset=preset).settings()
        )
    except ModuleNotFoundError:
        found = {}
    if type(found.get(constant)) not in (int, float):
        sys.exit(f"{name} is no number, neither in {ENCODER}{module or '*'} nor among the settings")
    return found[constant]


def _set_constants(values: Values) -> None:
    """In a new process, since kernels compile them in. Modules that import one have a copy."""
    for name, value in values.items():
        home, _, constant = name.rpartition(".")
        old = getattr(import_module(ENCODER + home), constant) if home else None
        for module in list(sys.modules.values()) if home else ():
            if module.__name__.startswith(ENCODER) and vars(module).get(constant) is old:
                setattr(module, constant, value)


def _point(asked: Namespace, values: Values, clip: Path, qp: int) -> Point:
    with read_video(clip) as source:
        frames = list(islice(source, asked.frames))
    stage = Hybrid(qp=qp, preset=asked.preset, tune="psnr", threads=1)
    settings = stage.settings() | {name: value for name, value in values.items() if "." not in name}
    list(encode(frames[:2], settings, stage.keeps))  # Loads the kernels, or compiles them.
    started = time.process_time()
    packets = list(with_reconstructions(encode(frames, settings, stage.keeps)))
    seconds, report = (
        time.process_time() - started,
        write_and_measure(packets, BytesIO(), None, False),
    )
    return Point(report["bytes"], report["psnr_y"], report["psnr_yuv"], seconds)


def _curves(asked: Namespace, clips: Sequence[Path], values: Values) -> np.ndarray:
    """By clip, QP and field of Point."""
    with ProcessPoolExecutor(asked.jobs, get_context("spawn"), _set_constants, (values,)) as pool:
        points = pool.map(partial(_point, asked, values), *zip(*product(clips, QPS), strict=True))
        return np.array(list(points)).reshape(len(clips), len(QPS), -1)


def _percent(present: np.ndarray, other: np.ndarray, column: int) -> float:
    found = bd_rate(*([(row[0], row[column]) for row in curve] for curve in (present, other)))
    return np.inf if found.percent is None else found.percent


def _change(present: np.ndarray, other: np.ndarray) -> Change:
    luma, all_planes = (
        np.array([_percent(*pair, column) for pair in zip(present, other, strict=True)])
        for column in (1, 2)
    )
    bits = LUMA_SHARE * luma + (1 - LUMA_SHARE) * all_planes
    return Change(bits, other[..., -1].sum() / present[..., -1].sum())


def _moved(value: float, factor: float) -> float:
    if isinstance(value, int):
        return (
            max(round(value * factor), value + 1)
            if factor > 1
            else min(round(value * factor), value - 1)
        )
    return float(f"{value * factor:.3g}")


def descend(start: Values, factor: float, loss_of: Callable[[Values], float]) -> dict[str, float]:
    """Coordinate descent from a loss of 0. Returns the values that have changed."""
    found, least = dict[str, float](), 0.0
    for name, step in product(start, (factor, 1 / factor)):
        if name in found:  # It has gained the other way.
            continue
        trial = found | {name: _moved(start[name], step)}
        while trial[name] > 0 and (loss := loss_of(trial)) < least - LEAST_GAIN:
            found, least = trial, loss
            trial = found | {name: _moved(found[name], step)}
    return found


def main(words: Sequence[str]) -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--set", nargs="+", required=True, dest="names", metavar="NAME")
    parser.add_argument("--held-out", nargs="+", type=Path, default=[], metavar="CLIP")
    parser.add_argument("--preset", choices=PRESETS, default="balanced")
    parser.add_argument("--frames", type=int, help="of each clip")
    parser.add_argument("--factor", type=float, default=1.3, help="of one move")
    parser.add_argument(
        "--timed", action="store_true", help="charge for time: needs a quiet machine"
    )
    parser.add_argument("--jobs", type=int, help="one for each core if not given")
    asked = parser.parse_args(words)
    start = {name: _present(name, asked.preset) for name in asked.names}
    present = _curves(asked, asked.clips, {})

    def loss_of(values: Values) -> float:
        change = _change(present, _curves(asked, asked.clips, values))
        print(f"{values}: {change}", flush=True)
        return float(change.bits.mean() + asked.timed * TIME_WORTH * np.log(change.time))

    found = descend(start, asked.factor, loss_of)
    print(f"found: {found or 'nothing better'}")
    if found and asked.held_out:
        print(f"held out: {_change(*(_curves(asked, asked.held_out, v) for v in ({}, found)))}")


if __name__ == "__main__":
    main(sys.argv[1:])
