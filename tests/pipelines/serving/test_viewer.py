"""Slow viewers, on a simulated clock and link."""

import math
from dataclasses import replace
from fractions import Fraction
from io import BytesIO
from itertools import pairwise

import pytest

from codec import Packet, VideoFormat
from codec.header import StageRecord, StreamHeader
from pipelines import read_packets
from pipelines.lqv.demuxer import Demuxer
from pipelines.serving.framing import Framer, Parcel
from pipelines.serving.viewer import LAGGARD_GAP, LONGEST_WAIT, Viewer
from pipelines.tracks import Audio, Track, TrackPacket

RATE = 30
HEADER = StreamHeader(VideoFormat(16, 16), (StageRecord("hybrid"),))
LAYERS, SIZES, KEY_SIZE = (0, 2, 1, 2), (1600, 700, 1000, 700), 6000
BYTES_A_SECOND = RATE * sum(SIZES) / len(SIZES)


def packet_at(pts, since_key, key_size=KEY_SIZE):
    size = SIZES[since_key % 4] if since_key else key_size
    return Packet(bytes(size), pts, not since_key, HEADER, layer=LAYERS[since_key % 4])


def watch(share_at, seconds=40, round_trip=0.0, key_size=KEY_SIZE):
    """A page behind a link with endless buffers. Gives all packets, and when each came."""
    viewer, packets, stream, arrivals = Viewer(confirms=True), [], b"", []
    key_pts = free_at = confirmed = 0
    viewer.note_round_trip(round_trip)
    for tick in range(seconds * RATE * 4):
        now, pts = tick / RATE / 4, tick // 4
        if not tick % 4:
            if pts - key_pts >= min(RATE * viewer.key_gap(now), 250):
                key_pts = pts
            packets.append(packet_at(pts, pts - key_pts, key_size))
            viewer.offer(Parcel(packets[-1], now), now)
            assert len(viewer.queue) <= LONGEST_WAIT * RATE + 1
        while confirmed < len(arrivals) and arrivals[confirmed] + round_trip <= now:
            viewer.confirm(now)
            confirmed += 1
        while data := viewer.take(now):
            free_at = max(free_at, now) + len(data) / (share_at(now) * BYTES_A_SECOND)
            stream += data
            arrivals.append(free_at)
    came = [each.pts for each in read_packets(stream + viewer.framer.end(), strict=True)]
    return packets, dict(zip(came, arrivals, strict=True))


def assert_decodable(packets, came):
    """Nothing follows a dropped frame in its group but frames of lower layers."""
    limit = 0
    for packet in packets:
        limit = math.inf if packet.key and packet.pts in came else limit
        if packet.pts in came:
            assert packet.layer < limit
        else:
            limit = min(limit, packet.layer)


@pytest.mark.parametrize("round_trip", [0, 0.35])
def test_a_fast_link_gets_every_frame_and_asks_for_no_key_frame(round_trip):
    packets, came = watch(lambda now: 3, round_trip=round_trip)
    assert len(came) == len(packets) and sum(each.key for each in packets) == 5


@pytest.mark.parametrize(("share", "least_fps"), [(0.8, 7), (0.5, 6)])
def test_a_slow_link_gets_fewer_layers_and_stays_within_a_second(share, least_fps):
    packets, came = watch(lambda now: share)
    assert_decodable(packets, came)
    assert max(arrival - pts / RATE for pts, arrival in came.items()) < 1
    assert least_fps < len(came) / 40 < RATE * share


def test_a_link_too_slow_for_the_lowest_layer_skips_to_key_frames():
    packets, came = watch(lambda now: 0.2)
    assert_decodable(packets, came)
    assert any(each.layer == 0 and each.pts not in came for each in packets)
    assert max(arrival - pts / RATE for pts, arrival in came.items()) < 3 and max(came) > 37 * RATE
    keys = [each.pts for each in packets if each.key]
    assert min(later - pts for pts, later in pairwise(keys)) >= LAGGARD_GAP * RATE


def test_all_layers_come_back_soon_after_a_hold_up():
    packets, came = watch(lambda now: 0.02 if 5 < now < 5.05 else 3, seconds=20)
    assert_decodable(packets, came)
    missing = [each.pts / RATE for each in packets if each.pts not in came]
    assert missing and min(missing) > 5 and max(missing) < 14


def test_a_key_frame_that_takes_a_second_to_arrive_does_not_call_for_another():
    packets, came = watch(lambda now: 3, seconds=8, key_size=round(3 * BYTES_A_SECOND))
    assert came[max(came)] - max(came) / RATE < 0.1 and sum(each.key for each in packets) <= 3


def test_a_viewer_that_takes_nothing_costs_no_key_frames():
    packets, came = watch(lambda now: 3 if now < 1 else 1e-9, seconds=8)
    assert len(came) < 2 * RATE and sum(each.key for each in packets) == 1


def test_sound_is_whole_whichever_frames_are_left_out():
    track = Track("aac", Fraction(1, RATE), b"")
    framers, streams = [Framer() for _ in range(3)], [b""] * 3
    for pts in range(1, 30):
        packet = replace(packet_at(pts, (pts - 1) % 9), data=b"x")
        parcel = Parcel(packet, 0, (track,), (TrackPacket(0, pts - 1, 1, bytes([pts])),))
        for top, framer in enumerate(framers):
            streams[top] += framer.frame(parcel, packet.layer <= top)
    for stream, framer, count in zip(streams, framers, (10, 16, 29), strict=True):
        audio = Audio()
        events = list(Demuxer(BytesIO(stream + framer.end()), audio=audio))
        assert [type(each) for each in events] == [Packet] * count
        assert [each.pts for each in audio.take()] == list(range(1, 29))
