"""lqv's own chains in an experiment."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Self

from bitstream.errors import SettingError
from codec.chain import Chain, parse_chain, written_options
from codec.options import options_of
from codec.stage import Stage
from codec.steering import HIGHEST_QP
from pipelines.experiments.coded_clip import CodedClip
from pipelines.experiments.conditions import TUNES, Conditions
from pipelines.experiments.contender import Encoder, Knob
from pipelines.parallel.portable import PortableChain
from pipelines.parallel.versions import code_digest

QP = Knob("qp", (22, 27, 32, 37), (0, HIGHEST_QP))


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
        written = written_options(text)
        stages = (_under(conditions, stage, written) for stage in chain.stages)
        return cls(name, knob, PortableChain.pack(Chain(tuple(stages))))

    def settings(self, threads: int) -> dict[str, str]:
        return {"chain": self.chain.text}

    def digest(self) -> str:
        return self.chain.digest() + code_digest("bitstream", "codec", "pipelines/lqv")

    @contextmanager
    def encoder(self, setting: float, threads: int) -> Iterator[Encoder]:
        with self.chain.unpacked(qp=setting, threads=threads) as chain:
            yield partial(CodedClip, self.chain, chain, threads)


def _under(conditions: Conditions, stage: Stage, written: Mapping[str, dict[str, Any]]) -> Stage:
    """The tuning is for any stage that has one, and the rest is for the coder."""
    options, own = options_of(stage), written[stage.name]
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
