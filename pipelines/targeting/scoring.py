"""The VMAF of an encode, taken while it runs."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.packet import Packet
from codec.stage import Chain
from codec.stream import Recorded, is_recorded
from pipelines.metrics.catalogue import METRICS
from pipelines.metrics.vmaf import VmafMeter
from pipelines.overlap import Behind


def check_size(frame: Frame) -> Frame:
    width, height, least = frame.format.width, frame.format.height, METRICS["vmaf"].smallest
    if min(width, height) < least:
        raise SettingError(f"VMAF needs {least} pixels a side, and the video is {width}x{height}")
    return frame


class Scored:
    """Gives a chain's packets. Once they have ended, `scores` has each frame's VMAF."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.scores: list[float] = []

    def __call__(self, frames: Iterable[Frame]) -> Iterator[Packet]:
        due: deque[int] = deque()
        early: dict[int, Packet] = {}

        def noted(frames: Iterable[Frame]) -> Iterator[Frame]:
            for frame in frames:
                due.append(frame.pts)
                yield frame

        def measure(packet: Packet) -> None:
            assert packet.source and packet.reconstruction
            meter.add(packet.source, packet.reconstruction)

        with closing(VmafMeter(["vmaf"])) as meter:
            with Behind(measure) as behind:
                for packet in self.chain(
                    Recorded(noted(frames)) if is_recorded(frames) else noted(frames)
                ):
                    early[packet.pts] = packet
                    while due and due[0] in early:  # VMAF takes frames in display order.
                        behind.put(early.pop(due.popleft()))
                    yield packet
            self.scores = meter.finish()["vmaf"]
