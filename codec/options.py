"""A stage's options are dataclass fields that carry their help text and their allowed values."""

from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import cache
from typing import Any, get_args, get_type_hints

import numpy as np

from bitstream.errors import SettingError

TRUTH = {"true": True, "yes": True, "on": True, "1": True}
TRUTH |= {"false": False, "no": False, "off": False, "0": False}
_SUFFIXES = {"k": 10**3, "K": 10**3, "M": 10**6}
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Option:
    help: str = ""
    within: tuple[float, float] | None = None
    choices: Sequence[object] | None = None
    stored: bool = True
    """Whether the decoder needs it, so that it goes into the file's header."""

    def check(self, label: str, value: object) -> None:
        if self.choices is not None and value not in self.choices:
            allowed = ", ".join(map(str, self.choices))
            raise SettingError(f"{label} must be one of {allowed}, not {value!r}")
        if self.within is not None:
            low, high = self.within
            if not isinstance(value, int | float) or not low <= value <= high:
                raise SettingError(f"{label} must be from {low:g} to {high:g}, not {value!r}")


def option(
    default: Any,
    help: str,
    *,
    within: tuple[float, float] | None = None,
    choices: Sequence[object] | None = None,
    stored: bool = True,
) -> Any:
    """Declare an option. A default of None means that the stage chooses."""
    return field(default=default, metadata={"option": Option(help, within, choices, stored)})


def options_of(stage: Any) -> dict[str, Option]:
    """The options of a stage or stage class. A plain field with a simple default is one too."""
    return {
        item.name: item.metadata.get("option", Option())
        for item in fields(stage)
        if "option" in item.metadata
        or (item.default is not MISSING and isinstance(item.default, int | float | str))
    }


@cache
def option_types(kind: type) -> dict[str, type]:
    """For each option, which of bool, int, float and str its annotation asks for."""
    try:
        hints = get_type_hints(kind)
    except NameError:  # An annotation names something that exists only for type checkers.
        hints = {item.name: type(item.default) for item in fields(kind)}
    types: dict[str, type] = {}
    for key in options_of(kind):
        members = get_args(hints[key]) or (hints[key],)
        allowed = {type(member) if isinstance(member, int | str) else member for member in members}
        types[key] = next((each for each in (str, float, int, bool) if each in allowed), str)
    return types


def check_options(stage: Any) -> None:
    """Refuse values of the wrong type or out of range. NumPy's scalars become Python's."""
    types = option_types(stage.__class__)
    defaults = {item.name: item.default for item in fields(stage)}
    for key, declared in options_of(stage).items():
        value, label = getattr(stage, key), f"{stage.name}: {key}"
        if (value is None and defaults[key] is None) or _is_part(stage, key, value):
            continue
        if isinstance(value, np.generic):
            object.__setattr__(stage, key, value := value.item())
        if not _fits(value, types[key]):
            raise SettingError(f"{label} must be {_TYPE_NAMES[types[key]]}, not {value!r}")
        declared.check(label, value)


def _is_part(stage: Any, key: str, value: object) -> bool:
    """Whether the value is another stage, of a class that the option's annotation names."""
    kinds = get_args(get_type_hints(type(stage))[key]) if hasattr(value, "role") else ()
    return any(hasattr(kind, "role") and isinstance(value, kind) for kind in kinds)


def _fits(value: object, wanted: type) -> bool:
    if isinstance(value, bool) or wanted is bool:
        return type(value) is wanted
    if wanted is str:  # Such an option may also take a path, or an object in a file's place.
        return not isinstance(value, int | float | None)
    return isinstance(value, int | float if wanted is float else int)


def parse_option(kind: Any, key: str, text: str) -> bool | int | float | str:
    """The value that `text` spells for an option of the stage class `kind`."""
    types = option_types(kind)
    if key not in types:
        known = f"its options are {', '.join(types)}" if types else "it takes none"
        raise SettingError(f"{kind.name} has no option {key!r}; {known}")
    wanted = types[key]
    try:
        if wanted is bool:
            return TRUTH[text.lower()]
        if wanted is not str and text[-1:] in _SUFFIXES:
            return wanted(round(float(text[:-1]) * _SUFFIXES[text[-1]]))
        return wanted(text)
    except (KeyError, ValueError, OverflowError):
        raise SettingError(
            f"{kind.name}: {key} must be {_TYPE_NAMES[wanted]}, not {text!r}"
        ) from None


def spell_option(value: object) -> str:
    """`value` as a chain writes it."""
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return f"'{text}'" if "," in text or ":" in text else text
