"""What every entropy stage does: it turns an open coder's drafts into packets."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from bitstream.errors import SettingError
from codec.decoding import with_reconstructions
from codec.packet import Packet
from codec.stage import Stage
from codec.symbols import Table

FilledTable = tuple[Table, np.ndarray]


class Draft(NamedTuple):
    """A frame that is coded as far as its symbols."""

    packet: Packet
    """Its data is only the bytes that go in front of the symbols."""
    tables: Sequence[FilledTable]
    review: Callable[[Packet], Draft | None] | None = None
    """Shown the finished packet, a coder with a bit rate to keep may give a smaller draft."""


class TableEncoder(Protocol):
    """Lives from one key frame to the next, so that it can learn."""

    def encode(self, tables: Sequence[FilledTable]) -> tuple[bytes, list[float]]:
        """One frame's bytes, and the bits that each table took."""

    def copy(self) -> TableEncoder:
        """An encoder that has learnt the same, and goes on by itself."""


class TableDecoder(Protocol):
    def start(self, data: bytes) -> None:
        """Begin a frame."""

    def read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """The table's int32 symbols, each within its column's size, and each row's bits."""


@dataclass(frozen=True)
class EntropyStage(Stage):
    role = "entropy coder"

    def encoder(self) -> TableEncoder:
        raise NotImplementedError

    def decoder(self) -> TableDecoder:
        raise NotImplementedError

    def __call__(self, items: Iterable[Draft]) -> Iterator[Packet]:
        return with_reconstructions(self._packets(items))

    def _packets(self, items: Iterable[Draft]) -> Iterator[Packet]:
        for draft in items:
            if not isinstance(draft, Draft):
                raise SettingError(f"{self.name} must follow an open coder, such as dpcm")
            if draft.packet.key:
                encoder = self.encoder()
            packet, encoder = self._settle(draft, encoder)
            yield packet

    def _settle(self, draft: Draft, encoder: TableEncoder) -> tuple[Packet, TableEncoder]:
        """The packet that the coder accepts, and the encoder that has learnt from it alone."""
        while draft.review is not None:
            trial = encoder.copy()
            packet = self._finish(draft, trial)
            if (smaller := draft.review(packet)) is None:
                return packet, trial
            draft = smaller
        return self._finish(draft, encoder), encoder

    def _finish(self, draft: Draft, encoder: TableEncoder) -> Packet:
        payload, table_bits = encoder.encode(draft.tables)
        data = draft.packet.data + payload
        bits: dict[str, float] = defaultdict(float)
        for (table, _), count in zip(draft.tables, table_bits, strict=True):
            bits[table.kind] += count
        bits["header"] = 8 * len(data) - sum(bits.values())
        header = replace(draft.packet.header, stages=(*draft.packet.header.stages, self.record()))
        return replace(draft.packet, data=data, header=header, bits=dict(bits))
