"""A command as a user writes it: words with placeholders such as {input} and {qp}."""

import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from bitstream.errors import SettingError
from pipelines.experiments.checks import as_list, typed_path
from pipelines.experiments.peers.programs import find_program

Words = tuple[str, ...]
_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}|\{(\w+)\}(\.\w+)?")
"""In double braces it stands for itself. A file's may be followed by an extension."""
_FILES = {"input": ".y4m", "stream": ".bin", "output": ".y4m"}
_SHELL_WORDS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


def names_in(words: Sequence[str]) -> set[str]:
    return {name.lower() for word in words for _, name, _ in _PLACEHOLDER.findall(word) if name}


def parse_command(value: Any, needed: Sequence[str], known: Sequence[str]) -> Words:
    words = _split(value) if isinstance(value, str) else [str(word) for word in as_list(value)]
    if operators := _SHELL_WORDS.intersection(words):
        raise SettingError(f"no shell runs it, so {min(operators)} needs a script of your own")
    names, allowed = names_in(words), dict.fromkeys([*needed, *known])
    if unknown := names - allowed.keys():
        listed = ", ".join(f"{{{name}}}" for name in allowed)
        raise SettingError(f"there is no placeholder {{{min(unknown)}}} here, only {listed}")
    if missing := [name for name in needed if name not in names]:
        raise SettingError(f"the command needs the placeholder {{{missing[0]}}}")
    program, *arguments = map(typed_path, words)
    return find_program(program), *arguments


def file_names(words: Words) -> dict[str, str]:
    """For each placeholder of a file, with the extension that any of the words gives it."""
    found = _PLACEHOLDER.findall(" ".join(words))
    names = {}
    for file, usual in _FILES.items():
        suffixes = {suffix for _, name, suffix in found if name.lower() == file and suffix}
        if len(suffixes) > 1:
            raise SettingError(f"{{{file}}} is written as {' and '.join(sorted(suffixes))}")
        names[file] = file + (suffixes.pop() if suffixes else usual)
    return names


def filled(words: Words, values: Mapping[str, Any]) -> list[str]:
    def value_of(match: re.Match[str]) -> str:
        if match[1]:
            return f"{{{match[1]}}}"
        name = match[2].lower()
        return f"{values[name]}{'' if name in _FILES else match[3] or ''}"

    return [_PLACEHOLDER.sub(value_of, word) for word in words]


def _split(command: str) -> list[str]:
    """At spaces outside quotes. A backslash escapes nothing, since Windows has it in paths."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise SettingError("the command has a quote that is never closed") from None
