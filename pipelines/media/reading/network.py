"""The sources that are more than one file or stream of bytes: HLS playlists and RTSP."""

import io
from typing import BinaryIO

from pipelines import addresses
from pipelines.addresses import WEB, NetworkError, scheme_of, without_secrets
from pipelines.download import Download
from pipelines.media.reading.ffmpeg_input import NO_PROTOCOLS, Request
from pipelines.source import Reading

PLAYLIST = b"#EXTM3U"
FILE_REQUEST = Request(options=NO_PROTOCOLS)
SEGMENT_WAITS = 3
"""A live playlist is silent between its segments, so it may stall so many times as long."""


def rtsp_request() -> Request:
    # Over UDP, whatever arrives while the encoder is busy would be lost.
    options = {"rtsp_flags": "prefer_tcp", "protocol_whitelist": "rtp,tcp,udp"}
    return Request(container="rtsp", options=options, timeout=addresses.STALL_SECONDS)


def location_of(file: BinaryIO) -> str:
    assert isinstance(file, io.BufferedReader) and isinstance(file.raw, Download)
    return file.raw.location


def playlist_request(reading: Reading) -> Request:
    """We fetch its parts for FFmpeg, which would pass over a missing one without a word."""
    has_stalled = False

    def note(name: str, reason: str) -> None:
        nonlocal has_stalled
        has_stalled |= reason == addresses.STALLED.format(addresses.STALL_SECONDS)
        reading.report_damage(f"{name}: {reason}")

    def open_part(address: str, _: int, options: dict[str, str]) -> BinaryIO:
        name = without_secrets(address).rpartition("/")[2]
        if scheme_of(address) not in WEB:
            note(name, "it is encrypted, or is not on the web")
        elif not has_stalled:
            try:
                part = Download(address, lambda reason: note(name, reason))
            except NetworkError as error:
                note(name, str(error))
            else:
                return _stretch(part, options)
        return io.BytesIO()

    options = NO_PROTOCOLS | {"http_persistent": "0", "http_multiple": "0"}
    timeout = SEGMENT_WAITS * addresses.STALL_SECONDS
    return Request(container="hls", options=options, timeout=timeout, open_part=open_part)


def _stretch(part: Download, options: dict[str, str]) -> BinaryIO:
    """Segments may be ranges of one file."""
    if part.seekable():
        part.seek(int(options.get("offset", 0)))
    return io.BufferedReader(part)
