"""Small clips and a lossless coder, for testing files without the cost of real coding."""

import io
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, islice

import av
import numpy as np
from av.subtitles.subtitle import SubtitleSet

from bitstream.errors import DamageError
from codec.frame import Frame, VideoFormat
from codec.packet import coded_packet
from codec.stage import Coder
from pipelines import write_lqv

SMALL = VideoFormat(6, 4)
CUES = [(0.2, 0.9, "Voilà,\nça va"), (1.3, 0.5, "再见")]
TAGS = {
    "title": "Picnic",
    "creation_time": "2020-01-02T03:04:05.000000Z",
    "location": "+48.8577+002.2950/",
}
FONT = bytes(range(256))


@dataclass(frozen=True)
class Stored(Coder):
    """Sends each frame's difference from the packet before it, in the order of a B pyramid."""

    name = "stored"
    keyint: int = 250
    pyramid: int = 1

    def __call__(self, frames):
        for group in self._groups(frames):
            previous = 0
            for number in coding_order(len(group), self.pyramid):
                frame = group[number]
                samples = np.frombuffer(b"".join(p.tobytes() for p in frame.planes), np.uint8)
                data, previous = (samples - previous).tobytes(), samples
                kind = "P" if number else "I"
                yield coded_packet(
                    frame, frame, (self.record(),), data, frame_type=kind, qp=0, bits={}
                )

    def _groups(self, frames):
        for _, alike in groupby(frames, lambda frame: frame.format):
            run = iter(alike)
            while group := list(islice(run, self.keyint)):
                yield group

    @classmethod
    def decode(cls, packets, job):
        shapes, waiting = job.format.plane_shapes, []
        ends = np.cumsum([rows * columns for rows, columns in shapes])
        samples, error = 0, None
        for packet in packets:
            if len(packet.data) != ends[-1] * job.format.dtype.itemsize:
                error = DamageError("wrong size")
                break
            samples = np.frombuffer(packet.data, np.uint8) + (0 if packet.key else samples)
            planes = np.split(samples.view(job.format.dtype), ends[:-1])
            waiting.append(Frame(tuple(map(np.reshape, planes, shapes)), job.format, packet.pts))
            waiting.sort(key=lambda frame: frame.pts)
            if len(waiting) > job.records[0].settings["pyramid"].bit_length():
                yield waiting.pop(0)
        yield from waiting
        if error:
            raise error


def coding_order(count, pyramid):
    def between(low, high):
        if high - low > 1:
            yield (middle := (low + high) // 2)
            yield from between(low, middle)
            yield from between(middle, high)

    yield 0
    for low in range(0, count - 1, pyramid):
        yield (high := min(low + pyramid, count - 1))
        yield from between(low, high)


def noise(count, format=SMALL, times=None):
    random = np.random.default_rng(count)
    return [
        Frame(
            tuple(
                random.integers(format.peak + 1, size=s, dtype=format.dtype)
                for s in format.plane_shapes
            ),
            format,
            pts,
        )
        for pts in times or range(count)
    ]


def lqv_bytes(packets, audio=None):
    file = io.BytesIO()
    write_lqv(packets, file, audio=audio)
    return file.getvalue()


def contents(frames):
    return [(frame.time, [plane.tobytes() for plane in frame.planes]) for frame in frames]


def pictures(frames):
    return [picture for _, picture in contents(frames)]


class Pipe(io.RawIOBase):
    """Cannot seek, and gives a few bytes at a time."""

    def __init__(self, data, step=5):
        self.data, self.step = io.BytesIO(data), step

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.data.readinto(memoryview(buffer)[: self.step])


def make_movie(path, *, codec="mpeg4", pixels="yuv420p", count=10, audio=(), times=None, **kinds):
    """A 10 fps file from FFmpeg's own encoders, in which each frame is brighter than the last."""
    container, options = kinds.pop("container", None), kinds.pop("container_options", None)
    with av.open(str(path), "w", container, container_options=options) as file:
        video = file.add_stream(codec, 10, width=32, height=24, pix_fmt=pixels, **kinds)
        video.codec_context.time_base = Fraction(1, 1000 if times else 10)
        tracks = [file.add_stream(name, 48000, layout="stereo", bit_rate=128_000) for name in audio]
        for number in range(count):
            picture = av.VideoFrame.from_ndarray(np.full((24, 32, 3), 20 + 5 * number, np.uint8))
            picture = picture.reformat(format=pixels)
            picture.pts = times[number] if times else number
            file.mux(video.encode(picture))
            for track in tracks:
                file.mux(track.encode(_tenth_of_a_second(number)))
        for stream in (video, *tracks):
            file.mux(stream.encode(None))
    return path


def make_film(path, subtitles="ass", cues=CUES, tags=TAGS, options=None):
    """Two seconds at 10 fps, with subtitles, chapters, tags and, in Matroska, a font."""
    tick, decoder = Fraction(1, 1000), av.CodecContext.create("subrip", "r")
    decoder.open()
    with av.open(str(path), "w", container_options=options) as file:
        video = file.add_stream("mpeg4", 10, width=32, height=24)
        track = file.add_stream(subtitles, time_base=tick)
        track.codec_context.subtitle_header = decoder.subtitle_header
        track.metadata["language"] = "fra"
        file.metadata.update(tags)
        chapters = [{"id": n, "start": n, "end": n + 1, "time_base": Fraction(1)} for n in (0, 1)]
        for chapter, title in zip(chapters, ("One", "Zwölf"), strict=True):
            chapter["metadata"] = {"title": title}
        file.set_chapters(chapters)
        if str(path).endswith(".mkv"):
            file.add_attachment("font.ttf", "font/ttf", FONT)
        file.start_encoding()
        for number, (start, duration, text) in enumerate(cues):
            line = f"{number},0,Default,,0,0,0,,{text}".replace("\n", r"\N")
            cue = track.codec_context.encode_subtitle(SubtitleSet.create(line.encode(), 0, 0))
            cue.pts = cue.dts = round(start / tick)
            cue.stream, cue.time_base, cue.duration = track, tick, round(duration / tick)
            file.mux(cue)
        for number in range(20):
            picture = av.VideoFrame.from_ndarray(np.full((24, 32, 3), 20 + 5 * number, np.uint8))
            file.mux(video.encode(picture))
        file.mux(video.encode(None))
    return path


def _tenth_of_a_second(number):
    """Silent but for a beep from 0.5 s on."""
    wave = np.sin(np.arange(4800) * 2 * np.pi / 48) * (0.5 if number >= 5 else 0)
    sound = av.AudioFrame.from_ndarray(np.float32([wave, wave]), "fltp", "stereo")
    sound.sample_rate, sound.pts, sound.time_base = 48000, 4800 * number, Fraction(1, 48000)
    return sound
