"""A clip coded by an ffmpeg of the user's, with an encoder that PyAV lacks."""

import os
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import av

from bitstream.errors import LqvError, SettingError
from codec.frame import Frame
from pipelines.experiments.peers.packet_stream import BAD_OPTION, PacketStream, PeerSetup
from pipelines.experiments.peers.programs import run_program
from pipelines.experiments.peers.samples import for_peer, peer_format
from pipelines.media.writing.writer import write_video

_SOURCE, _STREAM = "source.y4m", "stream"


def commands(ffmpeg: str, setup: PeerSetup) -> list[list[str]]:
    """One for each pass, to be run in the folder that holds the source."""
    family = setup.family
    words = [ffmpeg, "-nostdin", "-v", "warning", "-y", "-i", _SOURCE]
    # The plus makes ffmpeg fail where it would convert the samples.
    words += ["-pix_fmt", "+", "-threads", str(setup.threads), "-c:v", family.encoder]
    for key, value in setup.options.items():
        words += ["-b:v" if key == "b" else f"-{key}", value]
    passes = [["-pass", "1"], ["-pass", "2"]] if setup.passes == 2 else [[]]
    return [[*words, *each, "-f", family.container, _STREAM] for each in passes]


def encode(ffmpeg: str, setup: PeerSetup, frames: Sequence[Frame]) -> PacketStream:
    source, family = frames[0].format, setup.family
    with tempfile.TemporaryDirectory(prefix="lqv-") as folder:
        format = peer_format(source, family.least_depth)
        write_video(for_peer(frames, format), Path(folder, _SOURCE))
        for words in commands(ffmpeg, setup):
            if complaint := next(filter(BAD_OPTION.search, run_program(words, folder)), None):
                raise LqvError(f"ffmpeg: {complaint}")
        with av.open(os.path.join(folder, _STREAM), format=family.container) as file:
            packets = [av.Packet(bytes(packet)) for packet in file.demux(video=0) if packet.size]
    return PacketStream(setup, source, packets)


def checked_version(ffmpeg: str, encoders: Iterable[str]) -> str:
    """The version of an ffmpeg that has these encoders."""
    text = "\n".join(run_program([ffmpeg, "-encoders"]))
    for encoder in encoders:
        if encoder not in text.split():
            raise SettingError(f"{ffmpeg} has no {encoder}; name one that has with --ffmpeg")
    version = re.search(r"ffmpeg version (\S+)", text)
    return version[1] if version else "unknown"
