"""Writing frames as pictures, alone or as a GIF."""

import struct
import zlib
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.filter import Graph

from codec.frame import Frame
from codec.rgb import rescaled
from codec.video_format import Colour, VideoFormat
from pipelines.media.numbered import ALPHA_CODECS
from pipelines.media.pictures.conversion import Painter, samples_of
from pipelines.media.pictures.filters import add_source
from pipelines.media.pictures.fitting import Fitter, upright_and_square
from pipelines.media.writing.ffmpeg_output import plain_errors
from pipelines.source import frame_end

# In 8 bits and in 16, by whether they are grey and whether they have alpha.
PIXELS = {
    (False, False): ("rgb24", "rgb48le"),
    (False, True): ("rgba", "rgba64le"),
    (True, False): ("gray", "gray16le"),
    (True, True): ("ya8", "ya16le"),
}
PNG_HEAD = 33
"""The signature and the first chunk."""
WIDE_PRIMARIES = (9, 11, 12)
"""BT.2020 and both kinds of P3, which a viewer must not take for sRGB."""
GIF_TICK = Fraction(1, 100)
SHORTEST_PAUSE, LONGEST_PAUSE = 2, 0xFFFF
"""In ticks. Browsers make a shorter pause last a tenth of a second."""


def encode_picture(frame: Frame, codec: str) -> bytes:
    """The bytes of a picture file, turned the way a player would show the frame."""
    format = frame.format
    is_grey = codec == "pgm" or (format.layout == "gray" and codec in ("png", "tiff"))
    is_deep = format.bit_depth > 8 and codec in ("png", "tiff", "ppm", "pgm")
    has_alpha = format.alpha and codec in ALPHA_CODECS
    pixels = PIXELS[is_grey, has_alpha][is_deep]
    with plain_errors():
        upright: np.ndarray = np.rot90(_painted(frame, pixels), format.rotation // 90)
        upright = upright[:, ::-1] if format.mirrored else upright
        picture = av.VideoFrame(upright.shape[1], upright.shape[0], pixels)
        rows = samples_of(picture.planes[0], upright.dtype, upright.shape[2])
        rows[:] = upright.reshape(len(upright), -1)
        encoder = av.CodecContext.create(codec, "w")
        assert isinstance(encoder, av.VideoCodecContext)
        encoder.width, encoder.height = picture.width, picture.height
        aspect, encoder.time_base = format.pixel_aspect, Fraction(1)
        encoder.sample_aspect_ratio = 1 / aspect if format.rotation % 180 else aspect
        encoder.pix_fmt = _picture_pixels(codec, pixels)
        if codec == "mjpeg":
            encoder.qmin = encoder.qmax = 2
            picture = picture.reformat(format="yuvj444p", dst_colorspace="ITU601")
        data = b"".join(map(bytes, [*encoder.encode(picture), *encoder.encode(None)]))
    if codec == "png" and (format.colour.is_hdr or format.colour.primaries in WIDE_PRIMARIES):
        return b"".join([data[:PNG_HEAD], *_png_colour(format.colour), data[PNG_HEAD:]])
    return data


def _painted(frame: Frame, pixels: str) -> np.ndarray:
    """With its channels last. RGB and grey go round FFmpeg's scaler, which may be one off."""
    format, components = frame.format, av.VideoFormat(pixels).components
    count, white = len(components), (1 << components[0].bits) - 1
    is_plain = format.layout == ("rgb" if count > 2 else "gray") and format.colour.full_range
    if is_plain:
        return rescaled(np.dstack(frame.planes[:count]), format.peak, white)
    dtype = np.dtype(np.uint8 if white == 255 else np.uint16)
    rows = samples_of(Painter(format, pixels)(frame).planes[0], dtype, count)
    return rows.reshape(format.height, format.width, count)


def _picture_pixels(codec: str, pixels: str) -> str:
    own = {"mjpeg": "yuvj444p", "bmp": "bgr24", "tiff": pixels}
    return own.get(codec, pixels.replace("le", "be"))


def _png_colour(colour: Colour) -> Iterator[bytes]:
    """PyAV cannot hand HDR metadata to an encoder."""
    bodies = {b"cICP": bytes([colour.primaries, colour.transfer, 0, 1])}
    if display := colour.mastering_display:
        luminance = display.max_luminance, display.min_luminance
        bodies[b"mDCV"] = struct.pack(">8H2I", *display.chromaticities, *luminance)
    if colour.content_light:
        bodies[b"cLLI"] = struct.pack(">2I", *(10000 * level for level in colour.content_light))
    for kind, body in bodies.items():
        yield len(body).to_bytes(4) + kind + body + zlib.crc32(kind + body).to_bytes(4)


def write_gif(frames: Iterable[Frame], format: VideoFormat, path: Path) -> dict[str, bool]:
    """Each frame has a palette of its own. Tells what was lost, in the words of a notice."""
    fit = Fitter(upright_and_square(format))
    paint, graph, pauses = Painter(fit.format, "bgra"), None, set()
    with plain_errors(path), av.open(f"file:{path}", "w", "gif") as file:
        # The encoder would compare pictures by their indices, which mean nothing across palettes.
        stream = file.add_stream("gif", 1 / GIF_TICK, {"gifflags": "0"}, time_base=GIF_TICK)
        encoder = stream.codec_context
        encoder.width, encoder.height, encoder.pix_fmt = fit.format.width, fit.format.height, "pal8"
        for frame, start, pause in _paced(frames):
            pauses.add(pause)
            if not pause:
                continue
            picture = paint(fit(frame))
            graph = graph or _palette_graph(picture)
            picture.pts = start
            graph.vpush(picture)
            picture = graph.vpull()
            picture.time_base = GIF_TICK
            for packet in stream.encode(picture):
                packet.duration = min(pause, LONGEST_PAUSE)
                file.mux(packet)
    is_cut = max(pauses) > LONGEST_PAUSE
    return {"over 50 frames a second": 0 in pauses, "a pause of 11 minutes or more": is_cut}


def _paced(frames: Iterable[Frame]) -> Iterator[tuple[Frame, int, int]]:
    """Each with its start and its pause in ticks, which is 0 if the next takes its place."""
    shown, start = None, 0
    for frame in frames:
        time = round(frame.time / GIF_TICK)
        if shown is None:
            start = time
        elif time - start < SHORTEST_PAUSE:
            yield shown, start, 0
        else:
            yield shown, start, time - start
            start = time
        shown = frame
    if shown:
        yield shown, start, max(SHORTEST_PAUSE, round(frame_end(shown) / GIF_TICK) - start)


def _palette_graph(sample: av.VideoFrame) -> Graph:
    graph = Graph()
    split, use = graph.add("split"), graph.add("paletteuse", "new=1:dither=bayer:bayer_scale=4")
    palette = graph.add("palettegen", "stats_mode=single")
    graph.link_nodes(add_source(graph, sample), split, use, graph.add("buffersink"))
    split.link_to(palette, 1, 0)
    palette.link_to(use, 0, 1)
    graph.configure()
    return graph
