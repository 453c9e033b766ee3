"""Any codec that has a command to encode and one to decode."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, Self

from bitstream.errors import LqvError, SettingError
from codec.frame import Frame
from pipelines.experiments.checks import at_key
from pipelines.experiments.conditions import MODES, USUAL_KEYINT, Conditions
from pipelines.experiments.contender import Account, Encoder, Knob
from pipelines.experiments.peers.placeholders import (
    Words,
    file_names,
    filled,
    names_in,
    parse_command,
)
from pipelines.experiments.peers.programs import run_program, shown, stamp
from pipelines.experiments.peers.samples import for_peer, from_peer, peer_format
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.writing.writer import write_video
from pipelines.notices import notices
from pipelines.reader import read_video

_VALUES = ("width", "height", "fps", "frames", "bit_depth", "pixel_format", "threads")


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
            encode = parse_command(encode, ("input", "stream", knob.name), known)
        with at_key("decode"):
            decode = parse_command(decode, ("stream", "output"), known)
        peer = cls(name or Path(encode[0]).stem, knob, encode, decode, os.getcwd(), values)
        if file_names(encode + decode)["input"] not in ("input.y4m", "input.yuv"):
            raise SettingError("encode: the source is {input}.y4m or {input}.yuv")
        peer._warn_of_unheard(conditions)
        return peer

    def settings(self, threads: int) -> dict[str, str]:
        return {"peer": self.name, "encode": shown(self.encode), "decode": shown(self.decode)}

    def digest(self) -> str:
        """Follows the programs, and the scripts, settings and models that the commands name."""
        words = self.encode + self.decode
        paths = (os.path.join(self.folder, word.rpartition("=")[2]) for word in words)
        heard = {key: value for key, value in self.conditions.items() if key in names_in(words)}
        return repr([words, heard, [stamp(path) for path in paths if os.path.isfile(path)]])

    @contextmanager
    def encoder(self, setting: float, threads: int) -> Iterator[Encoder]:
        values = self.conditions | {self.knob.name: setting, "threads": threads}
        with tempfile.TemporaryDirectory(prefix="lqv-") as scratch:
            names = file_names(self.encode + self.decode)
            files = {key: Path(scratch, name) for key, name in names.items()}
            yield partial(_CodedFile, self, values, files)

    def run(self, words: Words, values: dict[str, Any]) -> None:
        folder = self.folder if os.path.isdir(self.folder) else None  # On another machine.
        run_program(filled(words, values), folder)

    def _warn_of_unheard(self, conditions: Conditions) -> None:
        heard = names_in(self.encode)
        by_keyint = "keyint" in heard and "keyint" in MODES.get(conditions.mode, {})
        for key, usual in vars(Conditions()).items():
            is_set = getattr(conditions, key) != usual
            if is_set and key not in heard and not (key == "mode" and by_keyint):
                notices.warning("%s has no {%s}, so its command runs as written", self.name, key)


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
