"""Checks on an experiment's settings, which come from TOML, Python or the command line alike."""

import glob
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from bitstream.errors import SettingError
from codec.frame import exact_rate
from codec.options import TRUTH
from pipelines.experiments.contender import Knob
from pipelines.media.edits import Edits
from pipelines.media.pictures.sizes import parse_size
from pipelines.metrics.catalogue import squeezed

_MOST_SETTINGS = 256
_ESCAPES = str.maketrans({"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"})


@contextmanager
def at_key(key: object) -> Iterator[None]:
    """Put the key in front of any complaint."""
    try:
        yield
    except SettingError as error:
        raise SettingError(f"{key}: {error}") from error


def known_keys(table: Mapping[str, Any], known: Sequence[str]) -> dict[str, Any]:
    """The table under the known keys, which it may spell in any case, with hyphens or singular."""
    spellings = {squeezed(key).removesuffix("s"): key for key in known}
    found = {}
    for key, value in table.items():
        if (name := spellings.get(squeezed(str(key)).removesuffix("s"))) is None:
            close = get_close_matches(str(key).lower(), known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
            raise SettingError(f"unknown key {key!r}; {hint}")
        if name in found:
            raise SettingError(f"the key {name} is given twice")
        found[name] = value
    return found


def as_list(value: Any) -> list[Any]:
    """A single value stands for a list of one."""
    is_many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return list(value) if is_many else [value]


def text(key: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise SettingError(f"{key} must be text, not {value!r}")
    return str(value)


def typed_path(typed: str) -> str:
    """The path that was meant by one with backslashes, if that exists and the typed one does not.

    In TOML's double quotes, the backslash and the n of clips\\new.y4m arrive as a newline.
    """
    restored = typed.translate(_ESCAPES)
    spellings = map(os.path.expanduser, (typed, restored, restored.replace("\\", "/")))
    return next(filter(_matches, spellings), typed) if "\\" in restored or "~" in typed else typed


def _matches(pattern: str) -> bool:
    numbered = re.sub(r"%\d*d", "*", pattern)
    return os.path.exists(pattern) or any(glob.iglob(numbered, recursive=True))


def choice(key: str, value: Any, choices: Iterable[str]) -> str:
    spellings = {squeezed(each): each for each in choices}
    if str(value).startswith("-") or squeezed(str(value)) not in spellings:
        raise SettingError(f"{key} must be one of {', '.join(spellings.values())}, not {value!r}")
    return spellings[squeezed(str(value))]


def truth(key: str, value: Any) -> bool:
    word = str(value).strip().lower()
    if word not in TRUTH:
        raise SettingError(f"{key} must be true or false, not {value!r}")
    return TRUTH[word]


def _number(value: Any) -> Any:
    """The number that the value is or spells, as an int if it is whole, or else the value."""
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return value
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return value
    return int(number) if number.is_integer() else number


def numbers(key: str, values: Any) -> tuple[float, ...]:
    """The different numbers in a list or in text such as "22, 27", in rising order."""
    found = set()
    for value in as_list(values):
        for word in re.findall(r"[^\s,;\[\]]+", value) if isinstance(value, str) else [value]:
            if type(number := _number(word)) not in (int, float) or not math.isfinite(number):
                raise SettingError(f"{key} must be numbers such as 22,27,32,37, not {word!r}")
            found.add(number)
    if not 0 < len(found) <= _MOST_SETTINGS:
        raise SettingError(f"{key} needs at least one value, and at most {_MOST_SETTINGS}")
    return tuple(sorted(found))


def whole_number(key: str, value: Any, low: int, high: int | None = None) -> int:
    value = _number(value)
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or value < low or (high is not None and value > high):
        allowed = f"of {low} or more" if high is None else f"from {low} to {high}"
        raise SettingError(f"{key} must be a whole number {allowed}, not {value!r}")
    return int(value)


def edits_of(size: Any, fps: Any, pixel_format: Any) -> Edits:
    if size is not None:
        sides = (
            re.findall(r"[^\s,xX*\N{MULTIPLICATION SIGN}]+", size)
            if isinstance(size, str)
            else as_list(size)
        )
        try:
            size = parse_size("x".join(map(str, sides)))
        except SettingError:
            raise SettingError(f'size must be like "352x288" or "720p", not {size!r}') from None
    if fps is not None:
        try:
            fps = exact_rate(Fraction(fps) if "/" in str(fps) else float(str(fps)))
        except (ValueError, ZeroDivisionError):
            raise SettingError(f'fps must be like 25 or "30000/1001", not {fps!r}') from None
    if pixel_format is not None:
        pixel_format = text("pixel_format", pixel_format).strip().lower()
    return Edits.of(size, fps, pixel_format)


def with_ladder(knob: Knob, values: Any) -> Knob:
    if values is None:
        return knob
    assert knob.limits
    ladder = (whole_number(knob.name, value, *knob.limits) for value in numbers(knob.name, values))
    return replace(knob, ladder=tuple(ladder))
