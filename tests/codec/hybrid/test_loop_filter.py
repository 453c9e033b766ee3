from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from bitstream import FormatError, SettingError
from codec import Hybrid, LoopFilter, VideoFormat, decode, look_inside, parse_chain, verified
from codec.registry import STAGES
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, footage, psnr_of
from tests.codec.hybrid.screens import desktop, frames_of

FORMAT = VideoFormat(139, 131, "420")


@dataclass(frozen=True)
class Smooth(LoopFilter):
    """Leans on all that a filter is given, so that any difference in the decoder's would show."""

    name = "smooth"
    share: float = 0.3

    def apply(self, insides):
        blocks = insides.blocks
        salt = sum(np.nansum(blocks[n]) for n in blocks.dtype.names if blocks[n].dtype.kind != "U")
        salt += sum(plane.sum(dtype=float) for plane in (*insides.prediction, *insides.levels))
        share = self.share * (1 + (salt + insides.qps.sum()) % 7 / 50)
        return [plane + share * (uniform_filter(plane, 3) - plane) for plane in insides.filtered]


@dataclass(frozen=True)
class Ruin(LoopFilter):
    name = "ruin"

    def apply(self, insides):
        luma = insides.filtered[0]
        luma += np.random.default_rng(0).normal(0, 30, luma.shape)
        return luma


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for stage in (Smooth, Ruin):
        monkeypatch.setitem(STAGES, stage.name, stage)


def rough(**options):
    """With no filter of its own, so that there is much to gain."""
    return Hybrid(**{"qp": 40, "deblocking": False, "wiener": False} | options)


def acts_in(packets):
    return any((i.after["loop_filter"][0] != i.filtered[0]).any() for i in look_inside(packets))


@pytest.mark.parametrize("preset", ["realtime", "best"])
@pytest.mark.parametrize(("layout", "depth"), [("gray", 8), ("420", 8), ("422", 10), ("444", 10)])
def test_the_decoder_runs_it_as_the_encoder_did(preset, layout, depth):
    frames = list(footage(replace(FORMAT, layout=layout, bit_depth=depth), 4))
    stage = rough(preset=preset, loop_filter=Smooth(), learned_filter=False, threads=3)
    packets = list(frames | verified(stage))
    assert acts_in(packets)
    assert_decodes_to_its_reconstruction(packets, 3)


@pytest.mark.parametrize("options", [{"preset": "best"}, {"bitrate": 30_000}, {"grain": True}])
def test_it_goes_with_other_tools_and_with_screens(options):
    for frames in (list(footage(FORMAT, 4)), frames_of(desktop(139, 131, 5, film=False), FORMAT)):
        assert len(list(frames | verified(Hybrid(loop_filter=Smooth(), **options)))) == len(frames)


def test_it_is_kept_where_it_pays_and_later_frames_predict_from_it():
    frames = list(footage(FORMAT, 4))
    plain, smooth = (list(frames | rough(loop_filter=own)) for own in (None, Smooth()))
    assert psnr_of(smooth) > psnr_of(plain) + 0.05
    before, after = (list(look_inside(each, coding_order=True)) for each in (plain, smooth))
    assert np.array_equal(before[0].prediction[0], after[0].prediction[0])
    assert not np.array_equal(before[1].prediction[0], after[1].prediction[0])


def test_one_that_does_harm_is_left_out_and_costs_the_decoder_nothing():
    frames = list(footage(FORMAT, 3))
    plain, ruined = (list(frames | rough(loop_filter=own)) for own in (None, Ruin()))
    assert psnr_of(ruined) == psnr_of(plain) and not acts_in(ruined)


def test_a_decoder_whose_filter_differs_says_so(monkeypatch):
    packets = list(footage(FORMAT, 2) | rough(loop_filter=Smooth()))
    monkeypatch.setattr(Smooth, "apply", lambda self, insides: insides.filtered[0] + 0.1)
    with pytest.raises(FormatError, match="smooth gives other samples here"):
        list(decode(packets))


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda luma: None, "not None"),
        (lambda luma: luma[1:], r"of the shapes \[\(131, 139\)"),
        (lambda luma: luma * np.nan, "not finite"),
    ],
)
def test_a_wrong_result_is_refused_with_its_cause(monkeypatch, result, message):
    monkeypatch.setattr(Ruin, "apply", lambda self, insides: result(insides.filtered[0]))
    with pytest.raises(SettingError, match=message):
        list(footage(FORMAT, 3) | Hybrid(loop_filter=Ruin(), threads=3))


def test_planes_may_come_as_one_array(monkeypatch):
    frames, apply = list(footage(replace(FORMAT, layout="444"), 1)), Smooth.apply
    (apart,) = frames | rough(loop_filter=Smooth())
    monkeypatch.setattr(Smooth, "apply", lambda self, insides: np.stack(apply(self, insides)))
    (stacked,) = frames | rough(loop_filter=Smooth())
    assert stacked.data == apart.data and acts_in([stacked])


def test_one_that_asks_for_the_finished_frame_is_told_what_to_take(monkeypatch):
    monkeypatch.setattr(Ruin, "apply", lambda self, insides: insides.frame.planes)
    with pytest.raises(AttributeError, match=r"its picture is insides\.filtered"):
        list(footage(FORMAT, 1) | Hybrid(loop_filter=Ruin()))


def test_a_chain_names_it_after_the_hybrid():
    chain = parse_chain("hybrid:preset=fast,smooth:share=0.5")
    assert chain.stages == (Hybrid(preset="fast", loop_filter=Smooth(0.5)),)
    assert parse_chain(str(chain)) == chain
    assert parse_chain("smooth").stages == (Hybrid(loop_filter=Smooth()),)
    for text in ("dpcm,smooth", "e16,smooth", "smooth,range"):
        with pytest.raises(SettingError, match="smooth follows only hybrid"):
            parse_chain(text)
    with pytest.raises(SettingError, match="format 2 has no loop_filter"):
        parse_chain("hybrid:format=2,smooth")


def test_a_header_whose_flag_and_stages_disagree_is_refused():
    (packet,), (plain,) = (footage(FORMAT, 1) | rough(loop_filter=own) for own in (Smooth(), None))
    for stages in (packet.header.stages[:1], (*plain.header.stages, packet.header.stages[1])):
        with pytest.raises(FormatError, match="header is not valid"):
            list(decode([replace(packet, header=replace(packet.header, stages=stages))]))
