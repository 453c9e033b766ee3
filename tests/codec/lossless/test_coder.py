import zlib
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from bitstream.errors import DamageError, FormatError, SettingError
from codec import BlockKind, Frame, Lossless, Packet, Quincunx, VideoFormat, decode, parse_chain
from codec.decoding import labelled
from codec.header import StageRecord
from codec.lossless.stage import PRESETS
from tests.codec.lossless.material import desktop, filmed, noise, samples

SMALL = VideoFormat(70, 66)


def sizes(frames, **options):
    return [len(packet.data) for packet in frames | Lossless(**options)]


@pytest.mark.parametrize("material", [filmed, desktop, noise])
@pytest.mark.parametrize("layout", ["gray", "420", "422", "444", "rgb"])
def test_every_sample_comes_back(layout, material):
    for (depth, alpha), preset in zip(product((8, 16), (False, True)), PRESETS, strict=True):
        frames = material(VideoFormat(69, 67).resampled(layout, depth, alpha), 4)
        assert samples(decode(frames | Lossless(preset=preset))) == samples(frames)


@pytest.mark.parametrize("size", [(1, 1), (1, 70), (70, 1), (2, 3), (33, 17), (16, 129)])
@pytest.mark.parametrize("depth", [9, 14])
def test_any_size_comes_back_through_changes_of_content(size, depth):
    format = VideoFormat(*size, bit_depth=depth)
    frames = [*filmed(format, 2), *desktop(format, 2), *noise(format, 1) * 2, *filmed(format, 2)]
    frames = [replace(frame, pts=pts) for pts, frame in enumerate(frames)]
    assert samples(decode(frames | Lossless(keyint=7))) == samples(frames)


def test_small_changes_anywhere_come_back():
    random, frames = np.random.default_rng(0), filmed(VideoFormat(50, 150, alpha=True), 1)
    for pts in range(1, 30):
        planes = [plane.copy() for plane in frames[-1].planes]
        for plane in (planes[each] for each in random.integers(0, 4, 2)):
            plane[tuple(random.integers(plane.shape))] ^= 255
        frames.append(Frame(tuple(planes), frames[0].format, pts))
    packets = list(frames | Lossless())
    assert samples(decode(packets)) == samples(frames)
    assert max(len(packet.data) for packet in packets[1:]) < len(packets[0].data) / 10


def test_threads_change_no_byte():
    frames = filmed(VideoFormat(96, 140), 3)
    one, three = (list(frames | Lossless(threads=count)) for count in (1, 3))
    assert one[0].data[3] == 2
    assert [each.data for each in one] == [each.data for each in three]
    assert samples(decode(one, threads=1)) == samples(decode(one, threads=3))


def test_a_packet_comes_before_the_next_frame_is_asked_for():
    frames = iter(filmed(SMALL, 3))
    packets = frames | Lossless()
    assert (next(packets).pts, next(packets).pts, next(frames).pts) == (0, 1, 2)


def test_decoding_can_start_at_any_key_frame():
    frames = filmed(SMALL, 7)
    packets = list(frames | Lossless(keyint=3))
    assert [packet.pts for packet in packets if packet.key] == [0, 3, 6]
    assert samples(decode(packets[3:])) == samples(frames[3:])


def test_a_caller_may_fill_the_same_arrays_again():
    frames, planes = filmed(SMALL, 3), noise(SMALL, 1)[0].planes

    def refilled():
        for frame in frames:
            for plane, new in zip(planes, frame.planes, strict=True):
                plane[:] = new
            yield frame.with_planes(planes)

    assert samples(decode(refilled() | Lossless())) == samples(frames)


def test_a_camera_gains_from_motion_and_from_effort():
    frames = filmed(VideoFormat(160, 128), 4)
    quick, usual = sizes(frames, preset="realtime"), sizes(frames)
    assert usual[-1] < 0.8 * sizes(frames, keyint=1)[-1]
    assert usual[-1] < quick[-1] < len(zlib.compress(b"".join(samples(frames)[-1][2]))) / 2


def test_a_screen_pays_only_for_what_is_new():
    frames = desktop(VideoFormat(320, 256, "444"), 3)
    first, _, scrolled, still = sizes([*frames, replace(frames[-1], pts=3)])
    assert first < len(zlib.compress(b"".join(samples(frames)[0][2]), 9)) / 2
    assert scrolled < first / 8
    assert still == 2


def test_noise_grows_only_a_little():
    frames = noise(VideoFormat(128, 128, "gray", 16), 2)
    assert max(sizes(frames)) < 1.07 * frames[0].planes[0].nbytes


def test_inspecting_shows_blocks_that_cover_the_picture_and_their_motion():
    first, second = decode(desktop(VideoFormat(100, 90), 2) | Lossless(), inspect=True)
    assert set(first.blocks["kind"]) == {BlockKind.INTRA}
    assert np.sum(second.blocks["width"] * second.blocks["height"]) == 100 * 90
    assert np.median(second.blocks["motion_y"][second.blocks["kind"] == BlockKind.SKIP]) == 6


def test_what_cannot_be_kept_is_refused():
    frame = Frame((np.full((4, 4), 1024, np.uint16),), VideoFormat(4, 4, "gray", 10))
    with pytest.raises(SettingError, match="1024 does not fit the frame's 10 bits"):
        sizes([frame])
    with pytest.raises(SettingError, match="filter"):
        sizes(filmed(SMALL, 1) | Quincunx())
    with pytest.raises(SettingError, match="stands alone"):
        parse_chain("median,lossless")


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"\x11\1\1\1\5\0\0",
        b"\x10\0\1\1\5\0\0",
        b"\x10\1\5\1\5\0\0",
        b"\x10\1\1\3\1\0\0\2\0\0\2\0\0",
        b"\x10\1\1\1\4\0\0",
        b"\x10\1\1\1\5\1\0",
        b"\x10\1\1\1\5\0\1",
        b"\x10\1\1\1\5\0\0\0",
    ],
)
def test_a_frame_that_makes_no_sense_is_damage(data):
    (packet,) = filmed(SMALL, 1) | Lossless()
    assert len(list(decode([replace(packet, data=b"\x10\1\1\1\5\0\0")]))) == 1
    with pytest.raises(DamageError):
        list(decode([replace(packet, data=data)]))


@pytest.mark.parametrize(
    "record", [StageRecord("lossless", attachment=b"\1"), StageRecord("hybrid"), StageRecord("pcm")]
)
def test_a_header_from_a_later_version_is_refused(record):
    (packet,) = filmed(SMALL.resampled("rgb", 16), 1) | Lossless()
    with pytest.raises(FormatError, match="later version"):
        list(decode([replace(packet, header=replace(packet.header, stages=(record,)))]))


def test_a_stored_packet_has_no_qp_just_as_the_encoder_s_has_none():
    (packet,) = [Frame.from_array(np.zeros((8, 8), np.uint8))] | Lossless()
    (stored,) = labelled([Packet(packet.data, packet.pts, packet.key, packet.header)])
    assert stored.qp is packet.qp is None
