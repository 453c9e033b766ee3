"""Sampson and Ghanbari: E16 against the Barnes-Wall lattice and trained shapes."""

from itertools import islice

import numpy as np
from matplotlib.figure import Figure

from codec.quantizers import barnes_wall, e16
from codec.quantizers.gain_shape import SHAPE_BITS
from codec.quantizers.trained_shapes import GainShapeVq
from codec.quantizers.training import training_vectors
from pipelines.experiments.bd_rate import bd_rate
from pipelines.reproduce.coding import Outcome, code_clip, least_seconds
from pipelines.reproduce.material import Material
from pipelines.reproduce.report import Cell, Report, Table

QUANTIZERS = (e16.E16(), barnes_wall.BarnesWall(), GainShapeVq())
PRINTED_OPERATIONS = (281, 4496, 8254)
QPS = (22, 26, 30, 34, 38)
SYSTEMS = {
    "the paper's system": "dpcm:qp={qp},{quantizer}:stages=2,huffman",
    "with motion, eight stages and the range coder": "dpcm:motion=true:qp={qp},{quantizer},range",
}
SEARCHED_FRAMES = 10
Curves = dict[str, list[Outcome]]


def reproduce(material: Material) -> Report:
    results = {system: _curves(material, chain) for system, chain in SYSTEMS.items()}
    return Report(
        "E16 gain-shape lattice quantisation",
        'Sampson and Ghanbari, "Lattice quantisation for image sequences coding at 16 dimension", '
        "Electronics Letters.",
        [
            _shell_table(),
            _search_table(material),
            *(_curve_table(material, system, curves) for system, curves in results.items()),
        ],
        {"curves": _figure(material, results)},
    )


def _shell_table() -> Table:
    rows: list[list[Cell]] = []
    for name, norms, printed in (
        ("E16", (e16.doubled_points() ** 2).sum(axis=1) // 4, (480, 32 + 29120 + 32768)),
        ("Barnes-Wall", (barnes_wall.points() ** 2).sum(axis=1), (4320, 61440)),
    ):
        shells = zip(*np.unique(norms, return_counts=True), printed, strict=True)
        rows += [[name, int(norm), theirs, int(ours)] for norm, ours, theirs in shells]
    return Table(
        "Points in the first two shells", ("lattice", "squared norm", "printed", "ours"), rows
    )


def _search_table(material: Material) -> Table:
    clip = islice(material.clip(), SEARCHED_FRAMES)
    vectors = training_vectors([clip], "residual", seed=0).astype(np.int32)
    seconds = [least_seconds(quantizer.best_shapes, vectors) for quantizer in QUANTIZERS]
    rows: list[list[Cell]] = []
    for quantizer, operations, time in zip(QUANTIZERS, PRINTED_OPERATIONS, seconds, strict=True):
        shapes = quantizer.shapes()[quantizer.best_shapes(vectors)] / (1 << SHAPE_BITS)
        kept = np.sum(np.sum(shapes * vectors, axis=1) ** 2) / np.sum(vectors.astype(float) ** 2)
        rows.append(
            [
                quantizer.name,
                operations,
                operations / PRINTED_OPERATIONS[0],
                1e9 * time / len(vectors),
                time / seconds[0],
                float(-10 * np.log10(max(1 - kept, 1e-10))),
            ]
        )
    return Table(
        f"The search for a shape, on residuals of {material.clip_name}",
        ("quantiser", "operations, printed", "ratio, printed", "ns", "ratio, ours", "SNR, dB"),
        rows,
        (0, 0, 1, 0, 1, 2),
        "The SNR is that of one stage with an exact gain. Trained shapes are searched with vector "
        "instructions.",
    )


def _curves(material: Material, chain: str) -> Curves:
    return {
        quantizer.name: [
            code_clip(material, chain.format(qp=qp, quantizer=quantizer.name)) for qp in QPS
        ]
        for quantizer in QUANTIZERS
    }


def _curve_table(material: Material, system: str, curves: Curves) -> Table:
    points = {name: [(each.bits_per_pixel, each.psnr) for each in curves[name]] for name in curves}
    rows = [[qp, *(x for curve in points.values() for x in curve[i])] for i, qp in enumerate(QPS)]
    anchor, *rivals = points
    percents = {name: bd_rate(points[anchor], points[name]).percent for name in rivals}
    verdicts = (
        f"{name} {'not comparable' if percent is None else f'{percent:+.1f}%'}"
        for name, percent in percents.items()
    )
    return Table(
        f"{material.clip_name}, {system}",
        ("qp", *(f"{name}, {unit}" for name in curves for unit in ("bpp", "dB"))),
        rows,
        (0, *(4, 2) * len(curves)),
        f"BD-rate against E16: {', '.join(verdicts)}. The paper claims the better SNR for E16.",
    )


def _figure(material: Material, results: dict[str, Curves]) -> Figure:
    figure = Figure((10, 4), layout="constrained")
    figure.suptitle(material.clip_name, parse_math=False)
    for place, (system, curves) in enumerate(results.items(), 1):
        axes = figure.add_subplot(
            1, 2, place, title=system, xlabel="bits per pixel", ylabel="PSNR, dB"
        )
        for name, curve in curves.items():
            rates = [each.bits_per_pixel for each in curve]
            qualities = [each.psnr for each in curve]
            axes.plot(rates, qualities, "o-", label=name)
        axes.grid(alpha=0.3)
        axes.legend()
    return figure
