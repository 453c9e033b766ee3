"""The `lossless` stage and its options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from bitstream.errors import FormatError
from codec.decoding import with_reconstructions
from codec.frame import Frame
from codec.options import option
from codec.packet import Packet
from codec.stage import Coder, DecodeJob
from codec.threads import thread_count

PRESETS = ("realtime", "fast", "balanced", "best")


@dataclass(frozen=True, kw_only=True)
class Lossless(Coder):
    """Gives every sample back, in any layout and depth, with models for cameras and for screens."""

    name = "lossless"
    widest = "exact"

    preset: str = option("balanced", "speed against size", choices=PRESETS, stored=False)
    low_delay: bool = option(True, "always holds: no frame waits for a later one", stored=False)
    keyint: int = option(
        250, "frames from one key frame to the next", within=(1, 1e9), stored=False
    )
    threads: int = option(0, "0 for one on each core", within=(0, 1024), stored=False)

    def __call__(self, items: Iterable[Frame]) -> Iterator[Packet]:
        from codec.lossless.encoder import encode

        # A source that converts by default either stops doing so, or refuses.
        items = items.exactly() if hasattr(items, "exactly") else items
        packets = encode(items, self.preset, self.keyint, thread_count(self.threads))
        return with_reconstructions(packets)

    @classmethod
    def decode(cls, packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
        from codec.lossless.decoder import decode

        record, *parts = job.records
        cls.from_record(record)
        if record.attachment:
            raise FormatError("the file uses lossless tools that need a later version of lqv")
        if parts:
            raise FormatError(f"the file's header is not valid: {parts[0].name} follows lossless")
        return decode(packets, job)
