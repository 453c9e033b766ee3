"""A first pass over a whole video, and the division of its bits among pieces.

Pieces need nothing from each other, so they can be coded in any order and anywhere.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from codec.frame import Frame
from codec.rate_control.control import GRID, ceiling_of, qp_at
from codec.rate_control.forecast import Forecast, Outlook, at_qp
from codec.rate_control.pieces import LOST_AT_A_JOIN, FramesOfPiece, Piece, Share
from codec.stage import Chain, Stage

SAFE_SHARE = 0.85
"""Of the most that a cap lets a piece take, the share that it is sure to reach."""


def _parts(chain: Chain) -> tuple[Chain, Any, Chain]:
    """The filters, the coder, and any entropy stage."""
    place = chain.stages.index(chain.coder)
    return Chain(chain.stages[:place]), chain.stages[place], Chain(chain.stages[place + 1 :])


def first_pass(chain: Chain, frames: Iterable[Frame]) -> Forecast:
    """For a chain whose coder has a bit rate."""
    filters, coder, _ = _parts(chain)
    return np.asarray(coder._first_pass(filters(frames)))


def has_low_delay(chain: Chain) -> bool:
    coder = chain.coder
    return bool(coder.settings()["low_delay"] if hasattr(coder, "settings") else coder.low_delay)


def demand_of(
    chain: Chain, forecast: Forecast, bitrate: float, is_piece: bool = False
) -> np.ndarray:
    """The bits that frames should take at each QP of the GRID, within the limits on a second."""
    low_delay, cap = has_low_delay(chain), getattr(chain.coder, "max_bitrate", None)
    outlook = Outlook(forecast)
    ceilings = ceiling_of(bitrate, cap, low_delay) * outlook.spans()
    bits = np.minimum(outlook.bits.sum(1), ceilings).sum(0)
    if cap and is_piece:  # No other piece can make up for one that falls short of its share.
        usable = outlook.spans(LOST_AT_A_JOIN).sum() / outlook.spans().sum()
        bits = np.minimum(bits, SAFE_SHARE * usable * ceilings.sum())
    return at_qp(bits, GRID)


def shares_of(
    chain: Chain, forecasts: Sequence[Forecast], whole: Share | None = None
) -> list[Share]:
    """For each piece, what it should take at the one QP at which all of them take the whole.

    By default the whole follows from the coder's bit rate.
    """
    whole = whole or Share.at_rate(np.concatenate(forecasts), chain.coder.bitrate)
    assert whole
    curves = [
        demand_of(chain, forecast, whole.bitrate, len(forecasts) > 1) for forecast in forecasts
    ]
    qp = qp_at(np.sum(curves, 0), whole.bits)
    demands = np.array([np.interp(qp, GRID, curve) for curve in curves])
    warns = whole.warns and len(forecasts) == 1
    return [
        whole._replace(forecast=forecast, bits=float(bits), warns=warns)
        for forecast, bits in zip(forecasts, whole.bits * demands / demands.sum(), strict=True)
    ]


@dataclass(frozen=True)
class _AsPiece(Stage):
    name = "piece"
    piece: Piece

    def __call__(self, items: Iterable[Frame]) -> Iterator[Frame]:
        return FramesOfPiece(items, self.piece)


def in_piece(chain: Chain, piece: Piece) -> Chain:
    """The chain, for the frames of one piece."""
    filters, coder, entropy = _parts(chain)
    return replace(chain, stages=(*filters.stages, _AsPiece(piece), coder, *entropy.stages))
