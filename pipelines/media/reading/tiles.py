"""HEIF and AVIF pictures that are stored as a grid of tiles, which FFmpeg leaves to us to join."""

import math
from dataclasses import replace
from pathlib import Path

import av
from av.container import InputContainer
from av.filter import Graph

from bitstream.errors import FormatError
from codec.video_format import VideoFormat
from pipelines.media.pictures.filters import add_source
from pipelines.media.pictures.probing import Grid
from pipelines.media.reading.source_format import quarter_turns

MIRROR_BOX = b"\0\0\0\x09imir"
HEAD_BYTES = 1 << 16


def joined(
    file: InputContainer, grid: Grid, options: dict[str, str]
) -> tuple[av.VideoFrame, av.VideoStream]:
    """All the tiles, which may reach beyond the picture's edges, and the stream of one."""
    streams = [stream for stream in file.streams.video if stream.index in grid.streams]
    found = {}
    try:
        for packet in file.demux(streams):
            if packet.size and (decoder := packet.stream.codec_context):
                assert isinstance(decoder, av.VideoCodecContext)
                decoder.thread_count, decoder.options = 1, options
                found[packet.stream.index] = (decoder.decode(packet) + decoder.decode(None))[0]
        tiles = [found[index] for index in grid.streams]
        columns, rows = -(-grid.width // tiles[0].width), -(-grid.height // tiles[0].height)
        if columns * rows != len(tiles):
            raise FormatError("the picture's tiles do not form a grid")
        whole = _stacked(tiles, f"grid={columns}x{rows}") if len(tiles) > 1 else tiles[0]
        return whole, streams[0]
    except (av.FFmpegError, LookupError) as error:
        raise FormatError("a tile of the picture cannot be decoded") from error


def oriented(format: VideoFormat, grid: Grid, source: object) -> VideoFormat:
    """FFmpeg prints the grid's angle, but not whether it is mirrored."""
    mirrored = False
    if isinstance(source, Path):
        with source.open("rb") as file:
            mirrored = MIRROR_BOX in file.read(HEAD_BYTES)
    rotation = quarter_turns(math.radians(grid.degrees), mirrored)
    return replace(format, rotation=rotation, mirrored=mirrored)


def _stacked(tiles: list[av.VideoFrame], layout: str) -> av.VideoFrame:
    graph = Graph()
    stack, sources = graph.add("xstack", layout), [add_source(graph, tile) for tile in tiles]
    for place, source in enumerate(sources):
        source.link_to(stack, 0, place)
    graph.link_nodes(stack, graph.add("buffersink")).configure()
    for source, tile in zip(sources, tiles, strict=True):
        tile.pts = 0
        source.push(tile)
        source.push(None)
    picture = graph.vpull()
    for tag in ("color_range", "colorspace", "color_primaries", "color_trc"):
        setattr(picture, tag, getattr(tiles[0], tag))
    return picture
