"""An entry of an experiment's `peers`: a built-in peer, two commands, or a table of points."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path

from bitstream.errors import SettingError
from pipelines.experiments.checks import known_keys, numbers, typed_path
from pipelines.experiments.conditions import Conditions
from pipelines.experiments.contender import Contender, Knob
from pipelines.experiments.grids import Entry, Table, axis, flat_items, name_in, required
from pipelines.experiments.peers.command import CommandPeer
from pipelines.experiments.peers.families import FAMILIES
from pipelines.experiments.peers.peer import KNOB_NAMES, Peer
from pipelines.experiments.peers.programs import find_program
from pipelines.experiments.peers.published import Published, published_in

_SETTINGS = ("preset", "low_delay", "keyint", "tune")
_KEYS = {
    "points": ("points", "name"),
    "encode": ("encode", "decode", "name", *KNOB_NAMES),
    "codec": ("codec", "name", *_SETTINGS, "options", *KNOB_NAMES),
}


def is_table_of_points(entry: object) -> bool:
    return isinstance(entry, str | os.PathLike) and str(entry).lower().endswith((".csv", ".tsv"))


def peer_table(entry: Entry) -> Table:
    """With all that may be a list of values under the key grid."""
    if not isinstance(entry, Mapping):
        entry = {"points" if is_table_of_points(entry) else "codec": entry}
    given = {str(key).lower().replace("decode", "encode") for key in entry}
    table = known_keys(entry, _KEYS[next((kind for kind in _KEYS if kind in given), "codec")])
    grid = dict(flat_items("peers", {key: table[key] for key in _SETTINGS if key in table}))
    return table | {"grid": grid | dict(flat_items("options", table.get("options", {})))}


def peer_contenders(
    table: Table, conditions: Conditions, ffmpeg: str | None
) -> Iterator[Contender | Published]:
    knobs = [key for key in KNOB_NAMES if key in table]
    if len(knobs) > 1:
        raise SettingError(f"a curve runs along {knobs[0]} or along {knobs[1]}, not both")
    if "points" in table:
        yield from published_in(Path(typed_path(required(table, "points"))), name_in(table))
    elif table.keys() & {"encode", "decode"}:
        yield _command_peer(table, knobs[0] if knobs else "qp", conditions)
    else:
        for peer in _built_in(table, knobs):
            yield peer.under(conditions, _ffmpeg_for(peer, ffmpeg) if peer.runs_programs else "")


def _command_peer(table: Table, knob: str, conditions: Conditions) -> CommandPeer:
    for key in ("encode", "decode"):
        if key not in table:
            raise SettingError(f"the key {key!r} is missing")
    ladder = Knob(knob, numbers(knob, table.get(knob, (22, 27, 32, 37))))
    return CommandPeer.parse(name_in(table), ladder, table["encode"], table["decode"], conditions)


def _built_in(table: Table, knobs: list[str]) -> Iterator[Peer]:
    plain = Peer.parse(required(table, "codec"))
    for key in knobs:
        plain = plain.with_option(key, table[key])
    axes = [axis(key, values) for key, values in table["grid"].items()]
    for cell in product(*axes):
        peer = plain
        for key, value in cell:
            peer = peer.with_option(key, value)
        varying = tuple(pair for pair, each in zip(cell, axes, strict=True) if len(each) > 1)
        yield replace(peer, label=name_in(table, varying))


def _ffmpeg_for(peer: Peer, ffmpeg: str | None) -> str:
    try:
        return find_program(typed_path(ffmpeg or "ffmpeg"))
    except SettingError as error:
        wanted = f"an ffmpeg with {FAMILIES[peer.family].encoder}, named by --ffmpeg"
        raise SettingError(f"{peer.family} needs {wanted}: {error}") from error
