"""A stripe (a slice): whole rows of blocks with their own range coder, models and thread."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from codec.bits.range_coder import RangeCoder, new_contexts, writer_into
from codec.lossless.blocks import BLOCK, CONTEXT_COUNT, Blocks, code_vectors
from codec.lossless.cache import Cache
from codec.lossless.effort import Effort
from codec.lossless.layers import PER_PLANE, REACH, Layers
from codec.lossless.plane import Place, StripePlane
from codec.video_format import VideoFormat

ROOM_PER_SAMPLE = 8
"""In bytes: four times what noise takes. Only what is written is ever touched."""


class Stripe:
    def __init__(
        self, format: VideoFormat, effort: Effort, rows: slice, references: Sequence[Layers]
    ) -> None:
        self.rows, self._age = rows, 0
        self.contexts = new_contexts(CONTEXT_COUNT)
        shape = rows.stop - rows.start, -(-format.width // BLOCK)
        self.motion = np.zeros((2, *shape), np.int32)
        self._blocks = Blocks(xs=self.motion[0], ys=self.motion[1], columns=shape[1])
        self._first_modes, self._cache = np.zeros(shape, np.uint8), Cache()
        self.planes = [
            StripePlane(place, effort, self._blocks, self._cache, self._first_modes)
            for place in _places(format, rows, references)
        ]

    @cached_property
    def _room(self) -> np.ndarray:
        samples = sum(plane.place.layers.area for plane in self.planes)
        return np.empty(ROOM_PER_SAMPLE * samples, np.uint8)

    def writer(self) -> RangeCoder:
        return writer_into(self.contexts, self._room)

    def move(self, coder: RangeCoder, band: slice) -> None:
        """Write or read the vectors of the rows of blocks in `band`, and compensate motion."""
        self._blocks.update(start=band.start, end=band.stop)
        self._cache.mixer.coder = coder
        code_vectors(coder, self._blocks)
        for plane in self.planes:
            plane.move(band)

    def code(
        self, sources: Sequence[np.ndarray | None], kinds: Sequence[np.ndarray | None]
    ) -> None:
        """Write or read the samples. All stripes must `move` first, as this changes references."""
        first = self.planes[0]
        for plane, source, kind in zip(self.planes, sources, kinds, strict=True):
            if self._age < 2:
                plane.begin_fits(is_key=self._age == 0)
            if plane.place.number == 1 and plane.place.across:
                first.shrink_into(plane)
            plane.code(self._cache.mixer.coder, source, kind)
            plane.keep(is_key=self._age == 0)
            self._first_modes[:] = first.modes
        self._age += 1


def _places(format: VideoFormat, rows: slice, references: Sequence[Layers]) -> Iterator[Place]:
    top = rows.start * BLOCK
    height = min(rows.stop * BLOCK, format.height) - top
    depth, (across, down) = format.bit_depth, format.chroma_shifts

    def layers_for(planes: int, height: int = height, width: int = format.width) -> Layers:
        return Layers.blank(PER_PLANE * planes + 1, height, width, REACH)

    colours = len(references) - format.alpha
    layers = layers_for(1 if across else colours)
    yield Place(0, depth, layers, 0, references[0], top)
    if across:
        layers = layers_for(colours, -(-height >> down), references[1].width)
    for number in range(1, colours):
        reference, is_rgb = references[number], format.layout == "rgb"
        yield Place(number, depth, layers, number, reference, top >> down, across, down, is_rgb)
    if format.alpha:
        yield Place(colours, depth, layers_for(1), 0, references[colours], top)
