"""What the hybrid did to one frame, as NumPy arrays."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np

from codec.dsp.blocks import DEPTH
from codec.dsp.plane import Plane
from codec.frame import Planes, VideoFormat
from codec.hybrid.decoder.details import GAIN_CLASSES
from codec.hybrid.format.block import CELL
from codec.hybrid.format.filters.chain import LOOP_FILTERS
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.worker import Worker
from codec.hybrid.inspection.blocks import blocks_of, classify_plane
from codec.hybrid.inspection.differences import first_difference
from codec.hybrid.inspection.trace import Trace
from codec.hybrid.tools import OWN_FILTER, TOOLS
from codec.insides import Element, Insides

_SETTINGS = {each.flag: setting for setting, each in TOOLS.items()}
OWN_STAGE = _SETTINGS[OWN_FILTER]


class HybridInsides(Insides):
    """A copy of a frame's log. docs/inside.md describes the attributes."""

    def __init__(self, work: Worker, format: VideoFormat, header: FrameHeader) -> None:
        canvas, log, shapes = work.canvas, work.canvas.log, format.plane_shapes
        picture, level = canvas.picture, np.float32(1 << DEPTH - format.bit_depth)

        def shown(planes: tuple[Plane, ...]) -> Planes:
            pairs = zip(planes, shapes, strict=False)
            return tuple(plane.corner(width, height) / level for plane, (height, width) in pairs)

        self.format, self.number = format, picture.order
        self.qp, self.layer = canvas.qp, picture.layer
        distances = picture.distances.array[: canvas.reference_count]
        self.frame_type = "B" if (distances < 0).any() else "P" if len(distances) else "I"
        self.blocks = blocks_of(work, self.number)
        self.prediction, self.unfiltered = shown(log.prediction), shown(log.unfiltered)
        self.after = {
            _SETTINGS[each.flag]: shown(log.filtered[3 * index :])
            for index, each in enumerate(LOOP_FILTERS)
            if each.flag & work.sequence.tools
        }
        coded = log.levels[: len(shapes)]
        self.levels = tuple(plane.corner(plane.width, plane.height).copy() for plane in coded)
        self.classes = tuple(_classes_of(work, *each) for each in enumerate(self.levels))
        self.trace = Trace(work.coder, header)
        self.logged_blocks = log.blocks.array[: log.block_count].copy()

    @classmethod
    def before_own_filter(cls, work: Worker, format: VideoFormat) -> Self:
        """Only what the encoder and any decoder know alike by then. Frames count from the key."""
        insides = cls(work, format, FrameHeader(work.canvas.qp, work.canvas.picture.layer, 0))
        del insides.after[OWN_STAGE], insides.trace
        return insides

    def __getattr__(self, name: str) -> Any:
        if name in ("frame", "packet", "trace"):
            raise AttributeError(
                f"a loop filter runs before there is a {name}: its picture is insides.filtered"
            )
        return object.__getattribute__(self, name)

    @property
    def filtered(self) -> Planes:
        """The picture after lqv's own loop filters."""
        built_in = [planes for name, planes in self.after.items() if name != OWN_STAGE]
        return built_in[-1] if built_in else self.unfiltered

    @cached_property
    def residual(self) -> Planes:  # type: ignore[override]
        return tuple(map(np.subtract, self.unfiltered, self.prediction))

    @cached_property
    def block_numbers(self) -> np.ndarray:
        """For each luma sample, the index of its block in `blocks`."""
        height, width = self.format.plane_shapes[0]
        cells = np.zeros((-(-height // CELL), -(-width // CELL)), np.int32)
        for number, (x, y, w, h) in enumerate(self.blocks[["x", "y", "width", "height"]].tolist()):
            cells[y // CELL : -(-(y + h) // CELL), x // CELL : -(-(x + w) // CELL)] = number
        return cells.repeat(CELL, 0).repeat(CELL, 1)[:height, :width]

    @property
    def qps(self) -> np.ndarray:
        return np.asarray(self.blocks["qp"][self.block_numbers])

    @cached_property
    def motion(self) -> np.ndarray:  # type: ignore[override]
        """From each luma sample to where it was one frame earlier: the mean of its vectors."""
        references = self.blocks["references"]
        is_used = (references >= 0) & (references != self.number)
        distances = np.where(is_used, self.number - references, 1)[..., None]
        velocities = np.where(is_used[..., None], self.blocks["vectors"] / distances, 0).sum(1)
        counts = np.where(is_used.any(1), is_used.sum(1), np.nan)[:, None]
        return np.asarray((velocities / counts).astype(np.float32)[self.block_numbers])

    def move_numbers(self, offset: int) -> None:
        super().move_numbers(offset)
        self.blocks["references"][self.blocks["references"] >= 0] += offset

    def elements(self) -> Iterator[Element]:
        return self.trace.elements()

    def difference_from(self, encoded: Insides) -> str | None:
        assert isinstance(encoded, HybridInsides)
        return first_difference(encoded, self)


def _classes_of(work: Worker, plane: int, levels: np.ndarray) -> np.ndarray:
    numbers = np.empty([side // 4 for side in levels.shape], np.uint8)
    classify_plane(numbers, work, plane)
    return np.array(GAIN_CLASSES)[numbers]
