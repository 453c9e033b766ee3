"""Which chain the preview runs, and how the keys change it."""

import re
from functools import partial
from typing import Any

from codec.chain import Chain, parse_chain, written_options
from codec.filters.quincunx import Quincunx
from codec.hybrid import Hybrid
from codec.open_chain.coder import OpenCoder
from codec.options import options_of
from codec.steering import HIGHEST_QP

CHAINS = ("hybrid", "dpcm:motion=true,e16", "dpcm:motion=true,cache-vq", "hdct:motion=true")
KEYS = (("up/down", "quality"), ("c", "chain"), ("x", "quincunx"))
NEVER = 10**9
QP_STEPS = {"up": -2, "down": 2}


class Switchboard:
    """`chain` is the same object until a key changes it."""

    def __init__(
        self,
        text: str,
        threads: int = 0,
        seekable: bool = True,
        layered: bool = False,
        **settings: Any,
    ) -> None:
        """With `layered`, the hybrid has temporal layers unless the text or its format says no."""
        self._live_chain = partial(_live_chain, seekable=seekable, layered=layered, threads=threads)
        self._text = text
        self.chain = self._live_chain(self._text, **settings)
        chosen = [stage for stage in self.chain.stages if isinstance(stage, Quincunx)]
        self._quincunx = chosen[0] if chosen else Quincunx()
        self._cycle = [_with_quincunx(self.chain, None)]
        self._position = 0
        self.label = label(self.chain)

    def prepare(self) -> list[Chain]:
        """Bring in the other chains. Returns chains that use every stage a key can reach."""
        self._cycle[1:] = [self._live_chain(text) for text in CHAINS if text != self._text]
        return [_with_quincunx(self._cycle[0], self._quincunx), *self._cycle]

    def press(self, key: str) -> None:
        halved = self._quincunx in self.chain.stages
        qp = self.qp
        if key == "x":
            self.chain = _with_quincunx(self.chain, None if halved else self._quincunx)
        elif key == "c":
            self._position = (self._position + 1) % len(self._cycle)
            chain = _with_quincunx(self._cycle[self._position], self._quincunx if halved else None)
            self.chain = chain if qp is None else _with_qp(chain, round(qp))
        elif key in QP_STEPS and qp is not None:
            wanted = min(max(qp + QP_STEPS[key], 0), HIGHEST_QP)
            if wanted != qp:
                self.chain = _with_qp(self.chain, wanted)
        self.label = label(self.chain)  # It takes too long to spell for every frame.

    @property
    def qp(self) -> float | None:
        return getattr(self.chain.coder, "qp", None)


def label(chain: Chain) -> str:
    """The chain without the options that the preview gives to all."""
    return re.sub(rf":low_delay=true|:threads=\d+|:keyint={NEVER}", "", str(chain))


def _live_chain(text: str, seekable: bool, layered: bool, **settings: Any) -> Chain:
    coder = parse_chain(text).coder
    options = options_of(coder)
    left_open = options.keys() - written_options(text)[coder.name].keys()
    if layered and "temporal_layers" in left_open and getattr(coder, "format", None) not in (1, 2):
        settings["temporal_layers"] = True
    if "preset" in left_open and not settings.get("preset"):
        settings["preset"] = "realtime"
    # A key frame takes the time of several others, and only a recording has a use for it.
    if "keyint" in left_open and not seekable:
        settings["keyint"] = NEVER
    return parse_chain(text, low_delay="low_delay" in options, **settings)


def _with_quincunx(chain: Chain, quincunx: Quincunx | None) -> Chain:
    stages = [stage for stage in chain.stages if not isinstance(stage, Quincunx)]
    if quincunx:
        stages.insert(stages.index(chain.coder), quincunx)
    return Chain(tuple(stages))


def qp_between(old: Chain, new: Chain) -> float | None:
    """The QP that a running coder of the old chain can be steered to, to become the new one's."""
    coder = new.coder
    if isinstance(coder, Hybrid | OpenCoder) and str(_with_qp(old, coder.qp)) == str(new):
        return coder.qp if coder.bitrate is None else None
    return None


def _with_qp(chain: Chain, qp: float) -> Chain:
    options = options_of(chain.coder)
    changes = {"qp": qp, "bitrate": None}
    return chain.with_options(**{key: changes[key] for key in changes if key in options})
