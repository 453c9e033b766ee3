from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from codec import Frame, Hybrid, VideoFormat, decode
from codec.blocks import BlockKind
from codec.hybrid.presets import PRESETS
from pipelines import open_lqv, read_lqv, write_lqv
from tests.codec.hybrid.material import (
    assert_decodes_to_its_reconstruction,
    clip,
    psnr_of,
    size_of,
)
from tests.codec.hybrid.screens import desktop, frames_of, page, scenery, scrolling
from tests.codec.hybrid.test_capping import BOTH_MODES, bits_in_file, fullest_second
from tests.codec.hybrid.test_coder import FORMATS, STAGES, stage_for
from tests.pipelines.samples import contents

FORMAT = VideoFormat(139, 77)
SMALL = VideoFormat(83, 53)
REPEAT_BYTES = 4
"""The most that an unchanged frame may cost."""


@cache
def recording(format=FORMAT, count=5):
    return frames_of(desktop(format.width, format.height, count), format)


def still(picture, count):
    (frame,) = frames_of([picture], SMALL)
    return [replace(frame, pts=pts) for pts in range(count)]


def in_display_order(packets):
    return sorted(packets, key=lambda packet: packet.pts)


def is_screen(packet):
    """Or a repeat: the first bit, at a chance of 1 in 32, is 1."""
    return packet.data[2:3] < b"\x08"


def assert_exact_as_screens(packets):
    assert all(map(is_screen, packets))
    assert_decodes_to_its_reconstruction(packets, 2)


@pytest.mark.parametrize(("preset", "tune"), list(product(PRESETS, ("visual", "psnr"))))
def test_a_screen_is_exact_and_far_smaller_at_no_less_quality(preset, tune):
    frames, stage = recording()[:3], Hybrid(preset=preset, tune=tune)
    packets, plain = list(frames | stage), list(frames | replace(stage, screen=False))
    assert_exact_as_screens(packets)
    assert size_of(packets) < 0.7 * size_of(plain)
    assert psnr_of(packets) > psnr_of(plain)


@pytest.mark.parametrize("layout", ["gray", "420", "422", "444"])
@pytest.mark.parametrize("bit_depth", [8, 10])
def test_a_screen_is_exact_and_faithful_in_every_format(layout, bit_depth):
    packets = list(recording(VideoFormat(83, 53, layout, bit_depth)) | Hybrid(qp=16))
    assert_exact_as_screens(packets)
    assert psnr_of(packets) > 44


@pytest.mark.parametrize("size", [(1, 1), (2, 9), (9, 2), (17, 9), (31, 7), (65, 17), (29, 65)])
def test_a_tiny_screen_is_exact(size):
    assert_decodes_to_its_reconstruction(list(recording(VideoFormat(*size)) | Hybrid()), 2)


@settings(derandomize=True, deadline=None, max_examples=6)
@given(STAGES, FORMATS, st.lists(st.integers(0, 7), min_size=2, max_size=7))
def test_screens_among_footage_are_exact_for_every_setting(options, format, picks):
    size = format.width, format.height
    pictures = desktop(*size, 6) + [scenery(*size, time) for time in range(2)]
    frames = frames_of([pictures[pick] for pick in picks], format)
    assert_decodes_to_its_reconstruction(list(frames | stage_for(options, format)), 2)


def test_each_key_frame_of_a_screen_stands_alone():
    packets = list(recording() | Hybrid(keyint=1, preset="fast"))
    assert all(packet.key for packet in packets)
    for packet in packets:
        assert_exact_as_screens([packet])


@pytest.mark.parametrize("preset", PRESETS)
def test_the_bytes_do_not_depend_on_the_threads(preset):
    frames = recording(VideoFormat(200, 136), 3)
    one, five = (list(frames | Hybrid(preset=preset, threads=n)) for n in (1, 5))
    assert [packet.data for packet in one] == [packet.data for packet in five]
    assert_exact_as_screens(five)


@BOTH_MODES
def test_a_screen_keeps_to_a_bitrate(low_delay):
    frames = recording(SMALL, 60)
    packets = list(frames | Hybrid(preset="fast", low_delay=low_delay, bitrate=30_000))
    assert_exact_as_screens(packets)
    assert bits_in_file(packets).sum() / 2 == pytest.approx(30_000, rel=0.03)


@BOTH_MODES
def test_a_screen_keeps_under_a_cap(low_delay):
    frames, stage = recording(SMALL, 20), Hybrid(preset="fast", low_delay=low_delay, keyint=18)
    cap = int(fullest_second(list(frames | stage)) / 2)
    packets = list(frames | replace(stage, max_bitrate=cap))
    assert_exact_as_screens(packets)
    assert 0.6 * cap < fullest_second(packets) <= cap


def pillarboxed(frame):
    """With 24 columns of black at either side."""
    bars = zip(frame.planes, (24, 12, 12), (16, 128, 128), strict=True)
    planes = (np.pad(plane, ((0, 0), (n, n)), constant_values=black) for plane, n, black in bars)
    return Frame(tuple(planes), replace(frame.format, width=frame.format.width + 48), frame.pts)


@pytest.mark.parametrize("name", ["realshort.mp4", "city.mkv", "cockatoo.mkv"])
@pytest.mark.parametrize("has_bars", [False, True])
def test_footage_is_no_screen_and_pays_a_byte_a_frame_at_most(name, has_bars):
    frames = [pillarboxed(frame) if has_bars else frame for frame in clip(name, (480, 270), 3)]
    packets = list(frames | Hybrid(preset="fast"))
    plain = list(frames | Hybrid(preset="fast", screen=False, fading=False))
    assert not any(map(is_screen, packets))
    assert size_of(packets) <= size_of(plain) + len(frames)
    assert psnr_of(packets) == pytest.approx(psnr_of(plain), abs=0.01)


@BOTH_MODES
@pytest.mark.parametrize("draw", [page, scenery])
def test_an_unchanged_frame_costs_next_to_nothing_however_long_it_stays(low_delay, draw):
    frames = still(draw(SMALL.width, SMALL.height), 280)
    key, *others = packets = list(frames | Hybrid(preset="fast", low_delay=low_delay, keyint=999))
    assert max(len(packet.data) for packet in others) <= REPEAT_BYTES
    for frame in decode(packets):
        assert_array_equal(frame.planes[0], key.reconstruction.planes[0])


@pytest.mark.parametrize("plane", range(3))
def test_a_change_of_one_sample_is_no_repeat(plane):
    first, second = still(page(SMALL.width, SMALL.height), 2)
    planes = [each.copy() for each in second.planes]
    planes[plane][13, 13] ^= 128
    *_, last = decode([first, replace(second, planes=tuple(planes))] | Hybrid(qp=10))
    assert abs(int(last.planes[plane][13, 13]) - int(planes[plane][13, 13])) < 16


@BOTH_MODES
@pytest.mark.parametrize("limit", [{"bitrate": 8000}, {"max_bitrate": 7000}], ids=str)
def test_a_still_screen_gets_better_as_the_rate_allows(low_delay, limit):
    frames = still(page(SMALL.width, SMALL.height), 130)
    packets = list(iter(frames) | Hybrid(preset="fast", low_delay=low_delay, qp=16, **limit))
    assert_exact_as_screens(packets)
    first, *_, last = in_display_order(packets)
    assert psnr_of([last]) > psnr_of([first]) + 3


@BOTH_MODES
@pytest.mark.parametrize(("layout", "steps"), [("444", (3, 4, 1, 7)), ("420", (2, 6, 4, 8))])
def test_scrolling_costs_little(low_delay, layout, steps):
    frames = frames_of(scrolling(200, 136, steps), VideoFormat(200, 136, layout))
    key, *others = frames | Hybrid(preset="fast", low_delay=low_delay)
    assert size_of(others) / len(others) < len(key.data) / 20
    assert psnr_of(others) > psnr_of([key]) - 3


def test_a_live_source_may_fill_one_buffer_again_and_again():
    def refilled():
        planes = tuple(np.empty_like(plane) for plane in recording()[0].planes)
        for frame in recording():
            for plane, samples in zip(planes, frame.planes, strict=True):
                plane[:] = samples
            yield Frame(planes, FORMAT, frame.pts)

    live, stored = (source | Hybrid(preset="realtime") for source in (refilled(), recording()))
    assert [packet.data for packet in live] == [packet.data for packet in stored]


@BOTH_MODES
def test_any_frame_of_a_file_with_repeats_can_be_sought(low_delay, tmp_path):
    pictures = desktop(SMALL.width, SMALL.height, 3)
    frames = frames_of([pictures[number // 5] for number in range(15)], SMALL)
    packets = list(frames | Hybrid(preset="fast", low_delay=low_delay, keyint=7))
    assert sum(len(packet.data) <= REPEAT_BYTES for packet in packets) >= 6
    write_lqv(packets, path := tmp_path / "a.lqv")
    wanted = contents(packet.reconstruction for packet in in_display_order(packets))
    with open_lqv(path) as video:
        for number in (13, 2, 8, 6, 14, 7, 4, 11):
            assert contents([video[number]]) == [wanted[number]]
            assert contents(read_lqv(path, start=frames[number].time)) == wanted[number:]


def test_inspection_tiles_every_frame_and_takes_no_copy_for_motion():
    pictures = scrolling(FORMAT.width, FORMAT.height, (4, 0))
    packets = frames_of(pictures, FORMAT) | Hybrid(low_delay=True)
    key, scrolled, repeat = (frame.blocks for frame in decode(packets, inspect=True))
    for blocks, kind in (key, BlockKind.INTRA), (repeat, BlockKind.SKIP):
        assert (blocks["width"] * blocks["height"]).sum() == FORMAT.width * FORMAT.height
        assert {*blocks["kind"]} == {kind}
        assert {*blocks["motion_x"], *blocks["motion_y"]} == {0}
    assert np.median(np.repeat(scrolled["motion_y"], scrolled["width"] * scrolled["height"])) == 4
