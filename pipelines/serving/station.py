"""Coding each frame once, for the server and for the recording."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

from codec.frame import Frame
from codec.stage import Chain
from pipelines.live.capture import Captured
from pipelines.live.pace import Pace
from pipelines.live.round_trip import LiveEncoder, Trip
from pipelines.lqv.writer import LqvWriter
from pipelines.serving.framing import Framer, Parcel
from pipelines.serving.server import Server
from pipelines.tracks import Audio

KEY_QP_OFFSET = 4
"""A key frame is coded finely for the many frames that build on it. One that a viewer asks for
may soon be followed by another, and may have to get through a slow link."""


class Station:
    """Takes the place of the preview's round trip. The encoder's picture spares it a decoder."""

    def __init__(
        self, server: Server, pace: Pace, qp: float | None, audio: Audio, recording: BinaryIO | None
    ) -> None:
        self._server, self._pace, self._audio = server, pace, audio
        self._qp = qp
        """None if the chain has no QP to set."""
        self._encoder, self._whole_stream = LiveEncoder(), Framer()
        self._recorded_sound = Audio()
        self._writer = LqvWriter(recording, self._recorded_sound) if recording else None
        self._steered_qp: float | None = None
        self._moment, self._key_moment = 0.0, -math.inf

    def noting(self, captures: Iterable[Captured]) -> Iterator[Captured]:
        """The same captures, whose moments `send` must know."""
        for captured in captures:
            self._moment = captured.moment
            yield captured

    def send(self, frame: Frame, chain: Chain) -> Trip:
        packet = self._encoder.code(self._steer(frame), chain)
        if packet.key:
            self._key_moment = self._moment
        bare = replace(packet, source=None, reconstruction=None)  # Queues must hold no pictures.
        sound = tuple(self._audio.take(frame.time))
        parcel = Parcel(bare, self._moment, tuple(self._audio.tracks), sound)
        self._server.site.facts = {"qp": self._qp, "notice": self._pace.notice}
        self._server.publish(parcel)
        self._record(parcel)
        assert packet.reconstruction
        return Trip(packet, len(self._whole_stream.frame(parcel, True)), packet.reconstruction)

    def finish(self) -> None:
        if self._writer and self._writer.size:
            self._writer.finish()

    def _steer(self, frame: Frame) -> Frame:
        audience = self._server.audience
        if self._moment - self._key_moment >= audience.key_gap:
            frame = frame.steered(key=True, qp_offset=0 if self._qp is None else KEY_QP_OFFSET)
        wanted = audience.qp
        if self._qp is not None and wanted not in (None, self._steered_qp):
            frame, self._steered_qp = frame.steered(qp=wanted), wanted
        return frame

    def _record(self, parcel: Parcel) -> None:
        if self._writer:
            for track in parcel.tracks[len(self._recorded_sound.tracks) :]:
                self._recorded_sound.add_track(track)
            for packet in parcel.sound:
                self._recorded_sound.put(packet)
            self._writer.write(parcel.packet)
