"""The coding tools that a decoder must know about, as flags in the stream's header."""

from collections.abc import Mapping
from typing import Any, Self

from bitstream.errors import FormatError
from codec.kernels import Struct
from codec.kernels.memory import fields_of


class Tools(Struct):
    """The order of the fields is that of the flags: a new tool goes at the end."""

    lattice: int
    binary_splits: int
    quartering: int
    kernels: int
    chroma_from_luma: int
    edge_blending: int
    temporal_candidates: int
    block_qp: int
    deblocking: int
    wiener: int

    @classmethod
    def chosen_in(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**{name: settings[name] for name in fields_of(cls)})

    def to_bytes(self) -> bytes:
        flags = sum(getattr(self, name) << bit for bit, name in enumerate(fields_of(Tools)))
        return flags.to_bytes(-(-flags.bit_length() // 8), "little")

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        flags, names = int.from_bytes(data, "little"), fields_of(cls)
        if flags >> len(names):
            raise FormatError("the file uses a coding tool that needs a later version of lqv")
        return cls(**{name: flags >> bit & 1 for bit, name in enumerate(names)})
