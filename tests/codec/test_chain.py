import pickle
from itertools import islice

import numpy as np
import pytest

import codec
from bitstream.errors import SettingError
from codec import E16, Dpcm, Huffman, Quincunx, Range, parse_chain
from codec.chain import parse_filters
from tests.codec.moving_pictures import assert_decodes_exactly, pan


@pytest.mark.parametrize(
    ("text", "completed"),
    [
        ("e16", "dpcm,e16,range"),
        ("huffman", "dpcm,e16,huffman"),
        ("quincunx", "quincunx,hybrid"),
        ("quincunx, cache-vq : size=32", "quincunx,dpcm,cache-vq:size=32,range"),
        ("Hybrid:PRESET=Fast:Low-Delay=True", "hybrid:preset=fast:low_delay=true"),
        ("pcm:bitrate=1.5k:low-delay=on", "pcm:bitrate=1500.0:low_delay=true,e16,range"),
    ],
)
def test_left_out_parts_get_defaults(text, completed):
    assert str(parse_chain(text)) == completed


def test_text_and_settings_give_the_same_stages_as_python():
    chain = parse_chain("dpcm:motion=true,e16:stages=2,huffman", qp=0, preset=None, low_delay=False)
    assert chain.stages == (Dpcm(E16(stages=np.int64(2)), qp=0, motion=True), Huffman())


@pytest.mark.parametrize(
    ("text", "settings", "reason"),
    [
        ("", {}, "empty stage"),
        ("e61", {}, "did you mean e16"),
        ("e16,stages=2", {}, "after a colon"),
        ("e16:stages", {}, "key=value"),
        ("e16:qp=3", {}, "no option 'qp'; its options are stages"),
        ("e16:stages=two", {}, "stages must be a whole number"),
        ("e16:stages=0", {}, "from 1 to 16"),
        ("e16:stages=1:stages=2", {}, "twice"),
        ("dpcm:motion=maybe", {}, "true or false"),
        ("dpcm:bitrate=nan", {}, "bitrate must be from"),
        ("vq:codebook='a", {}, "never closed"),
        ("vq:codebook=none.lqvc", {}, "cannot read the codebook none.lqvc"),
        ("range,e16", {}, "e16 must come before"),
        ("dpcm,quincunx", {}, "quincunx must come before"),
        ("e16,vq", {}, "one quantiser"),
        ("hybrid,huffman", {}, "try dpcm,huffman"),
        (",".join(["median"] * 9), {}, "at most 8 filters"),
        ("e16", {"preset": "best"}, "no preset setting"),
        ("e16", {"qp": 2.5}, "whole number"),
        ("dpcm:qp=20", {"qp": 30}, "twice"),
        ("e16", {"qp": 30, "bitrate": 500_000}, "not both"),
    ],
)
def test_a_chain_that_cannot_work_is_refused_with_the_reason(text, settings, reason):
    with pytest.raises(SettingError, match=reason):
        parse_chain(text, **settings)


def test_stages_in_the_wrong_place_say_so():
    with pytest.raises(SettingError, match="not a filter"):
        parse_filters("median,e16")
    with pytest.raises(SettingError, match=r"Dpcm\(E16\(\)\)"):
        pan() | E16()
    with pytest.raises(SettingError, match="must follow an open coder"):
        list(pan() | Range())
    with pytest.raises(SettingError, match=r"write Range\(\)"):
        Dpcm() | Range
    with pytest.raises(SettingError, match="not list"):
        Dpcm() | pan()


def every_other(frames):
    yield from islice(frames, 0, None, 2)


def test_stages_without_frames_make_a_chain_that_can_be_used_again():
    chain = Quincunx() | Dpcm(E16()) | Huffman()
    assert chain == parse_chain("quincunx,e16,huffman") == Quincunx() | (Dpcm(E16()) | Huffman())
    wanted = [packet.data for packet in pan() | Quincunx() | Dpcm(E16()) | Huffman()]
    for kept in (chain, chain, pickle.loads(pickle.dumps(chain))):
        assert [packet.data for packet in pan() | kept] == wanted


def test_a_kept_chain_takes_functions_on_either_side():
    chain = every_other | Quincunx() | every_other
    assert str(chain) == "every_other,quincunx,every_other"
    frames = pan(count=5)
    assert [frame.pts for frame in frames | chain] == [frames[0].pts, frames[4].pts]


def test_the_decoder_follows_a_change_of_chain_and_undoes_filters():
    frames = pan(count=4)
    packets = [*frames[:2] | parse_chain("quincunx,e16"), *frames[2:] | parse_chain("pcm,fixed")]
    assert len(assert_decodes_exactly(packets)) == 4


def test_every_public_name_loads():
    assert [getattr(codec, name).__name__ for name in codec.__all__] == codec.__all__
