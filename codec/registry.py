"""The stages that a chain or a file may name."""

import logging
import re
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from typing import TypeVar

from bitstream.errors import FormatError, SettingError
from codec.packet import StageRecord
from codec.stage import Stage

StageClass = TypeVar("StageClass", bound=type[Stage])

# Built-in stages are given as "module:class", so that each is imported only when it is used.
STAGES: dict[str, str | type[Stage]] = {
    "quincunx": "codec.filters.quincunx:Quincunx",
    "spectral": "codec.filters.spectral:SpectralFilter",
    "median": "codec.filters.median:ConditionalMedian",
    "hybrid": "codec.hybrid:Hybrid",
    "lossless": "codec.lossless:Lossless",
    "dpcm": "codec.open_chain.dpcm:Dpcm",
    "pcm": "codec.open_chain.pcm:Pcm",
    "hdct": "codec.hexagonal.coder:Hdct",
    "e16": "codec.quantizers.e16:E16",
    "barnes-wall": "codec.quantizers.barnes_wall:BarnesWall",
    "gain-shape": "codec.quantizers.trained_shapes:GainShapeVq",
    "vq": "codec.quantizers.vq:Vq",
    "cache-vq": "codec.quantizers.cache_vq:CacheVq",
    "scalar": "codec.quantizers.scalar:Scalar",
    "range": "codec.entropy.range:Range",
    "huffman": "codec.entropy.huffman:Huffman",
    "fixed": "codec.entropy.fixed:Fixed",
}


def register(stage: StageClass) -> StageClass:
    """Class decorator that lets chains and files use a stage of your own by its `name`."""
    if not (isinstance(stage, type) and issubclass(stage, Stage)):
        raise SettingError(f"{stage!r} cannot be registered: it is not a subclass of Stage")
    name = vars(stage).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_-]{0,63}", name):
        raise SettingError(
            f'{stage.__name__} needs a name of its own in lower case, such as name = "my-stage"'
        )
    if isinstance(STAGES.get(name), str):
        raise SettingError(f"{stage.__name__} cannot be called {name}: that stage is built in")
    STAGES[name] = stage
    return stage


@cache
def load_installed() -> None:
    """Register the stages that installed packages offer as "lqv.stages" entry points."""
    for entry in entry_points(group="lqv.stages"):
        try:
            register(entry.load())
        except Exception as error:  # One broken package must not take lqv down with it.
            logging.getLogger("lqv").warning("the plug-in %s did not load: %s", entry.value, error)


def stage_class(name: str) -> type[Stage]:
    if name not in STAGES:
        close = get_close_matches(name, STAGES, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the stages are {', '.join(STAGES)}"
        raise SettingError(f"there is no stage called {name!r}; {hint}")
    entry = STAGES[name]
    if isinstance(entry, str):
        module, _, attribute = entry.partition(":")
        return getattr(import_module(module), attribute)
    return entry


def recorded_class(record: StageRecord) -> type[Stage]:
    """The stage that a file names. The name is only ever looked up here, never imported."""
    if record.name not in STAGES:
        raise FormatError(
            f"the file uses the stage {record.name!r}, which needs its plug-in "
            "or a later version of lqv"
        )
    return stage_class(record.name)
