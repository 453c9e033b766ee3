"""What `look_inside` shows, against the reference decoder, which shares no code with it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bitstream import SettingError
from codec import Frame, Hybrid, Lossless, VideoFormat, decode, look_inside, parse_chain
from codec.decoding import labelled
from codec.hybrid.format.residual.e16 import DENSE
from codec.packet import Packet
from pipelines import read_packets
from tests.codec.hybrid.material import clip, footage
from tests.conformance.digest import STREAMS
from tests.reference import decoder as reference

FORMAT = VideoFormat(75, 70, "420", 10)


@pytest.fixture(scope="module")
def packets():
    return list(footage(FORMAT, 7, noise=4) | Hybrid(preset="best", qp=18, keyint=5))


def test_frames_are_those_of_decode_with_their_numbers_and_types(packets):
    found, by_pts = list(look_inside(packets)), {packet.pts: packet for packet in packets}
    assert [each.number for each in found] == list(range(7))
    for insides, frame in zip(found, decode(packets), strict=True):
        packet = by_pts[frame.pts]
        assert insides.packet is packet
        assert (insides.frame_type, insides.qp) == (packet.frame_type, packet.qp)
        for plane, shown, filtered in zip(
            frame.planes, insides.frame.planes, insides.filtered, strict=True
        ):
            assert_array_equal(shown, plane)
            assert_array_equal(np.floor(filtered + 0.5).clip(0, FORMAT.peak), plane)
    assert [each.frame.pts for each in look_inside(packets, coding_order=True)] == list(by_pts)


def test_blocks_and_levels_are_those_of_the_reference_decoder(packets):
    attachment = packets[0].header.stages[0].attachment
    expected = list(
        reference.frames_of([packet.data for packet in packets[:5]], FORMAT, attachment)
    )
    for insides in look_inside(packets[:5]):
        (frame,) = (each for each in expected if each.order == insides.number)
        levels = [np.zeros_like(plane) for plane in insides.levels]
        for block, wanted in zip(insides.blocks, frame.blocks, strict=True):
            assert (block["x"], block["y"], block["qp"]) == (
                wanted.area.x,
                wanted.area.y,
                wanted.qp,
            )
            assert block["kind"] == wanted.kind
            luma = [unit.area for unit in wanted.units if unit.plane == 0]
            assert (block["units"], *block["unit_size"]) == (len(luma), luma[0].w, luma[0].h)
            for unit in (each for each in wanted.units if each.coded):
                levels[unit.plane][unit.area.samples] = unit.levels
        for found, wanted in zip(insides.levels, levels, strict=True):
            assert_array_equal(found, wanted)


def test_the_residual_lies_only_where_one_was_sent(packets):
    for insides in look_inside(packets):
        has_residual = insides.blocks["has_residual"][insides.block_numbers, 0]
        assert not insides.residual[0][~has_residual].any()
        assert insides.frame_type != "I" or insides.residual[0][has_residual].any()
        assert list(insides.after) == ["deblocking", "learned_filter", "wiener"]


def gain_class(group):
    if not group.any():
        return "zero"
    if (group % 2 == 0).all() and np.count_nonzero(group[1:]) < DENSE:
        return "sparse"
    if group.sum() % 4 or len(set(group % 2)) > 1:
        return "no point of E16"
    return "half" if group[0] % 2 else "whole"


def classes_in_a_key_frame(quantizer):
    """Those that are shown, and those that the levels have."""
    frames = clip("realshort.mp4", (64, 64), 1)
    (insides,) = look_inside(frames | Hybrid(qp=16, quantizer=quantizer))
    groups = insides.levels[0].reshape(16, 4, 16, 4).swapaxes(1, 2).reshape(-1, 16)
    return insides.classes[0].ravel().tolist(), list(map(gain_class, groups))


def test_every_group_is_a_point_of_e16_and_every_class_is_used():
    shown, found = classes_in_a_key_frame("e16")
    assert shown == found and set(found) == {"zero", "sparse", "whole", "half"}


def test_the_scalar_quantizer_is_not_bound_to_the_lattice():
    shown, found = classes_in_a_key_frame("scalar")
    assert "no point of E16" in found and "half" not in found
    assert set(shown) == {"zero", "sparse"}


def test_motion_is_the_pan_whichever_frames_it_points_into():
    scene = clip("realshort.mp4")[0].planes[0]
    frames = [Frame.from_array(scene[n : n + 96, 3 * n : 3 * n + 128], n) for n in range(11)]
    found = list(look_inside(frames | Hybrid(qp=20, keyint=6)))
    assert {each.frame_type for each in found} == set("IPB")
    for insides in found:
        references = insides.blocks["references"]
        assert set(references[references >= 0] // 6) <= {insides.number // 6}
        if insides.frame_type == "I":
            assert np.isnan(insides.motion).all()
        else:
            assert_allclose(np.nanmedian(insides.motion, (0, 1)), (3, 1), atol=0.1)


def test_copies_paint_and_repeats_are_shown():
    found = list(look_inside(read_packets(STREAMS / "hybrid-2-screen-yuv420p.lqv")))
    key = found[0]
    copies = key.blocks[(key.blocks["kind"] == "copy")]
    assert len(copies) and key.blocks["is_painted"].any()
    for block in copies:
        (dx, dy), (x, y, w, h) = (
            block["vectors"][0].astype(int),
            block[["x", "y", "width", "height"]],
        )
        copied = key.unfiltered[0][y + dy : y + dy + h, x + dx : x + dx + w]
        assert_array_equal(key.prediction[0][y : y + h, x : x + w], copied)
    repeats = [each for each in found if len(each.blocks) == 1 and not each.blocks["bits"][0]]
    assert repeats
    for insides in repeats:
        shown_again = found[insides.blocks["references"][0, 0]]
        assert_array_equal(insides.prediction[0], shown_again.filtered[0])


def test_the_trace_accounts_for_every_bit_of_a_frame(packets):
    for packet, insides in zip(packets, look_inside(packets, coding_order=True), strict=True):
        elements = list(insides.elements())
        assert sum(each.bits for each in elements) == pytest.approx(8 * len(packet.data), abs=10)
        signs = sum(each.name == "SIGN" for each in elements)
        unsent = sum((classes == "half").sum() for classes in insides.classes)
        assert signs == sum(map(np.count_nonzero, insides.levels)) - unsent


def test_the_lossless_coder_says_that_it_has_no_insides():
    with pytest.raises(SettingError, match="only the hybrid and the open chain"):
        list(look_inside(footage(FORMAT, 1) | Lossless()))


@pytest.mark.parametrize("wrong", ["clip.lqv", list(footage(FORMAT, 1))], ids=["path", "frames"])
def test_what_is_no_packet_is_refused(wrong):
    with pytest.raises(SettingError, match="takes packets, not"):
        list(look_inside(wrong))


def test_the_manual_has_every_attribute_and_field_and_no_other(packets, request):
    manual = (request.config.rootpath / "docs/inside.md").read_text("utf-8")
    first_cells = "".join(re.findall(r"^\|[^|]*", manual, re.M))
    hybrid, open_chain = (
        next(look_inside(each)) for each in (packets, footage(FORMAT, 1) | parse_chain("e16"))
    )
    names = {name for name in dir(hybrid) + dir(open_chain) if not name.startswith("_")}
    names -= {"before_own_filter", "difference_from", "logged_blocks", "move_numbers"}
    names -= {"trace", "trace_lines"}
    assert set(re.findall(r"`(\w+)", first_cells)) == names | set(hybrid.blocks.dtype.names)


@pytest.mark.parametrize("options", [{}, {"preset": "realtime"}, {"keyint": 3}])
def test_stored_packets_are_labelled_as_their_encoder_labelled_them(options):
    packets = list(footage(FORMAT, 8) | Hybrid(**options))
    stored = labelled(Packet(each.data, each.pts, each.key, each.header) for each in packets)
    assert [(p.frame_type, p.qp) for p in stored] == [(p.frame_type, p.qp) for p in packets]
