"""One plane of one stripe: what it keeps from frame to frame, and its steps in each."""

from typing import NamedTuple

import numpy as np

from codec.bits.range_coder import RangeCoder
from codec.lossless.blocks import BLOCK, BLOCK_BITS, COPIED, Blocks
from codec.lossless.cache import Cache, Surroundings
from codec.lossless.effort import Effort
from codec.lossless.fit import LEFT, WEIGHT_BITS, Fit
from codec.lossless.layers import (
    CURRENT,
    ERROR,
    FINE,
    HALF,
    MEMORY,
    MOVED,
    PER_PLANE,
    RUN,
    Layers,
)
from codec.lossless.moving import Mover, move
from codec.lossless.neighbours import Neighbourhood
from codec.lossless.residuals import new_chances
from codec.lossless.samples import PlaneCoder, code_plane
from codec.lossless.smooth import Smooth

FIRST_SAMPLE_WEIGHTS = {LEFT: 1 << WEIGHT_BITS - 1}
FIRST_ERROR_WEIGHTS = dict.fromkeys(range(1, 7), 1 << WEIGHT_BITS - 4)
FORGETTING = 2
"""Each frame makes up a quarter of the memory, which so averages noise away."""


class Place(NamedTuple):
    """Where a plane of a stripe lies."""

    number: int
    """Its number in the order of coding."""
    depth: int
    layers: Layers
    slot: int
    """Its place among the planes of `layers`."""
    reference: Layers
    top: int
    """The stripe's first row in `reference`."""
    across: int = 0
    down: int = 0
    """The plane's subsampling shifts."""
    is_rgb: bool = False


class StripePlane:
    def __init__(
        self, place: Place, effort: Effort, blocks: Blocks, cache: Cache, first_modes: np.ndarray
    ) -> None:
        self.place, layers, self._first = place, place.layers, PER_PLANE * place.slot
        self._effort, depth = effort, place.depth
        self.modes = np.zeros_like(first_modes)
        self._mover = Mover(
            reference=place.reference,
            count=1 + effort.has_memory,
            target=layers,
            first_layer=self._first,
            top=place.top,
            blocks=blocks,
            across=place.across,
            down=place.down,
            brightest=((1 << depth) - 1) << FINE,
        )
        around = Surroundings(
            number=place.number,
            depth=depth,
            stride=layers.stride,
            moved=MOVED * layers.area,
            guide=-PER_PLANE * layers.area if place.slot else 0,
            follows_guide=place.is_rgb,
            contexts=Neighbourhood(layers, place.slot).context_steps(),
        )
        self._coder = PlaneCoder(
            layers=layers,
            first_layer=self._first,
            modes=self.modes,
            first_modes=first_modes,
            blocks=blocks,
            block_width_bits=BLOCK_BITS - place.across,
            block_height_bits=BLOCK_BITS - place.down,
            around=around,
            cache=cache,
            smooth=Smooth(layers=layers, depth=depth, chances=new_chances()),
        )

    def begin_fits(self, is_key: bool) -> None:
        effort = self._effort
        letters = "ce" if is_key else "cmoe" if effort.has_memory else "cme"
        near = Neighbourhood(self.place.layers, self.place.slot, letters)
        columns = -(-self.place.layers.width // RUN)
        terms, sizes = near.sample_terms(effort.features), near.error_terms(effort.features // 2)
        self._coder.smooth.update(
            samples=Fit.of(terms, FIRST_SAMPLE_WEIGHTS, columns, of_sizes=False),
            sizes=Fit.of(sizes, FIRST_ERROR_WEIGHTS, 1, of_sizes=True),
            sweeps=effort.sweeps,
            fitting_period=effort.fitting_period,
        )

    def move(self, band: slice) -> None:
        """Begin a frame that codes the rows of blocks in `band`, by compensating their motion."""
        layers, height = self.place.layers, BLOCK >> self.place.down
        self._band, self._start = band, band.start * height
        self._end = min(band.stop * height, layers.height)
        move(self._mover)
        self._extend(MOVED, self._mover.count)

    def code(self, coder: RangeCoder, source: np.ndarray | None, kinds: np.ndarray | None) -> None:
        """Read the plane, or write `source` with its blocks of those `kinds` unless copied."""
        place, current = self.place, self._layer(CURRENT)
        np.add(self._layer(MOVED), HALF, out=current)
        current &= -1 << FINE
        if source is not None and kinds is not None:
            fine = np.left_shift(source[place.top :][self._start : self._end], FINE, dtype=np.int32)
            differs = any_in_blocks(fine != current, place.across, place.down)
            self.modes[self._band] = np.where(differs, kinds[self._band], COPIED)
            current[:] = fine
        if self._start == 0:
            above = place.layers.origin.array[self._first :, : place.layers.margin]
            above[CURRENT] = above[MOVED]
        code_plane(coder, self._coder)
        self._extend(CURRENT)

    def keep(self, is_key: bool) -> None:
        """Copy the band into the references for the next frame."""
        reference, current, older = self.place.reference, self._layer(CURRENT), self._layer(MEMORY)
        start, end = self.place.top + self._start, self.place.top + self._end
        reference.inside(0)[start:end] = current
        if self._mover.count > 1:
            memory = current if is_key else older + ((current - older) >> FORGETTING)
            reference.inside(1)[start:end] = memory
        reference.extend(slice(self._mover.count), start, end)

    def shrink_into(self, chroma: "StripePlane") -> None:
        """Give subsampled chroma its guide: the mean of the luma beside each of its samples."""
        own, guide, down = self.place.layers, chroma.place.layers, chroma.place.down
        start, end = chroma._start, chroma._end
        for layer in (CURRENT, MOVED, ERROR):
            room = own.origin.array[layer, own.margin :, own.margin :]
            rows = room[start << down : end << down, : 2 * guide.width]
            rows = rows[::2] + rows[1::2] if down else rows
            np.right_shift(rows[:, ::2] + rows[:, 1::2], 1 + down, guide.inside(layer)[start:end])
        guide.extend(slice(CURRENT, MOVED + 1), start, end)

    def _layer(self, layer: int) -> np.ndarray:
        return self.place.layers.inside(self._first + layer)[self._start : self._end]

    def _extend(self, layer: int, count: int = 1) -> None:
        first = self._first + layer
        self.place.layers.extend(slice(first, first + count), self._start, self._end)


def any_in_blocks(flags: np.ndarray, across: int = 0, down: int = 0) -> np.ndarray:
    """For each block, whether any of its flags is set. `across` and `down` are subsampling."""
    height, width = 1 << BLOCK_BITS - down, 1 << BLOCK_BITS - across
    if any(missing := (-flags.shape[0] % height, -flags.shape[1] % width)):
        flags = np.pad(flags, [(0, each) for each in missing])
    rows = np.logical_or.reduce(flags.reshape(-1, height, flags.shape[1]), axis=1)
    return np.logical_or.reduce(rows.reshape(len(rows), -1, width), axis=2)
