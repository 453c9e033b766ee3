"""Pyramids follow the frames that the source's own encoder built on."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

import av
import numpy as np
import pytest

from codec import Hybrid, VideoFormat
from codec.hybrid.encoder.planning import pyramids
from tests.codec.hybrid.material import (
    assert_decodes_to_its_reconstruction,
    clip,
    psnr_of,
    size_of,
)
from tests.codec.hybrid.screens import frames_of, page
from tests.codec.hybrid.test_compression import excess

WIDTH, HEIGHT = 192, 128


def fresh():
    return clip("city.mkv", (WIDTH, HEIGHT), 25)


@cache
def through_x264(b_frames):
    """With a P frame after every so many B frames."""
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt = WIDTH, HEIGHT, "yuv420p"
    encoder.time_base, encoder.thread_count = Fraction(1, 25), 1
    encoder.options = {"x264-params": f"crf=26:bframes={b_frames}:b-adapt=0:scenecut=0"}
    stacks = (np.concatenate(frame.planes, None).reshape(-1, WIDTH) for frame in fresh())
    pictures = [av.VideoFrame.from_ndarray(stack, "yuv420p") for stack in stacks]
    for pts, picture in enumerate(pictures):
        picture.pts = pts
    packets = [packet for picture in [*pictures, None] for packet in encoder.encode(picture)]
    decoded = [picture for packet in [*packets, None] for picture in decoder.decode(packet)]
    frames = []
    for frame, picture in zip(fresh(), decoded, strict=True):
        luma, chroma = np.split(picture.to_ndarray(), [HEIGHT])
        frames.append(replace(frame, planes=(luma, *chroma.reshape(2, HEIGHT // 2, WIDTH // 2))))
    return frames


def coded(frames, **options):
    return list(frames | Hybrid(preset="fast", tune="psnr", qp=24, **options))


def p_frames(packets):
    in_order = sorted(packets, key=lambda packet: packet.pts)
    return [place for place, packet in enumerate(in_order) if packet.frame_type == "P"]


@pytest.mark.parametrize("b_frames", [2, 3])
def test_pyramids_end_on_the_p_frames_of_the_source(b_frames):
    packets = coded(through_x264(b_frames), threads=3)
    assert p_frames(packets) == list(range(b_frames + 1, 25, b_frames + 1))
    assert_decodes_to_its_reconstruction(packets, 2)
    alone = coded(through_x264(b_frames), threads=1)
    assert [packet.data for packet in packets] == [packet.data for packet in alone]


def test_that_pays():
    following, fixed = coded(through_x264(2)), coded(through_x264(2), pyramid=16)
    assert p_frames(fixed) == [16, 24]
    points = [[(size_of(packets), psnr_of(packets))] for packets in (fixed, following)]
    assert excess(*points) > 0.05


def test_a_source_without_such_frames_keeps_long_pyramids():
    assert p_frames(coded(fresh())) == [16, 24]


def test_text_that_blinks_is_no_rhythm(monkeypatch):
    monkeypatch.setattr(pyramids, "STILL_SHARE", 2)  # That most of it is still must not decide.
    full, short = page(WIDTH, HEIGHT), page(WIDTH, HEIGHT)
    short[-HEIGHT // 4 :] = short[0, 0]
    frames = frames_of(
        [short if place % 3 else full for place in range(25)], VideoFormat(WIDTH, HEIGHT)
    )
    assert p_frames(coded(frames)) == [16, 24]
    assert len(p_frames(coded(frames, screen=False))) > 2
