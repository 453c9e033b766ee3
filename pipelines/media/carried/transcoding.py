"""Coding sound anew, where it cannot be copied."""

from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import av
import numpy as np
from av.container import OutputContainer

from pipelines.media.carried.broadcast_clock import LONGEST_GAP
from pipelines.media.carried.descriptions import (
    LAYOUT_TAG,
    copy_labels,
    encoded_track,
    from_av_packet,
    scratch_file,
    to_av_packet,
)
from pipelines.media.carried.speakers import is_stated, layout_for, name_or_guess
from pipelines.tracks import TrackPacket

SAMPLE_FORMATS = {"aac": "fltp", "flac": "s32", "libopus": "flt"}
BITS_PER_CHANNEL = {"aac": 96_000, "flac": 0, "libopus": 80_000}
JITTER = Fraction(1, 100)
"""Timestamps that are off by less leave neither a gap nor an overlap."""


class Shape(NamedTuple):
    rate: int
    layout: str


class SoundDecoder:
    """Gives all that a packet holds, since what to leave out of it is for us to say."""

    def __init__(self, stream: av.AudioStream, time_base: Fraction) -> None:
        self._decoder, self.time_base = stream.codec_context, time_base
        self._decoder.flags2 |= av.codec.context.Flags2.skip_manual
        if self._decoder.channels and not is_stated(self._decoder.layout):
            self._decoder.layout = _tagged(stream) or name_or_guess(self._decoder.layout)

    @property
    def shape(self) -> Shape:
        return Shape(self._decoder.sample_rate, name_or_guess(self._decoder.layout))

    def __call__(self, packet: TrackPacket | None) -> list[av.AudioFrame] | None:
        """None if the packet cannot be decoded. Given None, it drains the decoder."""
        try:
            return self._decoder.decode(to_av_packet(packet, self.time_base) if packet else None)
        except av.FFmpegError:
            return None


def shape_of(sound: av.AudioFrame) -> Shape:
    return Shape(sound.sample_rate, name_or_guess(sound.layout))


def _tagged(stream: av.AudioStream) -> str | None:
    try:
        layout = av.AudioLayout(stream.metadata[LAYOUT_TAG])
    except (KeyError, ValueError):
        return None
    return layout.name if layout.nb_channels == stream.codec_context.channels else None


class Transcoder:
    """Encodes a track into a new stream of `file`, wide enough for all of its `shapes`.

    Each sample keeps its time: a gap becomes silence, and an overlap is cut, as is what
    precedes `begin`. So a packet that cannot be decoded leaves a silence, as in a player.
    """

    def __init__(
        self,
        source: av.AudioStream,
        decoder: SoundDecoder,
        shapes: Collection[Shape],
        file: OutputContainer,
        codec: str,
        begin: Fraction | None = None,
    ) -> None:
        highest = max(shape.rate for shape in shapes)
        rates = av.Codec(codec, "w").audio_rates or [highest]
        self._rate = min((rate for rate in rates if rate >= highest), default=max(rates))
        self.layout = layout_for(codec, [shape.layout for shape in shapes])
        stream = file.add_stream(codec, self._rate)
        assert isinstance(stream, av.AudioStream)
        self.stream, self.time_base = stream, Fraction(1, self._rate)
        encoder = stream.codec_context
        encoder.layout, encoder.format = self.layout, SAMPLE_FORMATS[codec]
        encoder.time_base = self.time_base
        encoder.bit_rate = min(BITS_PER_CHANNEL[codec], 4 * self._rate) * encoder.channels
        encoder.open()
        copy_labels(source, stream)
        self._decoder, self._format, self._begin = decoder, encoder.format.packed.name, begin
        self._kind: object = None
        self._resampler = av.AudioResampler()
        self._due: Fraction | None = None
        """The time at which the next decoded sound should start."""
        self._position = self._surplus = 0
        """In samples: where the next will lie, and how many to drop first."""

    def __call__(self, packet: TrackPacket | None) -> Iterator[av.Packet]:
        """None drains it."""
        sounds = self._decoder(packet) or []
        for place, sound in enumerate(sounds):
            is_timed = packet and not place and sound.pts is not None
            time = (sound.pts or 0) * self._decoder.time_base if is_timed else self._due
            trim = packet.trim[1] if packet and place == len(sounds) - 1 else 0
            if trim < sound.samples:
                yield from self._add(sound, time or Fraction(0), trim)
        if packet is None:
            yield from self._resample(None)
            yield from (rest for rest in self.stream.encode(None) if rest.size)

    def _add(self, sound: av.AudioFrame, time: Fraction, trim: int) -> Iterator[av.Packet]:
        kind = sound.format.name, sound.layout.name, sound.sample_rate
        if self._due is None:
            self._position = round(
                max(time, time if self._begin is None else self._begin) * self._rate
            )
        if kind != self._kind or self._due is None or abs(time - self._due) > JITTER:
            yield from self._resample(None)
            self._kind = kind
            self._resampler = av.AudioResampler(self._format, self.layout, self._rate)
            yield from self._go_to(round(time * self._rate))
            self._due = time
        self._due += Fraction(sound.samples - trim, sound.sample_rate)
        yield from self._resample(_shortened(sound, trim) if trim else sound)

    def _go_to(self, position: int) -> Iterator[av.Packet]:
        self._surplus = max(0, self._position - position)
        # Timestamps alone can say where a long gap lies, if not to the sample.
        self._position = max(self._position, position - LONGEST_GAP * self._rate)
        if (count := position - self._position) > 0:
            width = count * self.stream.codec_context.channels
            yield from self._encode(np.zeros(width, np.int32 if self._format == "s32" else "f4"))

    def _resample(self, sound: av.AudioFrame | None) -> Iterator[av.Packet]:
        for part in self._resampler.resample(sound) if self._kind else ():
            dropped = min(self._surplus, part.samples)
            self._surplus -= dropped
            if dropped < part.samples:
                yield from self._encode(part.to_ndarray()[0, dropped * part.layout.nb_channels :])

    def _encode(self, samples: np.ndarray) -> list[av.Packet]:
        sound = av.AudioFrame.from_ndarray(samples[None], self._format, self.layout)
        sound.sample_rate, sound.pts, sound.time_base = self._rate, self._position, self.time_base
        self._position += sound.samples
        return self.stream.encode(sound)


class Recoder:
    """Makes a carried `track` of another codec, with that `number`, from a stream's packets."""

    def __init__(
        self,
        source: av.AudioStream,
        time_base: Fraction,
        number: int,
        codec: str,
        shape: Shape | None = None,
        begin: Fraction | None = None,
    ) -> None:
        decoder, self._number = SoundDecoder(source, time_base), number
        shapes = [shape or decoder.shape]
        self._transcoder = Transcoder(source, decoder, shapes, scratch_file(), codec, begin)
        self.track = encoded_track(self._transcoder.stream)

    def __call__(self, packet: TrackPacket | None) -> list[TrackPacket]:
        """None drains it."""
        return [from_av_packet(each, self._number) for each in self._transcoder(packet)]


def _shortened(sound: av.AudioFrame, trim: int) -> av.AudioFrame:
    fifo = av.AudioFifo()
    sound.pts = None
    fifo.write(sound)
    return fifo.read(sound.samples - trim) or sound
