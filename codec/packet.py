"""Coded frames."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from codec.frame import Frame
from codec.header import StageRecord, StreamHeader
from codec.insides import Insides


@dataclass(frozen=True, eq=False)
class Packet:
    """One coded frame. Packets travel in coding order, which need not be the order of `pts`.

    No packet refers across a key frame, in either direction, so a stream can be split or joined
    at any of them. The header changes only at a key frame.
    """

    data: bytes = field(repr=False)
    pts: int
    key: bool
    header: StreamHeader = field(repr=False)

    # These three are known only to the encoder, and absent from packets read from a file.
    source: Frame | None = field(default=None, repr=False)
    """The frame as it was before any filter."""
    reconstruction: Frame | None = field(default=None, repr=False)
    """Exactly what the decoder will give for this packet."""
    bits: Mapping[str, float] = field(default_factory=dict)
    """Where the bits of `data` went, by kind: "modes", "motion", "residual" and so on."""
    qp: int | None = None
    frame_type: str = ""
    """I, P or B."""
    duration: Fraction | None = None
    """The frame's own, if it is not one frame at the format's rate."""
    layer: int = field(default=0, kw_only=True)
    """The hybrid's temporal layer, from 0 to 7. Nothing refers to a frame of layer 7."""
    insides: Insides | None = field(default=None, repr=False, kw_only=True)
    """The encoder's, on their way to its checks."""

    @property
    def time(self) -> Fraction:
        """When the frame is shown, in seconds."""
        return self.pts * self.header.format.time_base


def coded_packet(
    frame: Frame,
    reconstruction: Frame,
    coder: tuple[StageRecord, ...],
    data: bytes,
    *,
    frame_type: str,
    qp: int,
    bits: Mapping[str, float],
    insides: Insides | None = None,
    layer: int = 0,
) -> Packet:
    """The packet for `frame`, with the filters in front of the coder recorded and undone.

    If one of them needs blocks, it is left to `with_reconstructions` to undo them.
    """
    restored: Frame | None = None
    if not any(getattr(stage, "needs_blocks", False) for stage, _ in frame.history):
        restored = reconstruction
        for stage, before in reversed(frame.history):
            restored = stage.restore(restored, before.format)
    source = frame.history[0].before if frame.history else frame
    filters = tuple(step.stage.record() for step in frame.history)
    header = StreamHeader(source.format, filters + coder)
    key = frame_type == "I"
    return Packet(
        data,
        frame.pts,
        key,
        header,
        source,
        restored,
        bits,
        qp,
        frame_type,
        source.duration,
        insides=insides,
        layer=layer,
    )
