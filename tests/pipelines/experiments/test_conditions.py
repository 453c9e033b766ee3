from dataclasses import dataclass

import pytest

import codec
from bitstream.errors import SettingError
from codec.registry import STAGES
from pipelines import Experiment, read_video
from pipelines.experiments.peers import Peer, peer, pyav_stream
from pipelines.media.pictures.conversion import to_picture

PEERS = ["x264:veryfast", "x265:ultrafast", "vp9:8", "svt-av1:10"]
CHAINS = ["hybrid:preset=fast", "scalar"]


@pytest.fixture(scope="module")
def clip(make_clip, tmp_path_factory):
    return make_clip(tmp_path_factory.mktemp("conditions") / "a.y4m", frames=12)


@pytest.fixture(scope="module")
def frames(clip):
    return list(read_video(clip))


def contender(clip, text, **keys):
    kind = "pipelines" if text.startswith(("hybrid", "scalar", "soft")) else "peers"
    return Experiment(clip, **{kind: text}, metrics="psnr", **keys)._plan.contenders[0]


def account(codec, frames, setting=30):
    with codec.encoder(setting, 1) as encode:
        return encode(frames).account()


@pytest.mark.parametrize("text", PEERS + CHAINS)
def test_one_switch_sets_the_order_of_every_codec(clip, frames, text):
    def types(**keys):
        return "".join(account(contender(clip, text, **keys), frames).frame_types)

    assert types(mode="all-intra") == "I" * 12
    assert types(mode="low-delay", keyint=5) == "IPPPPIPPPPIP"
    reordered = types(mode="random-access", keyint=8)
    assert [at for at, kind in enumerate(reordered) if kind == "I"] == [0, 8]
    assert ("B" in reordered) == text.startswith(("x26", "hybrid"))


def test_a_codec_s_own_settings_win_unless_they_break_the_mode(clip):
    def options(text, **keys):
        return contender(clip, text, **keys).settings(1)["options"]

    assert "-g 32" in options("x264", mode="RA")
    assert "-g 7" in options("x264:keyint=7", keyint=20)
    assert "keyint=20" in contender(clip, "hybrid", keyint=20).chain.text
    assert "keyint" not in contender(clip, "hybrid:keyint=250", keyint=20).chain.text
    with pytest.raises(SettingError, match="low_delay=true does not go with random-access"):
        contender(clip, "hybrid:low_delay=true", mode="random-access")
    with pytest.raises(SettingError, match="keyint=9 does not go with all-intra"):
        contender(clip, "x264:keyint=9", mode="all-intra")
    with pytest.raises(SettingError, match="every frame a key frame, not one in 9"):
        contender(clip, "x264", mode="all-intra", keyint=9)


@pytest.mark.parametrize("text", PEERS)
def test_a_fixed_qp_sets_the_rate(clip, frames, text):
    fixed = contender(clip, f"{text}:qp=20,40")
    assert (fixed.knob.name, fixed.knob.ladder) == ("qp", (20, 40))
    fine, coarse = (account(fixed, frames, qp).size for qp in fixed.knob.ladder)
    assert fine > 1.5 * coarse
    assert coarse != account(contender(clip, text), frames, 40).size


def test_a_peer_s_own_options_reach_its_encoder(clip, frames):
    for text in ("x264:veryfast:bf=0", "x265:ultrafast:x265-params='bframes=0:ref=1'"):
        assert "B" not in account(contender(clip, text), frames).frame_types
    with pytest.raises(SettingError, match="libx264 has no option 'bframez'"):
        contender(clip, "x264:bframez=0")
    with pytest.raises(SettingError, match="preset/tune medium/flim"):
        contender(clip, "x264:tune=flim")
    with pytest.raises(SettingError, match="bframez"):
        contender(clip, "x264:x264-params='bframez=0'")


@pytest.mark.parametrize("text", ["x264:veryfast", "x265:medium", "svt-av1:10"])
def test_peers_are_tuned_for_psnr_unless_told_otherwise(clip, frames, text):
    usual, psnr, visual, own = (
        contender(clip, text + option, **keys)
        for option, keys in (
            ("", {}),
            (":tune=psnr", {"tune": "visual"}),
            ("", {"tune": "Visual"}),
            (":tune=visual", {}),
        )
    )
    assert usual.digest() == psnr.digest() != visual.digest() == own.digest()
    assert ("tune=1" if "av1" in text else "-tune psnr") in psnr.settings(1)["options"]
    assert account(visual, frames).frame_bytes != account(psnr, frames).frame_bytes


def test_the_hybrid_is_tuned_for_psnr_unless_told_otherwise(clip, frames):
    def sizes(text, **keys):
        return account(contender(clip, text, **keys), frames).frame_bytes

    psnr, visual = sizes("hybrid:tune=psnr", tune="visual"), sizes("hybrid:tune=visual")
    assert sizes("hybrid") == psnr != visual == sizes("hybrid", tune="visual")


def test_a_stage_with_a_tune_gets_the_experiment_s(clip, monkeypatch):
    def tunes(text, default, choices, **keys):
        monkeypatch.setitem(STAGES, "soft", None)

        @codec.register
        @dataclass(frozen=True)
        class Soft(codec.Filter):
            name = "soft"
            tune: str = codec.option(default, "", choices=choices)

        return codec.parse_chain(contender(clip, text, **keys).chain.text).stages[0].tune

    both = "visual", ("visual", "psnr")
    assert tunes("soft,scalar", *both) == "psnr"
    assert tunes("soft,scalar", *both, tune="visual") == "visual"
    assert tunes("soft:tune=visual,scalar", *both) == "visual"
    assert tunes("soft,scalar", "waltz", ("waltz", "march")) == "waltz"
    assert tunes("soft,scalar", "waltz", None) == "waltz"


def test_vp9_looks_ahead_in_two_passes(clip, frames, monkeypatch, caplog):
    def bytes_of_frames(passes):
        vp9 = contender(clip, "vp9:4")
        assert vp9.settings(1)["passes"] == passes
        return account(vp9, frames).frame_bytes

    # A frame of a byte or two only shows one that was coded ahead of its time.
    assert min(bytes_of_frames("2")) <= 2
    assert not caplog.text
    monkeypatch.setattr(peer, "has_two_passes", lambda: False)
    assert min(bytes_of_frames("1")) > 2
    assert "vp9:4 runs in one pass" in caplog.text


@pytest.mark.parametrize(
    "text", ["x264:low_delay", "x264:tune=zerolatency", "x265:low_delay", "vp9:8:low_delay"]
)
def test_low_delay_holds_no_frame_back_on_many_threads(frames, text):
    encoder = pyav_stream.open_encoder(Peer.parse(text)._setup(30, 4), frames[0].format)
    for number, frame in enumerate(frames):
        picture = to_picture(frame)
        picture.pts = number
        assert [packet.pts for packet in encoder.encode(picture)] == [number]
