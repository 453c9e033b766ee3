"""Checks on an encoder: decoding its packets as they come, and the trace of what it writes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bitstream.errors import DamageError, LqvError, SettingError
from codec.decoding import beside_their_insides
from codec.frame import Frame
from codec.insides import Insides, numbered, unequal_sample
from codec.packet import Packet
from codec.stage import Chain, Coder, Stage, stages_in


def verified(stage: Stage) -> Chain:
    """The same encoder, which also decodes each packet.

    If the two ever differ, it raises LqvError with the first frame, block and stage where they do.
    """
    return _around(stage, _verify)


def traced(stage: Stage, write: Callable[[Iterable[str]], Any]) -> Chain:
    """The same encoder, which also hands each frame's lines of trace to `write`."""

    def trace(packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            if packet.insides is None:
                raise SettingError("only the hybrid's encoder writes a trace; try --verify")
            write(packet.insides.trace_lines())
            yield packet

    return _around(stage, trace)


@dataclass(frozen=True)
class _Checked(Chain):
    """An encoder whose packets carry its insides through some checks, and then lose them."""

    checks: tuple[Callable[[Iterable[Packet]], Iterator[Packet]], ...] = ()

    def __call__(self, items: Iterable[Frame]) -> Iterator[Packet]:
        stages = (
            each.keeping_insides() if isinstance(each, Coder) else each for each in self.stages
        )
        packets = _with_frame_numbers(Chain(tuple(stages))(items))
        for check in self.checks:
            packets = check(packets)
        return (replace(packet, insides=None) for packet in packets)


def _around(stage: Stage, check: Callable[[Iterable[Packet]], Iterator[Packet]]) -> Chain:
    return _Checked(stages_in(stage), (*getattr(stage, "checks", ()), check))


def _with_frame_numbers(packets: Iterable[Packet]) -> Iterator[Packet]:
    number = numbered()
    for packet in packets:
        if not isinstance(packet, Packet):
            raise SettingError("only a whole chain, from frames to packets, can be checked")
        if packet.insides:
            number(packet.insides)
        yield packet


def _verify(packets: Iterable[Packet]) -> Iterator[Packet]:
    count = 0
    try:
        for packet, decoded in beside_their_insides(packets):
            if difference := _difference(packet, decoded):
                raise LqvError(
                    f"the decoder differs from the encoder in frame {decoded.number}, {difference}"
                )
            count += 1
            yield packet
    except DamageError as error:
        raise LqvError(f"the decoder refuses the encoder's packet {count}: {error}") from error


def _difference(packet: Packet, decoded: Insides) -> str | None:
    if packet.insides and (difference := decoded.difference_from(packet.insides)):
        return difference
    assert packet.reconstruction is not None
    pairs = zip(packet.reconstruction.planes, decoded.frame.planes, strict=True)
    for plane, (ours, theirs) in enumerate(pairs):
        if (is_unequal := ours != theirs).any():
            down, across = np.divide(decoded.frame.planes[0].shape, ours.shape).round()
            y, x = np.argwhere(is_unequal)[0]
            # After all the stages in the hybrid's insides come grain, dither and `restore`.
            stage = "output" if packet.insides else packet.header.names
            block = _block_at(decoded.frame, x * across, y * down)
            return f"{block}stage {stage}: {unequal_sample(plane, ours, theirs, x, y)}"
    return None


def _block_at(frame: Frame, x: int, y: int) -> str:
    blocks = [] if frame.blocks is None else frame.blocks[["x", "y", "width", "height"]].tolist()
    for left, top, width, height in blocks:
        if left <= x < left + width and top <= y < top + height:
            return f"block {left},{top} {width}x{height}, "
    return ""
