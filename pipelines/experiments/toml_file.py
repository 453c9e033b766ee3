"""TOML as people type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from bitstream.errors import SettingError
from pipelines.experiments.text_file import read_text

_TOKEN = re.compile(
    r"""\#.* | '''[\s\S]*?'{3,5} | '.*?' | \"\"\"(?:\\[\s\S]|[\s\S])*?"{3,5}
    | (?P<text> "(?:\\.|[^"\\\n])*" )
    | (?P<truth> (?<![\w.-]) (?i:true|false) (?![\w.-]) )""",
    re.VERBOSE,
)


def read_toml(path: Path) -> dict[str, Any]:
    """Also takes True and FALSE, and the single backslashes of Windows paths in double quotes."""
    text = read_text(path)
    try:
        return tomllib.loads(_TOKEN.sub(_mended, text))
    except tomllib.TOMLDecodeError as error:
        raise SettingError(f"not valid TOML: {error}{_hint(text, str(error))}") from error


def _mended(token: re.Match[str]) -> str:
    if token["truth"]:
        return token[0].lower()
    if token["text"] and "\\" in token[0]:
        try:
            tomllib.loads(f"key = {token[0]}")
        except tomllib.TOMLDecodeError:
            return re.sub(r'\\(?!")', r"\\\\", token[0])
    return token[0]


def _hint(text: str, complaint: str) -> str:
    if "\\" in complaint or "hex" in complaint or '\\"\n' in text:
        return "; write paths with / or in 'single quotes'"
    if "\N{LEFT DOUBLE QUOTATION MARK}" in text:
        return '; text needs straight quotes (")'
    return "; the file has no-break spaces" if "\N{NO-BREAK SPACE}" in text else ""
