"""Entries of `pipelines` and `peers` as tables, whose lists of values make grids of curves."""

from collections.abc import Iterator, Mapping, Sized
from math import prod
from typing import Any

from bitstream.errors import SettingError
from codec.options import spell_option
from codec.stage import Stage
from pipelines.experiments.checks import as_list, text

Entry = str | Stage | Mapping[str, Any]
Table = dict[str, Any]
MOST_CURVES = 1000


def check_count(axes_of_each: list[list[Any]]) -> None:
    """Before any curve is made, since a few short lists multiply to millions."""
    count = sum(prod(map(_length, axes)) for axes in axes_of_each)
    if count > MOST_CURVES:
        raise SettingError(
            f"the experiment has {count:,} curves, and the limit is {MOST_CURVES:,}; "
            "shorten the lists, or vary one option at a time"
        )


def _length(values: Any) -> int:
    return len(values) if isinstance(values, Sized) and not isinstance(values, str) else 1


def flat_items(key: str, grid: Any) -> Iterator[tuple[str, Any]]:
    """TOML reads `e16.stages = [1, 2]` as a table in a table, unless the key is in quotes."""
    if not isinstance(grid, Mapping):
        raise SettingError(f"{key} must be a table such as {{ keyint = [1, 8] }}, not {grid!r}")
    for name, value in grid.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}.{option}", values) for option, values in value.items())
        else:
            yield name, list(value) if isinstance(value, Iterator) else value


def axis(key: str, values: Any) -> list[tuple[str, Any]]:
    if not (values := as_list(values)):
        raise SettingError(f"{key} needs at least one value")
    return [(key, value) for value in values]


def required(table: Table, key: str) -> str:
    if key not in table:
        raise SettingError(f"the key {key!r} is missing")
    return text(key, table[key]).strip()


def name_in(table: Table, cell: tuple[tuple[str, Any], ...] = ()) -> str:
    """The entry's name with the values of its place in the grid, if it has a name."""
    if "name" not in table:
        return ""
    values = ", ".join(f"{key.rpartition('.')[2]}={spell_option(value)}" for key, value in cell)
    return text("name", table["name"]) + (f" ({values})" if values else "")
