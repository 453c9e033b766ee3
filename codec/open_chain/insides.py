"""What an open coder did to one frame, as NumPy arrays."""

from collections.abc import Iterator, Sequence

import numpy as np

from codec.frame import Frame, Planes
from codec.insides import Element, Insides
from codec.open_chain.compensation import BLOCK
from codec.open_chain.frame_syntax import PLANE_NAMES, Reading
from codec.open_chain.tiles import spread
from codec.quantizers.base import Quantizer
from codec.quantizers.gain_shape import LatticeShapes


def _on_grid(reading: Reading, rows: np.ndarray) -> np.ndarray:
    """A table's rows at their cells, and zeros elsewhere."""
    grid = np.zeros(reading.table.present.shape + rows.shape[1:], rows.dtype)
    grid[reading.table.present] = rows
    return grid


class OpenInsides(Insides):
    """docs/inside.md describes the attributes."""

    def __init__(
        self,
        frame: Frame,
        prediction: Planes,
        vectors: np.ndarray | None,
        readings: Sequence[Reading],
        quantizer: Quantizer,
    ) -> None:
        self.frame, self.format, self.blocks = frame, frame.format, frame.blocks
        self._readings, self._quantizer = readings, quantizer
        self.prediction = tuple(plane.astype(np.float32) for plane in prediction)
        self.residual = tuple(map(np.subtract, frame.planes, self.prediction))
        shape = frame.planes[0].shape
        self.motion = np.full((*shape, 2), np.nan, np.float32)
        if vectors is not None:
            self.motion[:] = spread(vectors, BLOCK, shape)
        planes = [each for each in readings if each.table.name in PLANE_NAMES]
        self.is_coded = tuple(each.table.present for each in planes)
        self.symbols = tuple(_on_grid(each, each.symbols) for each in planes)
        self.codewords = tuple(_on_grid(each, each.values) for each in planes)

    @property
    def points(self) -> Planes | None:
        """For each block and stage, the lattice point that is its shape. None without a lattice."""
        if not isinstance(self._quantizer, LatticeShapes):
            return None
        points = type(self._quantizer).points() / np.float32(self._quantizer.points_scale)
        return tuple(points[each[..., 1::2]] * (each[..., ::2, None] > 0) for each in self.symbols)

    def elements(self) -> Iterator[Element]:
        """One for each row of each table. Its area is its cell in the table's own grid."""
        yield Element(None, None, "QP", self.qp, 8)
        for table, symbols, bits, *_ in self._readings:
            name, cells = table.name.upper().replace(" ", "_"), np.argwhere(table.present).tolist()
            for (y, x), row, count in zip(cells, symbols.tolist(), bits.tolist(), strict=True):
                yield Element((x, y, 1, 1), None, name, ",".join(map(str, row)), count)
