from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bitstream.errors import DamageError, FormatError
from codec import Dpcm, Range, decode, parse_chain
from codec.blocks import BlockKind
from codec.packet import StageRecord
from tests.codec.moving_pictures import assert_decodes_exactly, luma_error, pan, size_of

CODERS = ("dpcm", "dpcm:motion=true", "dpcm:motion=true:skip=false", "pcm")
QUANTIZERS = ("e16", "barnes-wall", "gain-shape", "vq", "cache-vq", "scalar")


@pytest.mark.parametrize("entropy", ["fixed", "huffman", "range"])
@pytest.mark.parametrize("quantizer", QUANTIZERS)
@settings(derandomize=True, deadline=None, max_examples=8)
@given(
    coder=st.sampled_from(CODERS),
    size=st.tuples(st.integers(1, 40), st.integers(1, 40)),
    layout=st.sampled_from(["gray", "420", "444"]),
    depth=st.sampled_from([8, 10]),
    qp=st.integers(0, 51),
)
@example("dpcm:motion=true", (1, 1), "420", 8, 0)
@example("pcm", (17, 3), "420", 10, 51)
def test_the_decoder_matches_the_encoder(quantizer, entropy, coder, size, layout, depth, qp):
    chain = parse_chain(f"{coder},{quantizer},{entropy}", qp=qp)
    packets = list(pan(*size, 3, layout, depth) | chain)
    for packet, frame in zip(packets, assert_decodes_exactly(packets, inspect=True), strict=True):
        assert sum(packet.bits.values()) == pytest.approx(8 * len(packet.data))
        assert np.sum(frame.blocks["width"] * frame.blocks["height"]) == size[0] * size[1]


@pytest.mark.parametrize("coder", ["dpcm", "pcm"])
@pytest.mark.parametrize("quantizer", QUANTIZERS)
def test_qp_steers_every_chain_alike_at_both_depths(coder, quantizer):
    fine, coarse, deep = (
        list(pan(bit_depth=depth) | parse_chain(f"{coder},{quantizer}", qp=qp))
        for qp, depth in ((22, 8), (40, 8), (22, 10))
    )
    assert size_of(fine) > size_of(coarse) and luma_error(fine) < luma_error(coarse)
    assert luma_error(deep) / 16 == pytest.approx(luma_error(fine), rel=0.25)


def test_threads_change_nothing():
    frames = pan(1024, 768, 2, "420")
    one, many = (
        list(frames | parse_chain("dpcm:motion=true,e16,fixed", qp=36, threads=threads))
        for threads in (1, 3)
    )
    assert [packet.data for packet in one] == [packet.data for packet in many]
    assert_decodes_exactly(one, threads=3)


@pytest.mark.parametrize(("low_delay", "waiting"), [(True, 2), (False, 1)])
def test_only_low_delay_never_reads_ahead(low_delay, waiting):
    frames = iter(pan())
    next(frames | Dpcm(low_delay=low_delay, threads=2) | Range())
    assert len(list(frames)) == waiting


def test_a_failing_source_loses_no_frame():
    def failing():
        yield from pan()
        raise OSError("unplugged")

    packets = failing() | Dpcm(threads=2) | Range()
    assert [next(packets).pts for _ in range(3)] == [0, 1, 2]
    with pytest.raises(OSError, match="unplugged"):
        next(packets)


def test_motion_is_found_and_pays():
    plain, moved = (list(pan(96, 64) | Dpcm(motion=motion) | Range()) for motion in (False, True))
    assert size_of(moved[1:]) < size_of(plain[1:]) / 4
    key, *_, last = assert_decodes_exactly(moved, inspect=True)
    assert set(key.blocks["kind"]) == {BlockKind.INTRA}
    assert np.median(last.blocks["motion_x"]) == 2 and np.median(last.blocks["motion_y"]) == 0
    assert last.blocks["bits"].sum() == pytest.approx(8 * len(moved[-1].data), abs=24)


def test_a_fast_pan_is_followed_in_every_band_of_the_search():
    packets = list(pan(256, 416, 2, speed=20) | Dpcm(motion=True) | Range())
    motion = assert_decodes_exactly(packets, inspect=True)[1].blocks["motion_x"].reshape(26, 16)
    assert np.median(motion, axis=1).tolist() == [20] * 26


def test_a_source_may_fill_the_same_arrays_again():
    frames, chain = pan(), Dpcm(motion=True, low_delay=True) | Range()
    planes = tuple(plane.copy() for plane in frames[0].planes)

    def refilled():
        for frame in frames:
            for plane, samples in zip(planes, frame.planes, strict=True):
                plane[:] = samples
            yield frame.with_planes(planes)

    assert [each.data for each in chain(refilled())] == [each.data for each in chain(frames)]


def test_a_still_picture_is_skipped():
    packets = list(pan(speed=0) | Dpcm() | Range())
    assert set(list(decode(packets, inspect=True))[-1].blocks["kind"]) == {BlockKind.SKIP}
    assert len(packets[-1].data) <= 3


def test_key_frames_come_by_count_and_with_a_new_format():
    frames = pan(count=4) + [replace(frame, pts=frame.pts + 4) for frame in pan(20, 20, 2)]
    packets = list(frames | Dpcm(keyint=3) | Range())
    assert [packet.key for packet in packets] == [True, False, False, True, True, False]
    assert_decodes_exactly(packets[3:])
    with pytest.raises(DamageError, match="key frame"):
        list(decode(packets[1:]))


def test_frames_before_damage_are_given():
    first, second, third = pan() | parse_chain("fixed")
    frames = decode([first, second, replace(third, data=third.data[:9])])
    assert [next(frames).pts, next(frames).pts] == [0, 1]
    with pytest.raises(DamageError, match="ends too early"):
        next(frames)


@pytest.mark.parametrize(
    ("stages", "complaint"),
    [
        ((), "no coder"),
        ((StageRecord("e16"),), "no coder"),
        ((StageRecord("os.path"),), "plug-in"),
        ((StageRecord("dpcm"), StageRecord("range")), "needs a quantiser"),
        ((StageRecord("dpcm"), StageRecord("e16", {"stages": 2.0}), StageRecord("range")), "whole"),
        (
            (StageRecord("dpcm"), StageRecord("vq", {"codebook": "a"}), StageRecord("range")),
            "later",
        ),
    ],
)
def test_false_headers_are_refused(stages, complaint):
    (packet,) = pan(count=1) | Dpcm() | Range()
    with pytest.raises(FormatError, match=complaint):
        list(decode([replace(packet, header=replace(packet.header, stages=stages))]))
