"""Trained codewords, and their one form in bytes: in a file of their own or in a header."""

from __future__ import annotations

import os
import struct
import zlib
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, Self

import numpy as np

from bitstream.errors import FormatError, SettingError
from codec.options import option
from codec.packet import StageRecord
from codec.quantizers.base import DIMENSION, Quantizer
from codec.quantizers.gain_shape import SHAPE_BITS
from codec.quantizers.search import CodebookSearch

MAGIC = b"LQVC"
VERSION = 1
HEADER = struct.Struct("<4sBBH")  # magic, version, kind, entries
KINDS = ("pixels", "residual", "shapes")
CHAIN_FOR_KIND = {"pixels": "pcm,vq", "residual": "dpcm,vq", "shapes": "gain-shape"}
MOST_ENTRIES = 4096
LARGEST_FILE = 1 << 18
_LARGEST_ELEMENT = {"pixels": 128, "residual": 1024, "shapes": 1 << SHAPE_BITS}


@dataclass(frozen=True, eq=False)
class Codebook:
    """Integer codewords of shape (entries, 16).

    The `kind` gives their unit: "pixels" are 8-bit samples less 128, a "residual" is in
    sixteenths of the quantizer's step, and "shapes" have the length 2**14.
    """

    kind: str
    codewords: np.ndarray = field(repr=False)
    _searchers: dict[tuple[str, int], CodebookSearch] = field(
        default_factory=dict, init=False, repr=False
    )

    def __post_init__(self) -> None:
        words = np.asarray(self.codewords)
        if self.kind not in KINDS:
            raise SettingError(f"a codebook's kind is one of {', '.join(KINDS)}, not {self.kind!r}")
        if words.shape[1:] != (DIMENSION,) or not 2 <= len(words) <= MOST_ENTRIES:
            raise SettingError(f"a codebook has 2 to {MOST_ENTRIES} rows of 16, not {words.shape}")
        largest = _LARGEST_ELEMENT[self.kind]
        if words.dtype.kind not in "iu" or words.min() < -largest or words.max() > largest:
            raise SettingError(f"{self.kind} codewords must be integers within +-{largest}")
        lengths = np.linalg.norm(words, axis=1)
        if self.kind == "shapes" and np.abs(lengths - largest).max() > largest / 64:
            raise SettingError(f"shapes must have the length {largest}")
        object.__setattr__(self, "codewords", words.astype(np.int16))

    def __len__(self) -> int:
        return len(self.codewords)

    def to_bytes(self) -> bytes:
        header = HEADER.pack(MAGIC, VERSION, KINDS.index(self.kind), len(self))
        return header + zlib.compress(self.codewords.astype("<i2").tobytes(), 9)

    @classmethod
    def from_bytes(cls, data: bytes, origin: str = "the data") -> Self:
        if len(data) < HEADER.size or not data.startswith(MAGIC):
            raise FormatError(f"{origin} is not a codebook; lqv train makes them")
        _, version, kind, entries = HEADER.unpack_from(data)
        if version > VERSION or kind >= len(KINDS):
            raise FormatError(f"{origin} needs a later version of lqv")
        try:
            inflater = zlib.decompressobj()
            raw = inflater.decompress(data[HEADER.size :], 2 * DIMENSION * entries + 1)
            if not inflater.eof:
                raise ValueError("it has the wrong length")
            return cls(KINDS[kind], np.frombuffer(raw, "<i2").reshape(entries, DIMENSION))
        except (ValueError, zlib.error) as error:
            raise FormatError(f"{origin} is damaged: {error}") from error

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        try:
            with open(path, "rb") as file:
                return cls.from_bytes(file.read(LARGEST_FILE), str(path))
        except OSError as error:
            raise SettingError(f"cannot read the codebook {path}: {error.strerror}") from error

    def searcher(self, method: str = "full", stride: int = 1) -> CodebookSearch:
        """A search of every `stride`th codeword. Its tables are kept for the next call."""
        if (method, stride) not in self._searchers:
            search = CodebookSearch(self.codewords[::stride], method, self.kind == "shapes")
            self._searchers[method, stride] = search
        return self._searchers[method, stride]


@cache
def shipped(kind: str, entries: int) -> Codebook:
    """Files name these and do not carry them, so they can never change."""
    data = (files("codec.quantizers") / "codebooks" / f"{kind}-{entries}.lqvc").read_bytes()
    return Codebook.from_bytes(data)


@dataclass(frozen=True)
class Trained(Quantizer):
    """A quantizer with a shipped codebook, or with the user's, which travels in the header."""

    codebook: str | os.PathLike[str] | Codebook | None = option(  # noqa: RUF009
        None, "a file from lqv train, in place of the shipped codebook", stored=False
    )

    @cached_property
    def own_codebook(self) -> Codebook | None:
        if self.codebook is None or isinstance(self.codebook, Codebook):
            return self.codebook
        return Codebook.load(self.codebook)

    def require_kind(self, kind: str) -> None:
        if self.own_codebook is not None and self.own_codebook.kind != kind:
            raise SettingError(
                f"{self.name} needs a codebook of the kind {kind} here, but this one's kind is "
                f"{self.own_codebook.kind}, which is for {CHAIN_FOR_KIND[self.own_codebook.kind]}"
            )

    def record(self) -> StageRecord:
        attachment = b"" if self.own_codebook is None else self.own_codebook.to_bytes()
        return StageRecord(self.name, super().record().settings, attachment)

    @classmethod
    def attached_options(cls, attachment: bytes) -> dict[str, Any]:
        if not attachment:
            return {}
        return {"codebook": Codebook.from_bytes(attachment, "the file's codebook")}
