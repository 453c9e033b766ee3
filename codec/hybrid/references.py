"""A frame's header, and what it takes from earlier frames: pictures and adapted contexts."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from bitstream.errors import DamageError
from codec.bits.range_coder import CERTAIN, new_contexts
from codec.hybrid.block import MOST_REFERENCES
from codec.hybrid.canvas import Canvas, Picture
from codec.hybrid.syntax import contexts

HEADER_SIZE = 2
DISPOSABLE = 7
"""The level of frames that nothing refers to."""
MOST_DISTANCE = 255
PRIOR_COUNT = 12
PRIORS_FILE = Path(__file__).with_name("priors.npy")


class FrameHeader(NamedTuple):
    qp: int
    level: int
    """The frame's layer in its pyramid. Lower layers are kept for longer."""
    step: int
    """Its place in display order less that of the frame coded before it; 0 for a key frame."""

    def to_bytes(self) -> bytes:
        return (self.qp << 10 | self.level << 7 | self.step & 127).to_bytes(HEADER_SIZE)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if len(data) < HEADER_SIZE:
            raise DamageError("a frame is too short to have a header")
        bits = int.from_bytes(data[:HEADER_SIZE])
        return cls(bits >> 10, bits >> 7 & 7, ((bits & 127) ^ 64) - 64)

    @property
    def prior(self) -> int:
        """Which trained contexts the first frame of its kind starts from."""
        kind = 0 if self.step == 0 else 1 if self.level < 2 else 2 if self.level < 4 else 3
        return 3 * kind + (self.qp >= 24) + (self.qp >= 32)


@cache
def _prior(number: int) -> np.ndarray:
    """The file holds each context's chance of a 1 in 65536ths, and how far it is trusted."""
    chances, seen = np.load(PRIORS_FILE)[number].T
    return new_contexts(contexts.COUNT, chances / CERTAIN, seen)


class _Kept(NamedTuple):
    order: int
    level: int
    picture: Picture


@dataclass
class History:
    """The frames since the last key frame, as far as later ones can use them."""

    order: int = 0
    kept: tuple[_Kept, ...] = ()
    contexts: dict[int, np.ndarray] = field(default_factory=dict)

    def prepare(self, canvas: Canvas, header: FrameHeader, picture: Picture) -> None:
        """Point the canvas at a new frame's picture and references."""
        order = self.order + header.step
        chosen = self._references(order, header.level) if header.step else []
        distances = [max(min(order - kept.order, MOST_DISTANCE), -MOST_DISTANCE) for kept in chosen]
        if not canvas.tools.wiener:
            canvas.planes = picture.planes
        picture.distances.array[: len(chosen)] = distances
        canvas.update(
            qp=header.qp,
            is_kept=header.level != DISPOSABLE,
            picture=picture,
            cells=picture.cells,
            references=tuple(kept.picture for kept in chosen),
            reference_count=len(chosen),
            block_count=0,
            varies_qp=0,
        )

    def _references(self, order: int, level: int) -> list[_Kept]:
        """The nearest earlier frame, the nearest later one, then those of no higher a level."""
        by_distance = sorted(self.kept, key=lambda kept: (abs(order - kept.order), kept.order))
        earlier = [kept for kept in by_distance if kept.order < order]
        later = [kept for kept in by_distance if kept.order > order]
        if not earlier or len(earlier) + len(later) < len(self.kept):
            raise DamageError("a frame's place in the display order makes no sense")
        nearest = earlier[:1] + later[:1]
        others = [kept for kept in by_distance if kept not in nearest and kept.level <= level]
        return (nearest + others)[:MOST_REFERENCES]

    def starting_contexts(self, header: FrameHeader) -> np.ndarray:
        """They are not to be changed: adapt a copy."""
        if header.step and header.level in self.contexts:
            return self.contexts[header.level]
        return _prior(header.prior)

    def add(self, header: FrameHeader, picture: Picture, adapted: np.ndarray) -> None:
        """Each level keeps its newest frame, and level 0 its two newest."""
        if header.step:
            self.order += header.step
            self.contexts[header.level] = adapted
        else:
            self.order, self.kept, self.contexts = 0, (), {}
        if header.level != DISPOSABLE:
            peers = [kept for kept in self.kept if kept.level == header.level == 0][-1:]
            others = [kept for kept in self.kept if kept.level != header.level]
            self.kept = (*others, *peers, _Kept(self.order, header.level, picture))
