"""The planes that a source frame is taken into, for the planning and then for the search."""

from codec.dsp.plane import Plane
from codec.frame import Frame, VideoFormat
from codec.hybrid.format.setup import blank_planes


class Intake:
    def __init__(self, format: VideoFormat) -> None:
        self.planes = blank_planes(format)
        self.luma_of: Frame | None = None
        """The frame whose luma is in the planes already. With low delay, that saves a copy."""

    def take_luma(self, frame: Frame) -> Plane:
        self.planes[0].fill(frame.planes[0], frame.format.bit_depth)
        self.luma_of = frame
        return self.planes[0]

    def take(self, frame: Frame) -> None:
        """Fill all planes from a frame. The caller may then change them."""
        pairs = list(zip(self.planes, frame.planes, strict=True))
        for plane, samples in pairs[self.luma_of is frame :]:
            plane.fill(samples, frame.format.bit_depth)
        self.luma_of = None
