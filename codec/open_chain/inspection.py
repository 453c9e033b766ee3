"""`Frame.blocks` for the open coders, worked out from the tables that a frame was read from."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from codec.blocks import BLOCK, BlockKind
from codec.frame import VideoFormat
from codec.kernels import Array1, Array2, kernel
from codec.open_chain.frame_syntax import GROUP, PLANE_NAMES, Reading
from codec.open_chain.tiles import TILE, any_in_squares, grid_shape, spread, squares

GROUP_SIDE = GROUP * TILE


def block_records(
    format: VideoFormat, readings: Sequence[Reading], motion: np.ndarray | None
) -> np.ndarray:
    """A record for each 16x16 block, or for each of its tiles where the quantizer tells more."""
    shape = format.plane_shapes[0]
    # For each tile: its bits, whether it is coded, and 1 more than any kind that is told.
    bits, coded, told = np.zeros((3, *grid_shape(shape)), np.float32)
    for table, _, row_bits, kinds, _ in readings:
        _paint(bits, shape, table.present, row_bits, is_shared=True)
        if table.name in PLANE_NAMES:
            _paint(coded, shape, table.present, np.ones(len(row_bits)))
        if table.name == PLANE_NAMES[0] and kinds is not None:
            _paint(told, shape, table.present, kinds + 1)

    def records(chosen: np.ndarray, side: int, bits: np.ndarray, coded: np.ndarray) -> np.ndarray:
        rows, columns = np.divmod(np.flatnonzero(chosen), chosen.shape[1])
        blocks = np.zeros(len(rows), BLOCK)
        blocks["x"], blocks["y"] = x, y = side * columns, side * rows
        blocks["width"] = np.minimum(side, format.width - x)
        blocks["height"] = np.minimum(side, format.height - y)
        blocks["bits"], blocks["kind"] = bits[chosen], BlockKind.INTRA
        if motion is not None:
            blocks["kind"] = np.where(coded[chosen], BlockKind.INTER, BlockKind.SKIP)
            blocks["motion_x"], blocks["motion_y"] = motion[y // GROUP_SIDE, x // GROUP_SIDE].T
        return blocks

    split = any_in_squares(told > 0)
    whole = np.pad(bits, [(0, -count % GROUP) for count in bits.shape])
    group_bits = np.einsum("ijk->ij", squares(whole).sum(axis=1))
    groups = records(~split, GROUP_SIDE, group_bits, any_in_squares(coded > 0))
    if not split.any():
        return groups
    in_split = spread(split, GROUP, bits.shape)
    tiles, kinds = records(in_split, TILE, bits, coded), told[in_split]
    tiles["kind"] = np.where(kinds, kinds - 1, tiles["kind"])
    return np.concatenate([groups, tiles])


def _paint(
    tiles: np.ndarray,
    shape: tuple[int, int],
    present: np.ndarray,
    values: np.ndarray,
    is_shared: bool = False,
) -> None:
    """Add each present cell's value to the tiles that lie in it, or share it out among them."""
    if len(values):
        rows, columns = map(_first_tiles, present.shape, shape)
        cells = np.flatnonzero(present)
        _add_to_tiles(tiles, rows, columns, cells, values.astype(np.float32), is_shared)


@lru_cache(maxsize=64)
def _first_tiles(cells: int, pixels: int) -> np.ndarray:
    """Along one axis of a grid that covers the picture, where each cell starts, then the end."""
    centres = np.arange(0, pixels, TILE) + 0.5
    side = 1 << (-(-pixels // cells) - 1).bit_length()
    is_square_grid = -(-pixels // side) == cells
    owners = centres // side if is_square_grid else centres * cells // pixels
    return np.searchsorted(owners, np.arange(cells + 1))


@kernel
def _add_to_tiles(
    tiles: Array2[np.float32],
    rows: Array1[np.int64],
    columns: Array1[np.int64],
    cells: Array1[np.int64],
    values: Array1[np.float32],
    is_shared: bool,
) -> None:
    for at in range(len(cells)):
        row, column = divmod(cells[at], len(columns) - 1)
        top, bottom = rows[row], rows[row + 1]
        left, right = columns[column], columns[column + 1]
        if is_shared:  # The bits of a cell that holds no tile go to the nearest.
            top, left = min(top, bottom - 1), min(left, right - 1)
        value = values[at] / ((bottom - top) * (right - left)) if is_shared else values[at]
        for y in range(top, bottom):
            for x in range(left, right):
                tiles[y, x] += value
