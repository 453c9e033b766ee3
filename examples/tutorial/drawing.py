"""Rows of square panels, for the tutorial's figures."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from PIL import Image

Panel = Callable[[Axes], object]
SIDE, GAP, MARGIN = 256, 12, 26
"""In pixels. A picture of 128 samples a side is drawn exactly twice as large."""
COLOURS = ("#DDDDDD", "#56B4E9", "#E69F00", "#D55E00", "#009E73")


def save(path: Path, panels: Mapping[str, Panel]) -> None:
    """Each panel under its title."""
    width, height = len(panels) * (SIDE + GAP) + GAP, SIDE + 2 * MARGIN
    canvas = FigureCanvasAgg(figure := Figure((width / 100, height / 100), dpi=100))
    for number, (title, draw) in enumerate(panels.items()):
        left = GAP + number * (SIDE + GAP)
        axes = figure.add_axes((left / width, MARGIN / height, SIDE / width, SIDE / height))
        axes.set_title(title, fontsize=9.5)
        draw(axes)
    canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    picture.quantize(160, Image.Quantize.MAXCOVERAGE, kmeans=1).save(path, optimize=True)


def shades(values: np.ndarray, low=0, high=255, colours="gray", note="") -> Panel:
    def draw(axes: Axes) -> None:
        axes.imshow(values, colours, vmin=low, vmax=high, interpolation="nearest")
        axes.set(xticks=[], yticks=[])
        axes.set_xlabel(note, fontsize=8.5)

    return draw


def signed(values: np.ndarray, most: float = 24) -> Panel:
    return shades(values, -most, most, "RdBu_r", f"blue is -{most:g}, red is +{most:g}")


def numbers(values: np.ndarray, most: float) -> Panel:
    """A small square of values, each written in its cell."""

    def draw(axes: Axes) -> None:
        shades(values, -1.6 * most, 1.6 * most, "RdBu_r")(axes)
        for (y, x), value in np.ndenumerate(values):
            axes.text(x, y, f"{value + 0:g}", ha="center", va="center")

    return draw


def named(names: np.ndarray, choices: tuple[str, ...]) -> Panel:
    """A colour for each name, with a legend."""

    def draw(axes: Axes) -> None:
        indices = (names[..., None] == np.array(choices)).argmax(-1)
        shades(np.array([to_rgb(each) for each in COLOURS])[indices])(axes)
        patches = [Patch(color=colour) for colour in COLOURS]
        tight = {"handlelength": 0.8, "handletextpad": 0.3, "columnspacing": 0.9, "frameon": False}
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.02), "ncols": len(choices)}
        axes.legend(patches[: len(choices)], choices, fontsize=8.5, **place, **tight)

    return draw


def outlined(below: Panel, blocks: np.ndarray) -> Panel:
    def draw(axes: Axes) -> None:
        below(axes)
        for x, y, *size in blocks[["x", "y", "width", "height"]].tolist():
            axes.add_patch(Rectangle((x - 0.5, y - 0.5), *size, fill=False, linewidth=0.5))

    return draw


def arrows(picture: np.ndarray, motion: np.ndarray) -> Panel:
    """A dense field of motion, at every 16th sample."""

    def draw(axes: Axes) -> None:
        shades(picture, note="drawn three times as long")(axes)
        y, x = np.mgrid[8 : picture.shape[0] : 16, 8 : picture.shape[1] : 16]
        units = {"angles": "xy", "scale_units": "xy", "scale": 1 / 3}
        axes.quiver(x, y, *np.moveaxis(motion[y, x], -1, 0), color="yellow", width=0.008, **units)

    return draw


def bars(heights: Mapping[str, float]) -> Panel:
    def draw(axes: Axes) -> None:
        drawn = axes.bar(list(heights), list(heights.values()), color=COLOURS[1])
        axes.bar_label(drawn, fmt="%.0f", fontsize=8 if len(heights) < 12 else 6.5)
        axes.tick_params(labelsize=8 if len(heights) < 12 else 6.5, length=0)
        axes.set(yticks=[], ymargin=0.1)

    return draw
