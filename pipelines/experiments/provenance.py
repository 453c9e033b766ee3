"""What ran in an experiment, so that a reader can check it and repeat it."""

import platform
from collections.abc import Sequence
from importlib.metadata import version

import av

from pipelines.experiments.contender import Contender
from pipelines.experiments.peers.families import FAMILIES
from pipelines.experiments.peers.ffmpeg_stream import checked_version
from pipelines.experiments.peers.peer import Peer
from pipelines.experiments.peers.published import Published
from pipelines.experiments.records import CodecInfo
from pipelines.notices import notices
from pipelines.parallel.versions import code_digest, library_versions


def show_commands(contenders: Sequence[Contender], threads: int) -> None:
    """As warnings, which a script that has set up no logging shows as well."""
    for each in contenders:
        settings = each.settings(threads) if each.runs_programs else {}
        for step in ("encode", "decode"):
            if step in settings:
                notices.warning("%s will %s with: %s", each.name, step, settings[step])


def codecs_of(
    contenders: Sequence[Contender], published: Sequence[Published], threads: int
) -> list[CodecInfo]:
    return [
        *(CodecInfo(each.name, each.knob.name, each.settings(threads)) for each in contenders),
        *(CodecInfo(p.name, "point", {"peer": p.name, "points": p.file}) for p in published),
    ]


def versions_of(contenders: Sequence[Contender]) -> dict[str, str]:
    """Refuses an ffmpeg that lacks a peer."""
    versions = library_versions() | {
        "lqv code": code_digest("bitstream", "codec"),
        "scipy": version("scipy"),
        "ffmpeg": av.ffmpeg_version_info,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
    }
    if peers := [each for each in contenders if isinstance(each, Peer) and each.runs_programs]:
        encoders = (FAMILIES[peer.family].encoder for peer in peers)
        versions["ffmpeg program"] = checked_version(peers[0].ffmpeg, encoders)
    return versions
