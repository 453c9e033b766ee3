"""Each test plants a mistake in the decoder alone, which the check must then find."""

from dataclasses import dataclass

import numpy as np
import pytest

from bitstream import LqvError, SettingError
from codec import (
    Dpcm,
    Filter,
    Hybrid,
    Range,
    Scalar,
    VideoFormat,
    look_inside,
    parse_chain,
    verified,
)
from codec.checking import traced
from codec.hybrid.decoder import frames as decoding
from codec.hybrid.presets import PRESETS
from codec.hybrid.tools import DEBLOCKING, DITHER, EDGE_BLENDING, TRANSFORM_SPLITS, WEIGHTING
from codec.registry import STAGES
from tests.codec.hybrid.material import footage

FRAMES = list(footage(VideoFormat(75, 70), 6, noise=3))


@pytest.mark.parametrize(
    "text",
    [
        *(f"hybrid:preset={preset}:keyint=4:threads=3" for preset in PRESETS),
        "hybrid:bitrate=40k:grain=true",
        "hybrid:max_bitrate=20k",
        "quincunx,hybrid",
        "dpcm:motion=true,e16",
        "lossless",
    ],
)
def test_a_sound_encoder_passes_and_gives_the_same_packets(text):
    chain = parse_chain(text)
    checked = list(FRAMES | verified(chain))
    assert [each.data for each in checked] == [each.data for each in FRAMES | chain]
    assert str(verified(chain)) == str(chain) and not any(each.insides for each in checked)


@pytest.mark.parametrize(
    ("tool", "stage"),
    [
        (TRANSFORM_SPLITS, r"syntax: the encoder wrote FOUR_UNITS\[1,\d\] = \d"),
        (EDGE_BLENDING, "prediction: sample"),
        (WEIGHTING, "prediction plus residual: sample"),
        (DEBLOCKING, "deblocking: sample"),
        (DITHER, "output: sample"),
    ],
)
def test_a_decoder_that_forgets_a_tool_is_caught_at_its_stage(monkeypatch, tool, stage):
    class Forgetful(decoding._Decoder):
        def _start(self, packet):
            self.sequence.tools &= ~tool
            return super()._start(packet)

        def _finish(self, started):
            decoded = super()._finish(started)
            decoded.insides.after.setdefault("deblocking", decoded.insides.unfiltered)
            return decoded

    monkeypatch.setattr(decoding, "_Decoder", Forgetful)
    ramp = np.linspace(90, 96, 75).astype(np.uint8)
    frame = FRAMES[0].with_planes(
        [np.where(np.arange(70)[:, None] < 40, FRAMES[0].planes[0], ramp), *FRAMES[0].planes[1:]]
    )
    with pytest.raises(LqvError, match=rf"in frame 0, block \d+,\d+ \d+x\d+.*, stage {stage}"):
        list([frame] | verified(Hybrid()))


def test_an_open_chain_is_caught_in_the_first_frame_that_differs(monkeypatch):
    calls = []

    @dataclass(frozen=True)
    class Drifting(Filter):
        name = "drifting"

        def restore(self, frame, format):
            calls.append(frame.pts)
            planes = [plane.copy() for plane in frame.planes]
            planes[1][20, 9] += frame.pts >= 4 and calls.count(frame.pts) == 2
            return frame.with_planes(planes)

    monkeypatch.setitem(STAGES, "drifting", Drifting)
    with pytest.raises(LqvError, match=r"frame 4, block 16,32 16x16, .*sample 9,20 of plane U"):
        list(FRAMES | verified(Drifting() | Dpcm(Scalar(), keyint=3) | Range()))


def test_the_encoder_writes_the_trace_that_the_decoder_reads():
    written = []
    packets = list(FRAMES | traced(Hybrid(keyint=4, threads=2), written.extend))
    read = [line for each in look_inside(packets, coding_order=True) for line in each.trace_lines()]
    assert written == read
    assert {int(line.split()[0]) for line in read} == set(range(6))
    assert {len(line.split()) for line in read} == {7}


def test_only_the_hybrid_writes_a_trace():
    with pytest.raises(SettingError, match="only the hybrid"):
        list(FRAMES | traced(parse_chain("e16"), print))
