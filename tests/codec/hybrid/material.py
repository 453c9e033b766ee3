from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np

from codec import Frame, decode
from pipelines import read_video
from pipelines.metrics.psnr import PsnrMeter

CLIPS = Path(__file__).parents[3] / "testclips"


@cache
def clip(name, size=None, count=None):
    return list(islice(read_video(CLIPS / name, size=size), count))


def footage(format, count, noise=0, seed=0):
    """A corner of a real clip in any format, with noise of the given size in 8-bit values."""
    random = np.random.default_rng(seed)
    for pts, source in enumerate(clip("realshort.mp4")[:count]):
        luma = source.planes[0].astype(int)
        planes = (
            luma[40 * i : 40 * i + h, 90 : 90 + w] + random.integers(-noise, noise + 1, (h, w))
            for i, (h, w) in enumerate(format.plane_shapes)
        )
        scaled = (np.clip(plane << format.bit_depth - 8, 0, format.peak) for plane in planes)
        yield Frame(tuple(plane.astype(format.dtype) for plane in scaled), format, pts)


def assert_decodes_to_its_reconstruction(packets, threads):
    decoded = list(decode(packets, threads))
    expected = sorted((packet.reconstruction for packet in packets), key=lambda frame: frame.pts)
    assert [frame.pts for frame in decoded] == [frame.pts for frame in expected]
    for frame, reconstruction in zip(decoded, expected, strict=True):
        for plane, wanted in zip(frame.planes, reconstruction.planes, strict=True):
            np.testing.assert_array_equal(plane, wanted)


def psnr_of(packets):
    meter = PsnrMeter()
    for packet in packets:
        meter.add(packet.source, packet.reconstruction)
    return meter.figures()["psnr_yuv"]


def size_of(packets):
    return sum(len(packet.data) for packet in packets)
