import threading
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitstream import DamageError, FormatError, SettingError
from codec import Frame, Hybrid, VideoFormat, decode
from codec.hybrid.encoder.frames import FrameEncoder
from codec.hybrid.encoder.planning.pyramids import UNREFERENCED_QP_OFFSET
from codec.hybrid.presets import PRESETS
from codec.hybrid.tools import (
    ALL_TOOLS,
    LATTICE,
    OWN_FILTER,
    TEMPORAL_LAYERS,
    TOOLS,
    Tool,
    tools_after,
    tools_from_bytes,
    tools_to_bytes,
)
from codec.options import option_types, options_of
from codec.stream import Recorded
from tests.codec.hybrid.material import (
    assert_decodes_to_its_reconstruction,
    clip,
    footage,
    psnr_of,
    size_of,
)
from tests.codec.hybrid.screens import desktop, fade, frames_of, scenery


def values_of(name, option):
    if option_types(Hybrid)[name] is bool:
        return st.booleans()
    if option.choices:
        return st.sampled_from(option.choices)
    if option_types(Hybrid)[name] is float:
        return st.floats(*option.within)
    low, high = map(int, option.within)
    return st.integers(low, min(high, {"keyint": 6, "binary_depth": 3}.get(name, high)))


OPTIONS = {name: values_of(name, each) for name, each in options_of(Hybrid).items()}
AHEAD = {name: OPTIONS.pop(name) for name in ("pyramid", "lookahead", "denoising")}
REQUIRED = {"qp": OPTIONS.pop("qp"), "low_delay": OPTIONS.pop("low_delay")}
STAGES = st.one_of(
    st.fixed_dictionaries(REQUIRED, optional=OPTIONS),
    st.fixed_dictionaries(REQUIRED | {"low_delay": st.just(False)}, optional=OPTIONS | AHEAD),
)
SIDES = st.one_of(st.integers(1, 20), st.integers(56, 140))
LAYOUTS = st.sampled_from(["gray", "420", "422", "444"])
FORMATS = st.builds(VideoFormat, SIDES, SIDES, LAYOUTS, st.sampled_from([8, 10]))
NOT_IN_FORMAT_1 = (*(name for name in tools_after(1) if name in OPTIONS), "deblocking_offset")


def stage_for(options, format):
    """Without the options that rule each other out."""
    if "bitrate" in options:
        options.pop("max_bitrate", None)
    if options.get("temporal_layers"):
        options = {name: options[name] for name in options.keys() - AHEAD} | {"low_delay": True}
    lacking = (*tools_after(options.get("format", 1)), "deblocking_offset")
    is_too_new = options.get("quantizer") in lacking or any(map(options.get, lacking))
    if format.layout == "422" or is_too_new:
        options.pop("format", None)
    return Hybrid(**options)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(STAGES, FORMATS, st.integers(1, 7), st.sampled_from([0, 0, 6, 400]), st.integers(1, 3))
def test_the_decoder_matches_the_encoder_for_every_setting(options, format, count, noise, threads):
    packets = list(footage(format, count, noise) | stage_for(options, format))
    assert len(packets) == count
    assert_decodes_to_its_reconstruction(packets, threads)


@pytest.mark.parametrize("layout", ["gray", "420", "422", "444"])
def test_the_decoder_matches_the_encoder_with_every_tool_on(layout):
    tools = dict.fromkeys(TOOLS.keys() & OPTIONS.keys() - {"temporal_layers"}, True)
    stage = Hybrid(preset="best", **tools)
    packets = list(footage(VideoFormat(131, 139, layout, 10), 5, noise=6) | stage)
    used = tools_from_bytes(packets[0].header.stages[0].attachment)
    assert used == ALL_TOOLS - LATTICE - OWN_FILTER - TEMPORAL_LAYERS
    assert_decodes_to_its_reconstruction(packets, 3)


@pytest.mark.parametrize("preset", PRESETS)
def test_the_bytes_do_not_depend_on_the_threads(preset):
    frames = clip("realshort.mp4")[: 4 if preset == "best" else 19]
    one, five = (list(frames | Hybrid(preset=preset, threads=n)) for n in (1, 5))
    assert [packet.data for packet in one] == [packet.data for packet in five]
    assert_decodes_to_its_reconstruction(five, 4)


def falling_camera(count=9, speed=112):
    """Its vectors point further down than an overlapping frame waits for in advance."""
    random, format = np.random.default_rng(0), VideoFormat(512, 640, "gray")
    coarse = random.integers(0, 200, (80 + count * speed // 8, 64)).repeat(8, 0).repeat(8, 1)
    scene = coarse + random.integers(0, 40, coarse.shape)
    return [Frame((scene[speed * n :][:640].astype(np.uint8),), format, n) for n in range(count)]


@pytest.mark.parametrize("options", [{"preset": "realtime"}, {"preset": "fast", "pyramid": 8}])
def test_frames_that_overlap_come_out_as_they_do_in_turn(options):
    frames, stage = falling_camera(), Hybrid(wiener=False, scene_cuts=False, **options)
    in_turn = list(frames | replace(stage, threads=1))
    assert len(in_turn[-1].data) < len(in_turn[0].data) / 3, "the motion is found"
    for threads in (2, 3, 8):
        packets = list(Recorded(frames) | replace(stage, threads=threads))
        assert [packet.data for packet in packets] == [packet.data for packet in in_turn]
    assert_decodes_to_its_reconstruction(packets, 8)


@pytest.mark.parametrize("preset", ["realtime", "fast"])
def test_an_encoder_that_is_left_with_frames_under_way_ends_its_threads(preset):
    before = threading.active_count()
    packets = Hybrid(preset=preset, scene_cuts=False, threads=4)(Recorded(falling_camera()))
    assert len(list(islice(packets, 4))) == 4
    assert threading.active_count() > before
    packets.close()
    assert threading.active_count() <= before


@pytest.mark.parametrize("layout", ["gray", "420", "444"])
@pytest.mark.parametrize("bit_depth", [8, 10])
def test_qp_trades_size_for_quality_in_every_format(layout, bit_depth):
    frames = list(footage(VideoFormat(75, 50, layout, bit_depth), 5, noise=2))
    qps = np.array([0, 14, 28, 42])
    # With frame tuning, chroma this busy would get coarser steps than luma's coarsest.
    runs = [list(frames | Hybrid(qp=qp, tune="psnr", frame_tuning=False)) for qp in qps]
    sizes, psnrs = [size_of(run) for run in runs], [psnr_of(run) for run in runs]
    assert sizes == sorted(set(sizes), reverse=True)
    assert psnrs == sorted(set(psnrs), reverse=True)
    coarsest_steps = 2 ** ((qps + UNREFERENCED_QP_OFFSET - 4) / 6)
    assert (psnrs > 10 * np.log10(255**2 * 12 / coarsest_steps**2) - 1).all()


def test_the_search_survives_the_largest_residuals():
    format = VideoFormat(64, 64, "gray", 10)
    stripes = np.tile([0, 1023], (64, 32))
    pictures = [0 * stripes, 0 * stripes + 1023, stripes, 1023 - stripes, stripes.T]
    frames = [Frame((p.astype(np.uint16),), format, pts) for pts, p in enumerate(pictures)]
    packets = list(frames | Hybrid(qp=0, preset="best", low_delay=True, scene_cuts=False))
    assert psnr_of(packets) > 50
    assert_decodes_to_its_reconstruction(packets, 1)


def test_low_delay_holds_no_frame_back():
    asked = []

    def source():
        for frame in footage(VideoFormat(48, 32), 6):
            asked.append(frame.pts)
            yield frame

    for frame in decode(source() | Hybrid(low_delay=True, threads=3), threads=1):
        assert frame.pts == asked[-1]
    assert len(asked) == 6


def test_a_pyramid_is_given_whole_before_more_frames_are_asked_for():
    asked, stage = [], Hybrid(preset="fast", pyramid=8, lookahead=0, threads=4)
    frames = (asked.append(frame) or frame for frame in footage(VideoFormat(48, 32), 17))
    assert [len(asked) for _ in stage(frames)] == [1] + [9] * 8 + [17] * 8


@pytest.mark.parametrize("low_delay", [False, True])
def test_key_frames_come_at_keyint_and_nothing_crosses_them(low_delay):
    packets = list(footage(VideoFormat(48, 32), 12) | Hybrid(keyint=5, low_delay=low_delay))
    assert [packet.pts for packet in packets if packet.key] == [0, 5, 10]
    assert sorted(packet.pts for packet in packets[5:10]) == [5, 6, 7, 8, 9]
    assert_decodes_to_its_reconstruction(packets[5:], 2)


@pytest.mark.parametrize(("scene_cuts", "keys"), [(True, [0, 31]), (False, [0])])
def test_a_scene_cut_gets_a_key_frame(scene_cuts, keys):
    packets = clip("city.mkv", (240, 136)) | Hybrid(preset="fast", scene_cuts=scene_cuts)
    assert [number for number, packet in enumerate(packets) if packet.key] == keys


def test_fast_motion_is_no_scene_cut():
    packets = clip("cockatoo.mkv", (160, 90)) | Hybrid(preset="realtime")
    assert sum(packet.key for packet in packets) == 1


def test_a_change_of_format_starts_a_new_stream():
    later = [replace(frame, pts=frame.pts + 3) for frame in footage(VideoFormat(20, 70, "444"), 3)]
    packets = list([*footage(VideoFormat(48, 32), 3), *later] | Hybrid())
    assert [packet.header.format.width for packet in packets if packet.key] == [48, 20]
    assert_decodes_to_its_reconstruction(packets, 2)


def ten_seconds():
    scenes = clip("cockatoo.mkv", (192, 108)) + clip("city.mkv", (192, 108))
    format = VideoFormat(192, 108)
    return [Frame(frame.planes, format, pts) for pts, frame in enumerate((2 * scenes)[:300])]


@pytest.mark.parametrize("options", [{"preset": "fast"}, {"preset": "realtime"}])
@pytest.mark.parametrize("bitrate", [60_000, 300_000])
def test_the_bitrate_is_met(options, bitrate):
    packets = list(ten_seconds() | Hybrid(bitrate=bitrate, **options))
    bits = np.array([8 * (len(packet.data) + 5) for packet in packets])
    assert bits.sum() / 10 == pytest.approx(bitrate, rel=0.05)
    if options["preset"] == "realtime":
        assert np.convolve(bits[30:], np.ones(30), "valid").max() <= 1.5 * bitrate


def test_the_bits_that_were_counted_by_kind_make_up_the_packet(monkeypatch):
    counted = []
    monkeypatch.setattr(FrameEncoder, "_finish", spy(FrameEncoder._finish, counted))
    packets = list(clip("realshort.mp4")[:3] | Hybrid(qp=22))
    for packet, encoded in zip(packets, counted, strict=True):
        # The code ends on a whole byte, and drops a last one that is zero.
        assert sum(encoded.bits.values()) == pytest.approx(8 * (len(packet.data) - 2), abs=16)
        assert sum(packet.bits.values()) == 8 * len(packet.data)
        assert packet.bits["residual"] > packet.bits["modes"] > 0
        assert (packet.bits["motion"] > 0) == (not packet.key)


def spy(function, results):
    return lambda *arguments: results.append(function(*arguments)) or results[-1]


def test_inspection_tiles_the_frame_and_finds_the_motion():
    picture = clip("realshort.mp4")[0].planes[0]
    format = VideoFormat(101, 75, "gray")
    frames = [Frame((picture[50:125, 3 * i + 50 : 3 * i + 151],), format, i) for i in range(2)]
    blocks = list(decode(frames | Hybrid(), inspect=True))[1].blocks
    areas = blocks["width"] * blocks["height"]
    assert areas.sum() == 101 * 75
    assert np.median(np.repeat(blocks["motion_x"], areas)) == 3


@pytest.mark.parametrize("threads", [1, 3])
def test_the_frames_before_a_senseless_packet_are_given(threads):
    packets = list(footage(VideoFormat(48, 32), 9) | Hybrid())
    packets[4] = replace(packets[4], data=b"\0")
    shown = []
    with pytest.raises(DamageError, match="too short"):
        shown.extend(frame.pts for frame in decode(packets, threads))
    assert shown == sorted(packet.pts for packet in packets[:4])


def test_a_later_tool_is_refused_by_name():
    (packet,) = footage(VideoFormat(8, 8), 1) | Hybrid()
    record = replace(packet.header.stages[0], attachment=tools_to_bytes(ALL_TOOLS + 1))
    with pytest.raises(FormatError, match="later version"):
        list(decode([replace(packet, header=replace(packet.header, stages=(record,)))]))


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("tune", ["visual", "psnr"])
def test_format_1_has_only_its_own_tools(preset, tune):
    packets = list(footage(VideoFormat(75, 50), 3) | Hybrid(format=1, preset=preset, tune=tune))
    assert 0 < tools_from_bytes(packets[0].header.stages[0].attachment) < 1 << 10
    assert_decodes_to_its_reconstruction(packets, 1)


def test_format_1_codes_screens_repeats_and_fades_with_its_own_tools():
    pictures = desktop(75, 50, 4) + fade([scenery(75, 50)] * 3, (16, 14, 12))
    packets = list(frames_of(pictures, VideoFormat(75, 50)) | Hybrid(format=1))
    assert tools_from_bytes(packets[0].header.stages[0].attachment) < 1 << 10
    assert_decodes_to_its_reconstruction(packets, 1)


@pytest.mark.parametrize("name", NOT_IN_FORMAT_1)
def test_format_1_refuses_a_later_tool(name):
    with pytest.raises(SettingError, match=f"format 1 has no {name}"):
        Hybrid(format=1, **{name: True if name in TOOLS else 2})


def test_format_1_refuses_422():
    with pytest.raises(SettingError, match="this coder cannot take"):
        list(footage(VideoFormat(16, 16, "422"), 1) | Hybrid(format=1))


@pytest.mark.parametrize("name", AHEAD)
def test_low_delay_refuses_what_needs_later_frames(name):
    with pytest.raises(SettingError, match=f"{name} needs later frames"):
        Hybrid(preset="realtime", **{name: 2})


def test_only_frames_are_taken():
    with pytest.raises(SettingError, match="takes frames, not ndarray"):
        list([np.zeros((8, 8))] | Hybrid())


@pytest.mark.parametrize(("format", "flags"), [(1, 0x3FF), (2, 0x7FFFF)])
def test_a_released_format_gains_no_tool(format, flags):
    assert sum(each.flag for each in TOOLS.values() if each.format <= format) == flags


def test_a_new_tool_is_on_without_a_preset_and_off_in_older_formats(monkeypatch):
    monkeypatch.setitem(TOOLS, "mine", Tool(1 << 40, format=2))
    assert Hybrid().settings()["mine"] and not Hybrid(format=1).settings()["mine"]


def test_the_quantizer_is_the_presets_unless_one_is_asked_for():
    assert Hybrid().quantizer == Hybrid(preset="best", format=2).quantizer == "e16"
    assert Hybrid(quantizer="e16") == Hybrid()
    assert str(Hybrid(quantizer="e16")) == "hybrid"
    assert replace(Hybrid(), preset="best").quantizer == "trellis"
    asked = replace(Hybrid(quantizer="e16"), preset="best")
    assert (asked.quantizer, str(asked)) == ("e16", "hybrid:preset=best:quantizer=e16")
