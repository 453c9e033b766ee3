"""What a stream decodes to, as hashes. README.md defines them, so they can never change."""

import hashlib
import json
from pathlib import Path

from pipelines import read_lqv

HERE = Path(__file__).parent
STREAMS = HERE / "streams"


def expected():
    """{file name: what was recorded when the stream was frozen}."""
    return json.loads((HERE / "streams.json").read_text(encoding="utf-8"))


def digest(name, threads=0):
    options = {"audio": True, "extras": True, "strict": True, "exact": True}
    with read_lqv(STREAMS / name, threads=threads, **options) as video:
        frames = list(video)
    hashes = digest_frames(frames) | {"audio": _digest_tracks(video.audio)}
    lines = _extras_lines(video.extras, frames)
    return hashes | ({"extras": _digest_lines(lines)} if lines else {})


def digest_frames(frames):
    samples = hashlib.sha256()
    for frame in frames:
        for plane in frame.planes:
            samples.update(plane.astype(plane.dtype.newbyteorder("<")).tobytes())
    return {
        "frames": len(frames),
        "samples": samples.hexdigest(),
        "timing_and_format": _digest_lines([frame.pts, *_fields(frame.format)] for frame in frames),
    }


def _fields(format):
    colour, display = format.colour, format.colour.mastering_display
    return [
        *(format.width, format.height, format.layout, format.bit_depth),
        *(format.frame_rate, format.time_base, format.pixel_aspect),
        *(format.rotation, int(format.mirrored), format.field_order),
        *(int(colour.full_range), colour.matrix, colour.primaries, colour.transfer),
        "-" if colour.chroma_siting is None else colour.chroma_siting,
        *(
            (*display.chromaticities, display.max_luminance, display.min_luminance)
            if display
            else "-"
        ),
        *(colour.content_light or "-"),
    ]


def _digest_tracks(tracks):
    lines = [[track.codec, track.time_base, track.description.hex()] for track in tracks.tracks]
    lines += [[p.track, p.pts, p.duration, *p.trim, p.data.hex()] for p in tracks.take()]
    return _digest_lines(lines) if lines else None


def _extras_lines(extras, frames):
    subtitles = _digest_tracks(extras.subtitles)
    return [
        *(["duration", frame.pts, frame.duration] for frame in frames if frame.duration),
        *([["subtitles", subtitles]] if subtitles else []),
        *(["tag", name, value] for name, value in extras.tags.items()),
        *(["chapter", each.start, each.duration, each.title] for each in extras.chapters),
        *(["attachment", a.name, a.media_type, a.data.hex()] for a in extras.attachments),
    ]


def _digest_lines(lines):
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    return hashlib.sha256(text.encode()).hexdigest()


if __name__ == "__main__":
    print(json.dumps({name: digest(name) for name in expected()}, indent=1))
