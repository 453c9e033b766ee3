"""Ku, Chen and Chiueh: cache vector quantization."""

import numpy as np
from matplotlib.figure import Figure

from codec.open_chain.tiles import to_vectors
from codec.quantizers.base import DIMENSION, step_for
from codec.quantizers.cache_vq import POLICIES, CacheVq
from codec.quantizers.vq import PAPER_QP, SHIPPED_ENTRIES, Vq
from pipelines.reproduce.coding import Outcome, code_clip, least_seconds
from pipelines.reproduce.material import Material
from pipelines.reproduce.report import Cell, Report, Table

# Bits per pixel and MSE on Miss America, for each of SHIPPED_ENTRIES or of CACHE_SIZES.
PRINTED_FULL = (
    (0.3125, 0.375, 0.4375, 0.5, 0.5625, 0.625),
    (52.58, 43.46, 41.81, 30.39, 24.42, 21.18),
)
PRINTED_CACHE = (
    (0.328, 0.3419, 0.3627, 0.3699, 0.3862, 0.4038),
    (52.69, 43.81, 42.04, 31.57, 25.32, 21.95),
)
PRINTED_TIME_RATIOS = (1.2, 1.4, 1.5, 3.0, 4.3, 4.9)
CACHE_SIZES = (2, 4, 8, 16, 32, 64, 128)
PRINTED_POLICIES = {
    "fifo": (
        (0.3017, 0.3309, 0.3659, 0.4038, 0.4416, 0.4873, 0.5361),
        (22.38, 22.27, 22.07, 21.95, 21.89, 21.75, 21.65),
    ),
    "lfu": (
        (0.2951, 0.3207, 0.3557, 0.3976, 0.4356, 0.485, 0.5354),
        (22.22, 21.72, 21.71, 21.5, 21.43, 21.38, 21.37),
    ),
    "lru": (
        (0.3008, 0.3289, 0.3643, 0.4009, 0.438, 0.4858, 0.5355),
        (22.37, 22.24, 22.02, 21.85, 21.66, 21.49, 21.36),
    ),
}
FIGURES = ("bpp, printed", "MSE, printed", "bpp, ours", "MSE, ours")
DECIMALS = (0, 0, 4, 2, 4, 2)


def reproduce(material: Material) -> Report:
    by_policy = {
        policy: [
            code_clip(material, f"pcm,cache-vq:size={size}:policy={policy},fixed")
            for size in CACHE_SIZES
        ]
        for policy in POLICIES
    }
    return Report(
        "Cache vector quantisation",
        'Ku, Chen and Chiueh, "Cache vector quantisation algorithm in video compression", '
        f"Electronics Letters, 1993. The printed figures are for Miss America, and ours for "
        f"{material.clip_name}.",
        [
            _codebook_table(material),
            _time_table(material),
            _policy_table(by_policy),
            _entropy_table(material),
        ],
        {"policies": _policy_figure(by_policy)},
    )


def _codebook_table(material: Material) -> Table:
    rows: list[list[Cell]] = [
        [label, entries, bits, mse, *code_clip(material, f"pcm,{stage}:entries={entries},fixed")]
        for label, stage, table in (
            ("full search", "vq", PRINTED_FULL),
            ("FIFO cache of 16", "cache-vq:policy=fifo", PRINTED_CACHE),
        )
        for entries, bits, mse in zip(SHIPPED_ENTRIES, *table, strict=True)
    ]
    return Table("By size of codebook", ("method", "codebook", *FIGURES), rows, DECIMALS)


def _time_table(material: Material) -> Table:
    grid = to_vectors(next(material.clip()).planes[0], 128)
    vectors, step = grid.reshape(-1, DIMENSION).astype(np.int32), step_for(PAPER_QP)
    rows: list[list[Cell]] = []
    for entries, printed in zip(SHIPPED_ENTRIES, PRINTED_TIME_RATIOS, strict=True):
        full, cached = (
            least_seconds(quantizer.on_pixels(8, grid.shape[1]).quantize, vectors, step)
            for quantizer in (Vq(entries=entries), CacheVq(entries=entries, policy="fifo"))
        )
        rows.append([entries, printed, full / cached])
    return Table(
        "Time of the full search over that of the cache",
        ("codebook", "printed", "ours"),
        rows,
        1,
        "Ours includes finding the threshold, by a full search of every seventh block.",
    )


def _policy_table(by_policy: dict[str, list[Outcome]]) -> Table:
    rows: list[list[Cell]] = [
        [policy.upper(), size, bits, mse, *ours]
        for policy, outcomes in by_policy.items()
        for size, bits, mse, ours in zip(
            CACHE_SIZES, *PRINTED_POLICIES[policy], outcomes, strict=True
        )
    ]
    return Table("By cache, with 1024 codewords", ("policy", "cache", *FIGURES), rows, DECIMALS)


def _entropy_table(material: Material) -> Table:
    outcomes = {
        name: code_clip(material, f"pcm,cache-vq,{name}") for name in ("fixed", "huffman", "range")
    }
    rows: list[list[Cell]] = [
        [name, *outcome, 100 * (1 - outcome.bits_per_pixel / outcomes["fixed"].bits_per_pixel)]
        for name, outcome in outcomes.items()
    ]
    columns = ("entropy stage", "bpp", "MSE", "bits saved, %")
    return Table("The same pictures (LRU cache of 16) in other codes", columns, rows, (0, 4, 2, 1))


def _policy_figure(by_policy: dict[str, list[Outcome]]) -> Figure:
    figure = Figure((7, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="bits per pixel", ylabel="MSE", title="Caches of 2 to 128")
    for policy, outcomes in by_policy.items():
        (line,) = axes.plot(*zip(*outcomes, strict=True), "o-", label=f"{policy.upper()}, ours")
        printed = PRINTED_POLICIES[policy]
        axes.plot(*printed, "x:", color=line.get_color(), label=f"{policy.upper()}, printed")
    axes.legend()
    return figure
