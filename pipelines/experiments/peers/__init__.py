"""The other codecs: PyAV's, an ffmpeg's, any that has a command, and published points."""

from pipelines.experiments.peers.peer import Peer

__all__ = ["Peer"]
