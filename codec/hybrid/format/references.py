"""What a frame takes from earlier frames: pictures and adapted contexts."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bitstream.errors import DamageError
from codec.hybrid.format.block import MOST_REFERENCES
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.contexts import starting_values
from codec.hybrid.format.filters.chain import lead_filters_to
from codec.hybrid.format.header import DISPOSABLE, FrameHeader

MOST_DISTANCE = 255


class _Kept(NamedTuple):
    order: int
    layer: int
    picture: Picture


@dataclass
class History:
    """The frames since the last key frame, as far as later ones can use them."""

    order: int = 0
    kept: tuple[_Kept, ...] = ()
    contexts: dict[int, np.ndarray] = field(default_factory=dict)

    def prepare(self, canvas: Canvas, header: FrameHeader, picture: Picture) -> None:
        """Point the canvas at a new frame's picture and references."""
        order = self.order + header.order_change
        chosen = [] if header.is_key else self._references(order, header.layer)
        distances = [max(min(order - kept.order, MOST_DISTANCE), -MOST_DISTANCE) for kept in chosen]
        lead_filters_to(canvas, picture)
        picture.distances.array[: len(chosen)] = distances
        canvas.update(
            qp=header.qp,
            is_kept=header.layer != DISPOSABLE,
            picture=picture,
            cells=picture.cells,
            references=tuple(kept.picture for kept in chosen),
            reference_count=len(chosen),
            block_count=0,
        )

    def _references(self, order: int, layer: int) -> list[_Kept]:
        """The nearest earlier frame, the nearest later one, then those of no higher a layer."""
        by_distance = sorted(self.kept, key=lambda kept: (abs(order - kept.order), kept.order))
        earlier = [kept for kept in by_distance if kept.order < order]
        later = [kept for kept in by_distance if kept.order > order]
        if not earlier or len(earlier) + len(later) < len(self.kept):
            raise DamageError("a frame's place in the display order makes no sense")
        nearest = earlier[:1] + later[:1]
        others = [kept for kept in by_distance if kept not in nearest and kept.layer <= layer]
        return (nearest + others)[:MOST_REFERENCES]

    def starting_contexts(self, header: FrameHeader) -> np.ndarray:
        """They are not to be changed: adapt a copy."""
        if not header.is_key and header.layer in self.contexts:
            return self.contexts[header.layer]
        return starting_values(header.prior)

    def add(self, header: FrameHeader, picture: Picture, adapted: np.ndarray) -> None:
        """Each layer keeps its newest frame, and layer 0 its two newest."""
        if header.is_key:
            self.order, self.kept, self.contexts = 0, (), {}
        else:
            self.order += header.order_change
            self.contexts[header.layer] = adapted
        if header.layer != DISPOSABLE:
            peers = [kept for kept in self.kept if kept.layer == header.layer == 0][-1:]
            others = [kept for kept in self.kept if kept.layer != header.layer]
            self.kept = (*others, *peers, _Kept(self.order, header.layer, picture))
