"""An entry of an experiment's `pipelines`, spread into one chain for each curve."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from bitstream.errors import SettingError
from codec.chain import option_named, parse_chain, parse_value
from codec.options import options_of, spell_option
from codec.stage import Stage
from pipelines.experiments.chains import ChainContender
from pipelines.experiments.checks import at_key, known_keys, typed_path, with_ladder
from pipelines.experiments.conditions import Conditions
from pipelines.experiments.contender import Knob
from pipelines.experiments.grids import Entry, Table, axis, flat_items, name_in, required
from pipelines.parallel.portable import stages_of


def chain_table(entry: Entry) -> Table:
    table = known_keys(
        entry if isinstance(entry, Mapping) else {"chain": entry}, ("chain", "name", "qp", "grid")
    )
    if isinstance(stage := table.get("chain"), Stage):
        table["chain"] = _as_text(stage)
    return table | {"grid": dict(flat_items("grid", table.get("grid", {})))}


def chain_contenders(table: Table, knob: Knob, conditions: Conditions) -> Iterator[ChainContender]:
    chain = re.sub(r"(?<==)[^,:']+", lambda value: typed_path(value[0]), required(table, "chain"))
    knob = with_ladder(knob, table.get("qp"))
    stages = list(stages_of(parse_chain(chain)))
    axes = [_chain_axis(key, values, stages) for key, values in table["grid"].items()]
    if not all(_stage_pattern(each[0][0]).search(chain) for each in axes):
        chain = str(parse_chain(chain))  # The grid sets a stage that was left to the defaults.
    for cell in product(*axes):
        varied = chain
        for key, value in cell:
            varied = _with_option(varied, key, value)
        yield ChainContender.parse(varied, name_in(table, cell) or varied, knob, conditions)


def _as_text(stage: Stage) -> str:
    """Workers are sent a chain as text, which cannot hold a function or a codebook in memory."""
    try:
        parse_chain(str(stage))
    except SettingError as error:
        raise SettingError(f"a chain must be of registered stages and files: {error}") from error
    return str(stage)


def _chain_axis(key: str, values: Any, stages: list[Stage]) -> list[tuple[str, Any]]:
    name, _, option = key.rpartition(".")
    with at_key(f"grid.{key}"):
        if option.lower() in ("qp", "bitrate"):
            raise SettingError("each curve runs along qp, so list its values under the key qp")
        owners = [
            stage
            for stage in stages
            if (stage.name == name.lower() if name else _has_option(stage, option))
        ]
        if len(owners) != 1:
            names = ", ".join(stage.name for stage in stages)
            raise SettingError(f"write STAGE.OPTION, with one of the chain's stages: {names}")
        kind = type(owners[0])
        option = option_named(kind, option)
        cells = [
            (key, typed_path(value) if isinstance(value, str) else value)
            for key, value in axis(f"{kind.name}.{option}", values)
        ]
        for _, value in cells:
            replace(owners[0], **{option: parse_value(kind, option, spell_option(value))})
    return cells


def _has_option(stage: Stage, option: str) -> bool:
    return option_named(type(stage), option) in options_of(stage)


def _stage_pattern(key: str) -> re.Pattern[str]:
    name = re.escape(key.partition(".")[0])
    return re.compile(rf"(?:^|,)\s*{name}\s*(?::(?:[^,']|'[^']*')*|(?=,|$))", re.IGNORECASE)


def _with_option(chain: str, key: str, value: Any) -> str:
    assignment = f":{key.partition('.')[2]}={spell_option(value)}"
    return _stage_pattern(key).sub(lambda stage: stage[0] + assignment, chain, count=1)
