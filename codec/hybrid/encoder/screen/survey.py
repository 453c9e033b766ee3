"""Finds the parts of a screen that stand still, or have scrolled or moved, in the sources."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec.dsp.blocks import Area, clamp
from codec.dsp.plane import Plane
from codec.hybrid.encoder.archive import Stored, tolerances
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.screen.patterns import Patterns
from codec.hybrid.encoder.screen.scene import MOST_MOVES, Scene
from codec.hybrid.format.block import CELL, ROOT, hypothesis_of
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.fine_qp import ZONE
from codec.kernels import Array2, kernel, span_of
from codec.motion.matching import BLOCK, Matcher
from codec.motion.vectors import PIXEL, REACH, vector_of

REFERENCES = 2
"""How many of a frame's references are compared with it."""
LEAST_MOVED = 12
"""Fewer changed blocks than this are not worth looking for."""


class _Move(NamedTuple):
    reference: int
    dx: int
    dy: int


class Survey:
    def __init__(self, original: Original, zone_qps: np.ndarray, canvas: Canvas) -> None:
        assert original.drawn is not None
        self.planes, self.canvas = original.frame.planes, canvas
        self.shape = canvas.sequence.height // CELL, canvas.sequence.width // CELL
        self.qps = self._by_cell(zone_qps, ZONE)
        """For each cell, the QP that it will be coded at, or was coded at if it is settled."""
        self.tolerances = self._by_cell(tolerances(original), ROOT)
        self.is_drawn = self._by_cell(original.drawn, ROOT)
        self.scene = Scene(
            is_drawn=original.drawn.astype(np.int8), settled=np.zeros(self.shape, np.int8)
        )

    def scene_of(self, luma: Plane, references: Sequence[Stored], searched: int) -> Scene:
        """Moves are looked for in the first `searched` references."""
        known = {
            index: stored
            for index, stored in enumerate(references[:REFERENCES])
            if stored.original.drawn is not None
        }
        is_still = {index: self._add(_Move(index, 0, 0), stored) for index, stored in known.items()}
        for index, stored in list(known.items())[:searched]:
            moves = self._find_moves(stored, self.is_drawn & ~is_still[index])
            for dx, dy in moves[: MOST_MOVES // len(known) - 1]:
                self._add(_Move(index, dx, dy), stored)
        self.scene.patterns = Patterns.of(luma, self.is_drawn & (self.scene.settled.array == 0))
        return self.scene

    def _by_cell(self, values: np.ndarray, side: int) -> np.ndarray:
        rows, columns = self.shape
        return values.repeat(side // CELL, 0).repeat(side // CELL, 1)[:rows, :columns]

    def _equal_cells(self, one: np.ndarray, other: np.ndarray, cell: Area) -> np.ndarray:
        """For each cell, whether `other` has its samples. `cell` holds the vector and its size."""
        changes = np.zeros((self.shape[0], self.shape[1] * cell.width), np.uint8)
        _mark_changes(changes, np.ascontiguousarray(one), np.ascontiguousarray(other), cell)
        return np.asarray(changes.view(f"u{cell.width}") == 0)

    def _add(self, move: _Move, stored: Stored) -> np.ndarray:
        """Add a move to the scene. Returns the cells whose source it matches exactly."""
        scene, sequence = self.scene, self.canvas.sequence
        across, down = sequence.chroma_shift_x, sequence.chroma_shift_y
        chroma = Area(move.dx >> across, move.dy >> down, CELL >> across, CELL >> down)
        follows = not (move.dx & across or move.dy & down)
        cells = [Area(move.dx, move.dy, CELL, CELL), *[chroma] * 2 * follows]
        equal = map(self._equal_cells, self.planes, stored.original.frame.planes, cells)
        is_equal: np.ndarray = np.logical_and.reduce(list(equal))
        qps = np.roll(stored.qps, (-round(move.dy / CELL), -round(move.dx / CELL)), (0, 1))
        is_settled = is_equal & (qps <= self.qps + self.tolerances)
        self.qps = np.where(is_settled & (scene.settled.array == 0), qps, self.qps)
        scene.settled.array[:] |= is_settled.view(np.int8) << scene.move_count
        _append(scene, *move, follows)
        return is_equal

    def _find_moves(self, stored: Stored, is_wanted: np.ndarray) -> list[list[int]]:
        blocks = is_wanted[:: BLOCK // CELL, :: BLOCK // CELL]
        if blocks.sum() < LEAST_MOVED:
            return []
        vectors = Matcher(self.planes[0], stored.original.frame.planes[0], blocks).winners()
        return list(vectors[np.abs(vectors).max(1) < REACH // PIXEL].tolist())


@kernel
def _append(scene: Scene, reference: int, dx: int, dy: int, chroma_follows: int) -> None:
    scene.moves[scene.move_count] = hypothesis_of(vector_of(PIXEL * dx, PIXEL * dy), reference)
    scene.chroma_follows |= chroma_follows << scene.move_count
    scene.move_count += 1


@kernel
def _mark_changes(
    changes: Array2[np.uint8],
    one: Array2[np.uint8] | Array2[np.uint16],
    other: Array2[np.uint8] | Array2[np.uint16],
    cell: Area,
) -> None:
    """For each row of cells, mark the columns where `other` differs at `cell.x`, `cell.y`."""
    rows, width = one.shape
    left, right = clamp(-cell.x, 0, width), clamp(width - cell.x, 0, width)
    for y in range(rows):
        marks = span_of(changes) + y // cell.height * changes.shape[1]
        start, end = (left, right) if 0 <= y + cell.y < rows else (0, 0)
        here, there = span_of(one) + y * width, span_of(other) + ((y + cell.y) * width + cell.x)
        for x in range(start, end):
            marks[x] |= here[x] != there[x]
        for x in range(start):
            marks[x] = 1
        for x in range(end, width):
            marks[x] = 1
