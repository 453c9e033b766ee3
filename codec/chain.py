"""Chains written as text, such as `quincunx,dpcm:motion=true,e16:stages=2,range`."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from bitstream.errors import SettingError
from codec.hybrid.loop_filter import LoopFilter
from codec.hybrid.own_quantizer import HybridQuantizer
from codec.options import options_of, parse_option
from codec.registry import load_installed, stage_class
from codec.stage import Chain, Stage

DEFAULT_CODER = "hybrid"
OPEN_CHAIN_DEFAULTS = {"coder": "dpcm", "quantiser": "e16", "entropy coder": "range"}
ROLES = ("filter", "coder", "quantiser", "loop filter", "entropy coder")
HELD_BY_THE_CODER = {"quantiser": "quantizer", "loop filter": "loop_filter"}
"""The roles that work inside a coder's loop, and the arguments by which it takes them."""
MOST_FILTERS = 8


_OF_THE_HYBRID = (HybridQuantizer, LoopFilter)


@dataclass
class _Link:
    """A stage that has been named but not yet built."""

    kind: type[Stage]
    options: dict[str, Any] = field(default_factory=dict)


def parse_chain(text: str, **settings: Any) -> Chain:
    """The stage, from frames to packets, that `text` describes. Left-out parts get defaults.

    `settings` are options given outside the text: qp, preset, tune, grain, low_delay, keyint,
    bitrate, max_bitrate and threads. One that is None or False counts as not given.
    """
    links = _parse_links(text)
    _check_order(links)
    if len(links) > 1 and any(link.kind.widest == "exact" for link in links):
        raise SettingError("lossless stands alone in its chain, since other stages change samples")
    filters = [link for link in links if link.kind.role == "filter"]
    coder, *parts = _complete({link.kind.role: link for link in links[len(filters) :]})
    for key, value in settings.items():
        if value is not None and value is not False:
            _apply_setting(coder, key, value)
    if coder.options.get("bitrate") and "qp" in coder.options:
        raise SettingError("give either a qp or a bitrate, not both")
    for part in parts:
        if argument := HELD_BY_THE_CODER.get(part.kind.role):
            coder.options[argument] = part.kind(**part.options)
    following = [part for part in parts if part.kind.role not in HELD_BY_THE_CODER]
    return _build([*filters, coder, *following])


def parse_filters(text: str) -> Chain:
    """The stage, from frames to frames, for a chain of filters alone."""
    links = _parse_links(text)
    for link in links:
        if link.kind.role != "filter":
            raise SettingError(f"{link.kind.name} is not a filter, and only filters can be used")
        if getattr(link.kind, "needs_blocks", False):
            raise SettingError(f"{link.kind.name} needs a coder's blocks, so it cannot run alone")
    return _build(links)


def written_options(text: str) -> defaultdict[str, dict[str, Any]]:
    """By stage. The stages themselves cannot tell a default from the same value written out."""
    written: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for link in _parse_links(text):
        written[link.kind.name] |= link.options
    return written


def _build(links: list[_Link]) -> Chain:
    return Chain(tuple(link.kind(**link.options) for link in links))


def split_outside_quotes(text: str, separator: str) -> list[str]:
    return [piece.strip() for piece in re.split(f"{separator}(?=(?:[^']*'[^']*')*[^']*$)", text)]


def _parse_links(text: str) -> list[_Link]:
    if text.count("'") % 2:
        raise SettingError(f"the chain {text!r} has a quote that is never closed")
    pieces = split_outside_quotes(text, ",")
    if not all(pieces):
        raise SettingError(f"the chain {text!r} has an empty stage")
    load_installed()
    return [_parse_link(piece) for piece in pieces]


def _parse_link(text: str) -> _Link:
    name, *assignments = split_outside_quotes(text, ":")
    if "=" in name:
        raise SettingError(f"{name!r} is not a stage; options follow their stage after a colon")
    link = _Link(stage_class(name.lower()))
    for assignment in assignments:
        key, equals, value = (part.strip() for part in assignment.partition("="))
        key = option_named(link.kind, key)
        if not equals:
            raise SettingError(f"{name}: write options as key=value, not {assignment!r}")
        if key in link.options:
            raise SettingError(f"{name}: {key} is given twice")
        link.options[key] = parse_value(link.kind, key, value)
    return link


def option_named(kind: type[Stage], key: str) -> str:
    """The option's own name, for one typed in any letter case or with hyphens."""
    return _as_listed(key.replace("-", "_"), options_of(kind))


def parse_value(kind: type[Stage], key: str, text: str) -> Any:
    """An option's value as a chain spells it: perhaps in quotes, and a choice in any case."""
    value = parse_option(kind, key, text.replace("'", ""))
    choices = options_of(kind)[key].choices or ()
    return _as_listed(value, map(str, choices)) if isinstance(value, str) else value


def _as_listed(word: str, words: Iterable[str]) -> str:
    alike = [each for each in words if each.lower() == word.lower()]
    return word if word in alike or not alike else alike[0]


def _check_order(links: list[_Link]) -> None:
    kinds = [link.kind for link in links]
    for kind in kinds:
        if kind.role not in ROLES:
            raise SettingError(f"{kind.name} is none of these: {', '.join(ROLES)}")
    for first, second in pairwise(kinds):
        if first.role == second.role != "filter":
            raise SettingError(f"a chain has one {first.role}, not {first.name} and {second.name}")
        if ROLES.index(first.role) > ROLES.index(second.role):
            raise SettingError(
                f"the {second.role} {second.name} must come before the {first.role} {first.name}"
            )
    if sum(kind.role == "filter" for kind in kinds) > MOST_FILTERS:
        raise SettingError(f"a chain has at most {MOST_FILTERS} filters")


def _complete(named: dict[str, _Link]) -> list[_Link]:
    """The coder with the parts that it needs or was given."""
    if not named:
        return [_Link(stage_class(DEFAULT_CODER))]
    coder, quantizer = named.get("coder"), named.get("quantiser")
    if inside := [link for link in named.values() if issubclass(link.kind, _OF_THE_HYBRID)]:
        coder = coder or _Link(stage_class(DEFAULT_CODER))
        if coder.kind.name != DEFAULT_CODER or len(named) > len(inside) + ("coder" in named):
            raise SettingError(f"{inside[-1].kind.name} follows only hybrid, and ends the chain")
        if quantizer and "quantizer" in coder.options:
            raise SettingError(f"give either hybrid:quantizer or {quantizer.kind.name}, not both")
        return [coder, *inside]
    if coder and not getattr(coder.kind, "is_open", False):
        if extra := [link.kind.name for link in named.values() if link is not coder]:
            raise SettingError(
                f"{coder.kind.name} makes finished packets, so {extra[0]} cannot follow it; "
                f"try dpcm,{','.join(extra)}"
            )
        return [coder]
    return [
        named.get(role) or _Link(stage_class(default))
        for role, default in OPEN_CHAIN_DEFAULTS.items()
    ]


def _apply_setting(coder: _Link, key: str, value: Any) -> None:
    label = key.replace("_", "-")
    if key not in options_of(coder.kind):
        if key == "threads":  # An upper limit, which a coder without threads keeps anyway.
            return
        raise SettingError(f"the coder {coder.kind.name} has no {label} setting")
    if key == "threads" and not value:
        return
    if coder.options.setdefault(key, value) != value:
        raise SettingError(
            f"{label} is given twice: {coder.options[key]} in the chain and {value} beside it"
        )
