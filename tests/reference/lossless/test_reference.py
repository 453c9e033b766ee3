"""The lossless decoder that was written from the specification gives lqv's frames."""

import numpy as np
import pytest

import codec
from bitstream.fields import sized, unsigned
from codec.packet import Packet, StageRecord, StreamHeader
from tests.codec.lossless.material import desktop, filmed
from tests.reference.common import reached
from tests.reference.lossless import decoder


def compare(packets):
    reached.clear()
    theirs = decoder.decode(((each.data, each.key) for each in packets), packets[0].header.format)
    for frame, planes in zip(codec.decode(packets), theirs, strict=True):
        for ours, plane in zip(frame.planes, planes, strict=True):
            np.testing.assert_array_equal(ours, plane)
    return {case[1:] for case in reached}


@pytest.mark.parametrize(
    ("size", "sampling", "effort"),
    [
        ((19, 69), ("420", 8, False), (16, 2, 1, 2)),
        ((67, 18), ("gray", 16, True), (64, 1, 2, 1)),
        ((21, 19), ("rgb", 10, True), (48, 3, 4, 1)),
        ((35, 17), ("422", 12, False), (32, 1, 1, 1)),
        ((1, 1), ("444", 9, False), (32, 16, 1, 1)),
    ],
)
def test_random_data_decodes_alike(size, sampling, effort):
    random, format = np.random.default_rng(size), codec.VideoFormat(*size).resampled(*sampling)
    header, packets = StreamHeader(format, (StageRecord("lossless"),)), []
    heights = np.diff(-(-format.height // 16) * np.arange(effort[3] + 1) // effort[3])
    for pts in range(5):
        data = b"" if pts else bytes(effort)
        for rows in heights:
            count = random.integers(pts == 1, rows + 1) if pts else rows
            start = unsigned(random.integers(rows - count + 1))
            data += unsigned(count) + (start + sized(random.bytes(4000)) if count else b"")
        packets.append(Packet(data, pts, pts == 0, header))
    assert ("mode", 0) in compare(packets)


def test_a_camera_decodes_alike():
    frames = filmed(codec.VideoFormat(70, 20), 4)
    assert ("mode", 1) in compare(list(frames | codec.Lossless(preset="best")))


def test_a_screen_decodes_alike():
    frames = desktop(codec.VideoFormat(64, 48).resampled("rgb", 8), 3)
    cases = compare(list(frames | codec.Lossless()))
    assert {("flat",), ("twin",), ("offer", 0), ("offer", 6), ("offer", 8), ("mode", 0)} <= cases
