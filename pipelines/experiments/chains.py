"""lqv's own chains in an experiment."""

import io
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

from bitstream.errors import SettingError
from codec.chain import Chain, parse_chain, split_outside_quotes
from codec.frame import Frame
from codec.options import options_of
from codec.packet import Packet
from codec.stage import Stage
from pipelines.experiments.conditions import TUNES, Conditions
from pipelines.experiments.contender import Account, Encoder, Knob
from pipelines.lqv.reader import read_lqv
from pipelines.lqv.writer import write_lqv
from pipelines.parallel.portable import PortableChain
from pipelines.parallel.versions import code_digest

QP = Knob("qp", (22, 27, 32, 37), (0, 51))


@dataclass(frozen=True)
class ChainContender:
    runs_programs: ClassVar[bool] = False

    name: str
    knob: Knob
    chain: PortableChain

    @classmethod
    def parse(cls, text: str, name: str, knob: Knob, conditions: Conditions) -> Self:
        chain = parse_chain(text)
        try:
            for qp in knob.limits or ():
                parse_chain(text, qp=qp)
        except SettingError as error:
            raise SettingError(
                f"each curve runs along qp, so {text} must leave qp and bitrate open"
            ) from error
        written = _written_options(text)
        stages = (_under(conditions, stage, written) for stage in chain.stages)
        return cls(name, knob, PortableChain.pack(Chain(tuple(stages))))

    def settings(self, threads: int) -> dict[str, str]:
        return {"chain": self.chain.text}

    def digest(self) -> str:
        return self.chain.digest() + code_digest("bitstream", "codec", "pipelines/lqv")

    @contextmanager
    def encoder(self, setting: float, threads: int) -> Iterator[Encoder]:
        with self.chain.unpacked(qp=setting, threads=threads) as chain:
            yield partial(_CodedClip, chain, threads)


def _written_options(text: str) -> defaultdict[str, set[str]]:
    """By stage. The stages themselves cannot tell a default from the same value written out."""
    written: defaultdict[str, set[str]] = defaultdict(set)
    for link in split_outside_quotes(text.lower().replace("-", "_"), ","):
        name, *assignments = split_outside_quotes(link, ":")
        written[name] |= {assignment.partition("=")[0].strip() for assignment in assignments}
    return written


def _under(conditions: Conditions, stage: Stage, written: Mapping[str, set[str]]) -> Stage:
    """The tuning is for any stage that has one, and the rest is for the coder."""
    options = options_of(stage)
    own = {key: getattr(stage, key) for key in written[stage.name.replace("-", "_")] & {*options}}
    settings = conditions.settings_for(own) if stage.role == "coder" else {}
    settings.pop("tune", None)
    if lacking := [key for key, value in settings.items() if value and key not in options]:
        raise SettingError(f"the coder {stage.name} has no {lacking[0]} setting")
    settings = {key: value for key, value in settings.items() if key in options}
    if "tune" in options.keys() - own.keys() and _takes_tune(stage, conditions.tune):
        settings["tune"] = conditions.tune
    for key, part in vars(stage).items():
        if isinstance(part, Stage):
            settings[key] = _under(conditions, part, written)
    return replace(stage, **settings) if settings else stage


def _takes_tune(stage: Any, tune: str) -> bool:
    """A plug-in's option of that name may mean something else."""
    choices = options_of(stage)["tune"].choices
    return tune in choices if choices else stage.tune in TUNES


class _CodedClip:
    """A whole .lqv file in memory, with header, checksums and index."""

    def __init__(self, chain: Chain, threads: int, frames: Sequence[Frame]) -> None:
        self._threads = threads
        self._packets: list[tuple[int, int, str]] = []
        self._bits: Counter[str] = Counter()
        file = io.BytesIO()
        write_lqv(self._counted(chain(frames)), file)
        self._data = file.getvalue()

    def _counted(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            self._packets.append((packet.pts, len(packet.data), packet.frame_type))
            self._bits.update(packet.bits)
            yield packet

    def play(self) -> None:
        deque(self.frames(), maxlen=0)

    def frames(self) -> Iterator[Frame]:
        return read_lqv(io.BytesIO(self._data), threads=self._threads, strict=True)

    def account(self) -> Account:
        _, sizes, types = map(list, zip(*sorted(self._packets), strict=True))
        bits = {kind: float(count) for kind, count in self._bits.items()}
        bits["other"] = bits.get("other", 0) + max(0, 8 * sum(sizes) - sum(bits.values()))
        bits["container"] = 8 * (len(self._data) - sum(sizes))
        return Account(len(self._data), sizes, types, bits)
