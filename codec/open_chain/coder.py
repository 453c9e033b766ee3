"""What all open coders share: key frames, rate control, packets and decoding."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile
from typing import ClassVar, NamedTuple

import numpy as np

from bitstream.errors import DamageError, FormatError, SettingError
from codec.entropy.base import Draft, EntropyStage
from codec.frame import Frame, Planes, VideoFormat
from codec.insides import Insides
from codec.open_chain.frame_syntax import FrameReader, FrameWriter
from codec.open_chain.insides import OpenInsides
from codec.open_chain.inspection import block_records
from codec.open_chain.parallel import Team, one_ahead
from codec.open_chain.plane_store import PlaneStore
from codec.open_chain.qps import QpChooser, first_pass
from codec.options import option
from codec.packet import Packet, StageRecord, coded_packet
from codec.quantizers.base import Quantizer
from codec.quantizers.e16 import E16
from codec.rate_control.forecast import Forecast
from codec.rate_control.pieces import Share, piece_of
from codec.registry import recorded_class
from codec.stage import Coder, DecodeJob, setup_of
from codec.steering import BITRATES, HIGHEST_QP, Aim
from codec.threads import thread_count


class Decoded(NamedTuple):
    planes: Planes
    prediction: Planes
    motion: np.ndarray | None = None
    """For inspection: x and y in luma pixels, for each 16x16 block."""


@dataclass(frozen=True)
class OpenCoder(Coder):
    """A closed loop around any quantizer. It gives drafts, which an entropy stage finishes."""

    is_open = True
    codes_pixels: ClassVar[bool] = False
    key_qp_offset: ClassVar[int] = 0

    quantizer: Quantizer = field(default_factory=E16)
    qp: int = option(27, "quality; lower is better", within=(0, HIGHEST_QP), stored=False)
    bitrate: float | None = option(
        None, "bits a second to aim for, in place of a qp", within=BITRATES, stored=False
    )
    low_delay: bool = option(
        False, "hold no frame back, and no second above 1.5 times the bitrate", stored=False
    )
    keyint: int = option(250, "frames from key frame to key frame", within=(1, 1e9), stored=False)
    threads: int = option(0, "0 for one on each core", within=(0, 1024), stored=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.quantizer, Quantizer):
            raise SettingError(
                f"{self.name} needs a quantiser such as E16(), not {self.quantizer!r}"
            )
        self.quantizer.check_input(self.codes_pixels)

    def __str__(self) -> str:
        return f"{super().__str__()},{self.quantizer}"

    @property
    def skips(self) -> bool:
        """Whether vectors that are not worth their bits are left out."""
        return False

    def encode_frame(self, frame: Frame, reference: Frame | None, out: FrameWriter) -> Planes:
        """Write a frame and return what the decoder will have. A key frame has no `reference`."""
        raise NotImplementedError

    def decode_frame(
        self, format: VideoFormat, reference: Frame | None, source: FrameReader
    ) -> Decoded:
        raise NotImplementedError

    def __call__(self, items: Iterable[Frame]) -> Iterator[Draft]:
        encoder = _Encoder(self, piece_of(items, self.bitrate, self._first_pass).share)
        frames = items
        # With a bit rate, each frame has to wait for the size of the one before.
        if not (self.low_delay or self.bitrate or thread_count(self.threads) == 1):
            frames, first_with_a_rate = iter(frames), []

            def has_no_rate_yet(frame: Frame) -> bool:
                if isinstance(frame, Frame) and frame.steering.bitrate:
                    first_with_a_rate.append(frame)
                return not first_with_a_rate

            yield from one_ahead(encoder.draft, takewhile(has_no_rate_yet, frames))
            frames = chain(first_with_a_rate, frames)
        yield from map(encoder.draft, frames)

    def _first_pass(self, frames: Iterable[Frame]) -> Forecast:
        assert self.bitrate
        return first_pass(frames, self.bitrate, self.keyint, self.threads)

    @classmethod
    def qp_of(cls, data: bytes) -> int | None:
        return data[0] if data else None

    @classmethod
    def decode(cls, packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
        return (frame for frame, _, _ in cls._decoded(packets, job))

    @classmethod
    def look_inside(
        cls, packets: Iterable[Packet], job: DecodeJob, coding_order: bool
    ) -> Iterator[Insides]:
        number = 0
        for frame, decoded, source in cls._decoded(packets, job):
            number = 0 if source.is_key else number + 1
            insides = OpenInsides(
                frame, decoded.prediction, decoded.motion, source.readings or (), source.quantizer
            )
            insides.number, insides.frame_type = number, "P" if number else "I"
            insides.qp = source.qp
            yield insides

    @classmethod
    def _decoded(
        cls, packets: Iterable[Packet], job: DecodeJob
    ) -> Iterator[tuple[Frame, Decoded, FrameReader]]:
        quantizer, entropy = _parts(job.records)
        try:
            coder = replace(cls.from_record(job.records[0]), quantizer=quantizer)
        except SettingError as error:
            raise FormatError(f"the file's header is not valid: {error}") from error
        reference: Frame | None = None
        team, store = Team(job.threads), PlaneStore()
        for packet in packets:
            if not packet.data or packet.data[0] > HIGHEST_QP:
                raise DamageError("a frame has no valid qp")
            if packet.key:
                reference, decoder = None, entropy.decoder()
            decoder.start(packet.data[1:])
            source = FrameReader(
                quantizer,
                packet.data[0],
                job.format.bit_depth,
                coder.skips,
                team,
                store,
                decoder,
                packet.key,
                [] if job.inspect else None,
            )
            decoded = coder.decode_frame(job.format, reference, source)
            blocks = None
            if source.readings is not None:
                blocks = block_records(job.format, source.readings, decoded.motion)
            reference = Frame(decoded.planes, job.format, packet.pts, blocks=blocks)
            yield reference, decoded, source


def _parts(records: tuple[StageRecord, ...]) -> tuple[Quantizer, EntropyStage]:
    match [recorded_class(record).from_record(record) for record in records[1:]]:
        case [Quantizer() as quantizer, EntropyStage() as entropy]:
            return quantizer, entropy
    raise FormatError(
        f"the file's header is not valid: {records[0].name} needs a quantiser and an entropy coder"
    )


class _Encoder:
    """One stream on its way through a coder."""

    def __init__(self, coder: OpenCoder, share: Share | None) -> None:
        self._coder = coder
        self._records = (coder.record(), coder.quantizer.record())
        self._key_qp_offset = coder.key_qp_offset if coder.keyint > 1 else 0
        self._qps = QpChooser(coder.name, Aim(coder.qp, coder.bitrate), coder.low_delay, share)
        self._reference: Frame | None = None
        self._team, self._store = Team(thread_count(coder.threads)), PlaneStore()
        self._setup: object = None
        self._since_key = 0

    def draft(self, frame: Frame) -> Draft:
        setup = setup_of(frame)
        if setup != self._setup or self._since_key == self._coder.keyint or frame.steering.key:
            self._reference, self._setup, self._since_key = None, setup, 0
        self._since_key += 1

        key = self._reference is None
        qp = self._qps.first_qp(frame, key, self._key_qp_offset * key)
        return self._attempt(frame, self._reference, qp)

    def _attempt(self, frame: Frame, reference: Frame | None, qp: int) -> Draft:
        coder = self._coder
        out = FrameWriter(
            coder.quantizer, qp, frame.format.bit_depth, coder.skips, self._team, self._store
        )
        self._reference = Frame(coder.encode_frame(frame, reference, out), frame.format, frame.pts)
        frame_type = "I" if reference is None else "P"
        packet = coded_packet(
            frame,
            self._reference,
            self._records,
            bytes([qp]),
            frame_type=frame_type,
            qp=qp,
            bits={},
        )
        if self._qps.control is None:
            return Draft(packet, out.tables)

        def review(finished: Packet) -> Draft | None:
            size = len(finished.data)
            if finished.key:  # Every key frame repeats the header, and with it any codebook.
                size += sum(len(record.attachment) for record in self._records)
            other = self._qps.next_qp(size)
            return None if other is None else self._attempt(frame, reference, other)

        return Draft(packet, out.tables, review)
