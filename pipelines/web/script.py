"""The player as one classic script, since a page on a disk may load neither modules nor workers."""

import base64
import gzip
import json
import re
from functools import cache
from pathlib import Path

from pipelines.web.module import decoder_module

PLAYER = Path(__file__).with_name("player")
IMPORT = re.compile(r'^import (\{[^}]*\}) from "\./([\w-]+\.js)";$', re.M)
UNSPOKEN = re.compile(r"^ */\*\*?(?:(?!\*/).)*\*/\n|^ *//[^\n]*\n|^ +", re.M | re.S)
"""Comments that have their lines to themselves, and indentation: a third of the source."""
EXPORT = re.compile(r"^export ((?:async )?(?:function|class|const) (\w+))", re.M)


@cache
def player_script() -> str:
    """Defines <lqv-video>, and holds all that it needs. In ASCII, for a page in any encoding."""
    assets = {
        "decoder": base64.b85encode(gzip.compress(decoder_module(), mtime=0)).decode(),
        "worker": linked("worker.js"),
        "layout": _text("layout.html"),
        "style": "".join(_text(f"{name}.css") for name in ("style", "controls", "inspector")),
    }
    return linked("element.js", f"const ASSETS = {json.dumps(assets)};\n")


def linked(entry: str, opening: str = "") -> str:
    """A module after all that it imports, each in a scope of its own."""
    scopes: dict[str, str] = {}

    def add(name: str) -> None:
        if name in scopes:
            return
        source = _text(name)
        for _, imported in IMPORT.findall(source):
            add(imported)
        exports = ", ".join(export for _, export in EXPORT.findall(source))
        body = EXPORT.sub(r"\1", IMPORT.sub(r'const \1 = modules["\2"];', source))
        scopes[name] = f'modules["{name}"] = (() => {{\n{body}return {{ {exports} }};\n}})();\n'

    add(entry)
    script = f'"use strict";\n{{\nconst modules = {{}};\n{opening}{"".join(scopes.values())}}}\n'
    return re.sub(r"[^\0-\x7f]", lambda letter: json.dumps(letter[0])[1:-1], script)


def _text(name: str) -> str:
    return UNSPOKEN.sub("", (PLAYER / name).read_text(encoding="utf-8"))
