"""One paper's results, and their form as Markdown, JSON and PNG files."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pipelines.outputs import replacing, write_file

RESULTS_VERSION = 1
Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    """None stands where the paper prints nothing."""
    decimals: int | Sequence[int] = 2
    """How floats are shown: one number for all columns, or one for each."""
    note: str = ""

    def markdown(self) -> str:
        decimals = self.decimals
        places = [decimals] * len(self.columns) if isinstance(decimals, int) else decimals
        body = [[_show(*pair) for pair in zip(row, places, strict=True)] for row in self.rows]
        widths = [max(map(len, column)) for column in zip(self.columns, *body, strict=True)]
        lines = [self.columns, ["-" * width for width in widths], *body]
        grid = "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)
        return "\n\n".join(filter(None, (f"## {self.title}", grid, self.note)))


@dataclass(frozen=True)
class Report:
    title: str
    paper: str
    tables: Sequence[Table]
    figures: Mapping[str, Figure] = field(default_factory=dict)
    """By a short name that can be part of a file name."""

    def markdown(self) -> str:
        return "\n\n".join([f"# {self.title}", self.paper, *(t.markdown() for t in self.tables)])

    def write(self, folder: Path, name: str) -> None:
        """Write NAME.md, NAME.json and NAME-FIGURE.png, replacing any that exist."""
        links = ""
        for label, figure in self.figures.items():
            file = f"{name}-{label}.png"
            with replacing(folder / file, overwrite=True) as temporary:
                figure.savefig(temporary, format="png", dpi=110)
            links += f"\n![{label}]({file})\n"
        texts = {"md": f"{self.markdown()}\n{links}", "json": json.dumps(self._results(), indent=1)}
        for suffix, text in texts.items():
            write_file(folder / f"{name}.{suffix}", text.encode(), overwrite=True)

    def _results(self) -> dict[str, object]:
        tables = [
            {
                "title": table.title,
                "columns": list(table.columns),
                "rows": [[_plain(cell) for cell in row] for row in table.rows],
                "note": table.note,
            }
            for table in self.tables
        ]
        return {
            "version": RESULTS_VERSION,
            "title": self.title,
            "paper": self.paper,
            "tables": tables,
        }


def picture_row(pictures: Mapping[str, np.ndarray]) -> Figure:
    """Grey pictures with levels from 0 to 255, side by side under their titles."""
    height, width = next(iter(pictures.values())).shape
    figure = Figure((3 * len(pictures), min(3 * height / width, 9) + 0.4), layout="constrained")
    for place, (title, picture) in enumerate(pictures.items(), 1):
        axes = figure.add_subplot(1, len(pictures), place, title=title)
        axes.imshow(picture, "gray", vmin=0, vmax=255)
        axes.set_axis_off()
    return figure


def _show(cell: Cell, decimals: int) -> str:
    if cell is None:
        return ""
    return f"{cell:.{decimals}f}" if isinstance(cell, float) else str(cell)


def _plain(cell: Cell) -> Cell:
    """JSON has no infinity."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell
