"""A clip as one of lqv's chains has coded it, with its decoder held to its encoder."""

import io
import zlib
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing

import numpy as np

from bitstream.errors import LqvError
from codec.chain import Chain
from codec.frame import Frame
from codec.packet import Packet
from pipelines.experiments.contender import Account, reason_of
from pipelines.lqv.reader import read_lqv
from pipelines.lqv.writer import write_lqv
from pipelines.parallel.portable import PortableChain


def _checksums(frame: Frame) -> list[int]:
    """CRCs, which are quick enough to be taken while the encoder is timed."""
    return [zlib.crc32(np.ascontiguousarray(plane).data) for plane in frame.planes]


class CodedClip:
    """A whole .lqv file in memory, with header, checksums and index."""

    def __init__(
        self, portable: PortableChain, chain: Chain, threads: int, frames: Sequence[Frame]
    ) -> None:
        self._portable, self._threads = portable, threads
        self._promised: dict[int, list[int]] = {}
        """By pts, the checksums of the planes that the encoder expects of the decoder."""
        self._packets: list[tuple[int, int, str]] = []
        self._bits: Counter[str] = Counter()
        file = io.BytesIO()
        write_lqv(self._counted(chain(frames)), file)
        self._data = file.getvalue()

    def _counted(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            self._packets.append((packet.pts, len(packet.data), packet.frame_type))
            self._bits.update(packet.bits)
            if packet.reconstruction:
                self._promised[packet.pts] = _checksums(packet.reconstruction)
            yield packet

    def play(self) -> None:
        try:
            deque(self._decoded(), maxlen=0)
        except Exception:  # A decoder that has gone astray may stumble only some frames later.
            deque(self.frames(), maxlen=0)
            raise

    def frames(self) -> Iterator[Frame]:
        """Fails at the first that is not the encoder's, with its grain and restoring filters."""
        # Plug-ins are loaded afresh, so that their decoders cannot see what their encoders kept.
        with self._portable.unpacked(), closing(self._decoded()) as decoded:
            for number, (pts, _, _) in enumerate(sorted(self._packets)):
                try:
                    frame = next(decoded)
                except StopIteration:
                    return
                except Exception as error:
                    reason = f"the decoder fails at frame {number}: {reason_of(error)}"
                    raise LqvError(reason) from error
                if pts in self._promised and _checksums(frame) != self._promised[pts]:
                    raise LqvError(f"the decoder differs from the encoder, first at frame {number}")
                yield frame

    def _decoded(self) -> Generator[Frame, None, None]:
        with read_lqv(io.BytesIO(self._data), threads=self._threads, strict=True) as video:
            yield from video

    def account(self) -> Account:
        _, sizes, types = map(list, zip(*sorted(self._packets), strict=True))
        bits = {kind: float(count) for kind, count in self._bits.items()}
        bits["other"] = bits.get("other", 0) + max(0, 8 * sum(sizes) - sum(bits.values()))
        bits["container"] = 8 * (len(self._data) - sum(sizes))
        return Account(len(self._data), sizes, types, bits)
