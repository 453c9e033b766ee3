import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from PIL import Image

from bitstream.chunks import pack_chunk
from codec import Colour, Frame, Hybrid, VideoFormat
from tests.codec.hybrid.material import footage
from tests.conformance.digest import STREAMS
from tests.pipelines.samples import lqv_bytes
from tests.pipelines.web.clips import SMALL, assert_shows, coded, flipped, frame_chunks, native


def test_it_plays_seeks_and_steps_to_the_native_pixels(shared):
    player, frames = shared(coded()), native(coded())
    assert_shows(player, frames[0])
    assert player.get("duration") == pytest.approx(0.8)
    player.part("start").click()
    player.until("video.ended && video.paused")
    assert_shows(player.seek(0.8), frames[-1])
    for number in (13, 2, 23, 8):
        assert_shows(player.seek(frames[number].time), frames[number])
    for key, number in ((",", 7), (",", 6), (".", 7), (".", 8), (".", 9)):
        player.page.keyboard.press(key)
        assert_shows(player.settle(), frames[number])


def test_every_sampling_and_colour_is_shown_as_lqv_converts_it(shared):
    formats = [
        VideoFormat(37, 21, "gray", 10),
        VideoFormat(37, 21, "420", 10, colour=Colour(matrix=9, chroma_siting=2)),
        VideoFormat(48, 32, colour=Colour(full_range=True, chroma_siting=1)),
        VideoFormat(48, 32, colour=Colour(matrix=1, chroma_siting=5)),
        VideoFormat(37, 21, "422", 10, colour=Colour(full_range=True, matrix=1)),
        VideoFormat(20, 30, "444", colour=Colour(full_range=True, matrix=0)),
        VideoFormat(20, 30, "444", colour=Colour(matrix=8)),
    ]
    frames = [replace(*footage(format, 1), pts=pts) for pts, format in enumerate(formats)]
    data = lqv_bytes(packet for frame in frames for packet in [frame] | Hybrid())
    player = shared(data)
    for frame in native(data):
        assert_shows(player.seek(frame.time), frame)
    for name in ("hybrid-1x1", "hybrid-pyramid-32", "hybrid-2-only-grain"):
        data = (STREAMS / f"{name}.lqv").read_bytes()
        assert_shows(player.open(data).seek(1000), native(data)[-1])


def test_hdr_is_mapped_to_the_screen(shared):
    """Black, 18% grey, paper white and the peak, at their levels in BT.2408."""
    player = shared(None)
    for transfer, signals in ((16, [0, 0.38, 0.58, 1]), (18, [0, 0.38, 0.75, 1])):
        format = VideoFormat(64, 8, "gray", 10, colour=Colour(True, 9, 9, transfer))
        plane = np.tile(np.uint16(np.repeat(signals, 16) * 1023), (8, 1))
        pixels = player.open(lqv_bytes([Frame((plane,), format, 0)] | Hybrid(qp=0))).pixels()
        black, grey, white, peak = pixels[4, 8::16, 1]
        assert black == 0 and 90 < grey < 120 and 210 < white < 240 < peak


def test_the_picture_is_turned_mirrored_and_stretched(shared):
    player = shared(None, width=240, height=240)
    for rotation, mirrored in ((0, False), (90, False), (90, True), (180, True), (270, False)):
        format = VideoFormat(
            32, 32, "gray", pixel_aspect=Fraction(2), rotation=rotation, mirrored=mirrored
        )
        plane = np.uint8([[60, 110], [160, 210]]).repeat(16, 0).repeat(16, 1)
        data = lqv_bytes([Frame((plane,), format, 0)] | Hybrid(qp=0))
        box = player.open(data).part("picture").bounding_box()
        size = (120, 240) if rotation % 180 else (240, 120)
        assert (round(box["width"]), round(box["height"])) == size
        player.page.locator("#start, #controls, #heading").evaluate_all(
            "all => all.map(p => p.remove())"
        )
        shot = Image.open(io.BytesIO(player.page.screenshot(clip=box)))
        seen = np.asarray(shot.convert("RGB").resize((2, 2), Image.Resampling.NEAREST))
        np.testing.assert_allclose(seen, native(data)[0].to_rgb()[8::16, 8::16], atol=5)


def test_frames_keep_their_own_times(shared):
    format = replace(SMALL, frame_rate=Fraction(30000, 1001), time_base=Fraction(1, 90000))
    times = [-4000, 10, 3013, 3500, 200_000, 203_003, 206_000]
    frames = [replace(f, pts=t) for f, t in zip(footage(format, 7), times, strict=True)]
    frames[-1] = replace(frames[-1], duration=Fraction(2))
    data = lqv_bytes(frames | Hybrid())
    player, frames = shared(data), native(data)
    assert abs(player.get("duration") - (210_000 / 90000 + 2)) < 1e-6
    for time in times[1:]:
        assert abs(player.run("video.step(1)").get("currentTime") - (time + 4000) / 90000) < 1e-6
    assert_shows(player.seek(2.2), frames[3])


def test_damage_is_concealed_and_named(shared):
    whole, player = coded(), shared(None)
    chunks = frame_chunks(whole)
    bad, second_sync = chunks[11], chunks[7].offset + chunks[7].size
    undecodable = pack_chunk(bad.tag, b"\0", 3)
    cases = [
        (flipped(whole, bad.offset + 3), f"Damage at byte {bad.offset}: 5 frames lost"),
        (flipped(whole, bad.offset + 1), f"Damage at byte {bad.offset}: 5 frames lost"),
        (flipped(whole, second_sync + 8), f"Damage at byte {second_sync}: 8 frames lost"),
        (whole[: bad.offset] + undecodable + whole[bad.offset + bad.size :], "cannot be decoded"),
        (
            whole[: chunks[20].offset + 2],
            f"cut, or damaged to its end, at byte {chunks[20].offset}",
        ),
    ]
    for data, message in cases:
        player.open(data)
        for frame in native(data)[9::3]:
            assert_shows(player.seek(frame.time), frame)
        player.part("notices").get_by_text(message).wait_for()
    assert_shows(player.open(flipped(whole, 9)), native(whole)[8])
    assert "frames before 8 are lost" in player.part("notices").inner_text()


def test_a_slow_decoder_holds_up_the_clock_and_not_the_page(shared):
    slow = """
        const post = Worker.prototype.postMessage;
        Worker.prototype.postMessage = function (message) {
            const isSlow = message.job === "decode";
            this.queue = Promise.resolve(this.queue)
                .then(() => isSlow && new Promise((resolve) => setTimeout(resolve, 150)))
                .then(() => post.call(this, message));
        };"""
    data = lqv_bytes(footage(SMALL, 30) | Hybrid(low_delay=True))
    player = shared(data, slow)
    player.page.keyboard.press("k")
    player.until("video.ended && video.paused")
    assert "cannot keep up" in player.part("notices").inner_text()
    assert_shows(player.seek(1), native(data)[-1])
