"""Any codec that has a command to encode and one to decode."""

import os
import re
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from bitstream.errors import LqvError, SettingError
from codec.frame import Frame
from pipelines.experiments.checks import as_list, at_key, typed_path
from pipelines.experiments.conditions import MODES, USUAL_KEYINT, Conditions
from pipelines.experiments.contender import Account, Encoder, Knob
from pipelines.experiments.peers.programs import find_program, run_program, shown, stamp
from pipelines.experiments.peers.samples import for_peer, from_peer, peer_format
from pipelines.files import notices
from pipelines.media.raw import pixel_format_of
from pipelines.media.reader import read_video
from pipelines.media.writer import write_video

Words = tuple[str, ...]
_PLACEHOLDER = re.compile(r"\{\{(\w+)\}\}|\{(\w+)\}(\.\w+)?")
"""In double braces it stands for itself. A file's may be followed by an extension."""
_FILES = {"input": ".y4m", "stream": ".bin", "output": ".y4m"}
_VALUES = ("width", "height", "fps", "frames", "bit_depth", "pixel_format", "threads")
_SHELL_WORDS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


@dataclass(frozen=True)
class CommandPeer:
    runs_programs: ClassVar[bool] = True

    name: str
    knob: Knob
    encode: Words
    decode: Words
    folder: str
    """Where the commands run."""
    conditions: dict[str, Any]
    """The values of {mode}, {keyint} and {tune}."""

    @classmethod
    def parse(cls, name: str, knob: Knob, encode: Any, decode: Any, conditions: Conditions) -> Self:
        settings = {"keyint": USUAL_KEYINT} | conditions.settings_for({})
        values = {key: settings[key] for key in ("keyint", "tune")}
        values["mode"] = conditions.mode or "random-access"
        known = (*_VALUES, *values, knob.name)
        with at_key("encode"):
            encode = _command(encode, ("input", "stream", knob.name), known)
        with at_key("decode"):
            decode = _command(decode, ("stream", "output"), known)
        peer = cls(name or Path(encode[0]).stem, knob, encode, decode, os.getcwd(), values)
        if peer.file_names()["input"] not in ("input.y4m", "input.yuv"):
            raise SettingError("encode: the source is {input}.y4m or {input}.yuv")
        peer._warn_of_unheard(conditions)
        return peer

    def file_names(self) -> dict[str, str]:
        found = _PLACEHOLDER.findall(" ".join(self.encode + self.decode))
        names = {}
        for file, usual in _FILES.items():
            suffixes = {suffix for _, name, suffix in found if name.lower() == file and suffix}
            if len(suffixes) > 1:
                raise SettingError(f"{{{file}}} is written as {' and '.join(sorted(suffixes))}")
            names[file] = file + (suffixes.pop() if suffixes else usual)
        return names

    def settings(self, threads: int) -> dict[str, str]:
        return {"peer": self.name, "encode": shown(self.encode), "decode": shown(self.decode)}

    def digest(self) -> str:
        """Follows the programs, and the scripts, settings and models that the commands name."""
        words = self.encode + self.decode
        paths = (os.path.join(self.folder, word.rpartition("=")[2]) for word in words)
        heard = {key: value for key, value in self.conditions.items() if key in _names_in(words)}
        return repr([words, heard, [stamp(path) for path in paths if os.path.isfile(path)]])

    @contextmanager
    def encoder(self, setting: float, threads: int) -> Iterator[Encoder]:
        values = self.conditions | {self.knob.name: setting, "threads": threads}
        with tempfile.TemporaryDirectory(prefix="lqv-") as scratch:
            files = {key: Path(scratch, name) for key, name in self.file_names().items()}
            yield partial(_CodedFile, self, values, files)

    def run(self, words: Words, values: dict[str, Any]) -> None:
        def filled(match: re.Match[str]) -> str:
            if match[1]:
                return f"{{{match[1]}}}"
            name = match[2].lower()
            return f"{values[name]}{'' if name in _FILES else match[3] or ''}"

        folder = self.folder if os.path.isdir(self.folder) else None  # On another machine.
        run_program([_PLACEHOLDER.sub(filled, word) for word in words], folder)

    def _warn_of_unheard(self, conditions: Conditions) -> None:
        heard = _names_in(self.encode)
        by_keyint = "keyint" in heard and "keyint" in MODES.get(conditions.mode, {})
        for key, usual in vars(Conditions()).items():
            is_set = getattr(conditions, key) != usual
            if is_set and key not in heard and not (key == "mode" and by_keyint):
                notices.warning("%s has no {%s}, so its command runs as written", self.name, key)


def _names_in(words: Sequence[str]) -> set[str]:
    return {name.lower() for word in words for _, name, _ in _PLACEHOLDER.findall(word) if name}


def _command(value: Any, needed: Sequence[str], known: Sequence[str]) -> Words:
    words = _split(value) if isinstance(value, str) else [str(word) for word in as_list(value)]
    if operators := _SHELL_WORDS.intersection(words):
        raise SettingError(f"no shell runs it, so {min(operators)} needs a script of your own")
    names, allowed = _names_in(words), dict.fromkeys([*needed, *known])
    if unknown := names - allowed.keys():
        listed = ", ".join(f"{{{name}}}" for name in allowed)
        raise SettingError(f"there is no placeholder {{{min(unknown)}}} here, only {listed}")
    if missing := [name for name in needed if name not in names]:
        raise SettingError(f"the command needs the placeholder {{{missing[0]}}}")
    program, *arguments = map(typed_path, words)
    return find_program(program), *arguments


def _split(command: str) -> list[str]:
    """At spaces outside quotes. A backslash escapes nothing, since Windows has it in paths."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.escape, lexer.commenters = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise SettingError("the command has a quote that is never closed") from None


class _CodedFile:
    def __init__(
        self,
        peer: CommandPeer,
        values: dict[str, Any],
        files: dict[str, Path],
        frames: Sequence[Frame],
    ) -> None:
        self._peer, self._files, self._source = peer, files, frames[0].format
        self._count, format = len(frames), peer_format(self._source)
        self._values = values | files | {"width": format.width, "height": format.height}
        self._values |= {"fps": f"{float(format.frame_rate):g}", "frames": len(frames)}
        self._values |= {"bit_depth": format.bit_depth, "pixel_format": pixel_format_of(format)}
        write_video(for_peer(frames, format), files["input"])
        peer.run(peer.encode, self._values)
        files["input"].unlink(missing_ok=True)  # The decoder must do with the stream.
        written = (files["stream"], *files["stream"].rglob("*"))
        self._size = sum(path.stat().st_size for path in written if path.is_file())
        if not self._size:
            raise LqvError("the encode command wrote nothing to {stream}")

    def play(self) -> None:
        self._peer.run(self._peer.decode, self._values)

    def frames(self) -> Iterator[Frame]:
        output = self._files["output"]
        raw: dict[str, Any] = {}
        if not output.is_file():
            raise LqvError("the decode command wrote nothing to {output}")
        if output.suffix.lower() == ".yuv":
            # Reference decoders write 10 bits for a source of 8, and only the file's size tells.
            format = peer_format(self._source)
            samples = self._count * sum(height * width for height, width in format.plane_shapes)
            if output.stat().st_size == 2 * samples:
                format = peer_format(self._source, 10)
            raw = {"size": (format.width, format.height), "pixel_format": pixel_format_of(format)}
        with read_video(output, **raw) as video:
            yield from from_peer(video, self._source)

    def account(self) -> Account:
        return Account(self._size, [], [], {})
