from dataclasses import dataclass

import numpy as np
import pytest

from bitstream import SettingError
from codec import Filter, Frame, Hybrid, VideoFormat, decode, parse_chain
from codec.chain import parse_filters
from codec.registry import STAGES
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, footage

FRAMES = list(footage(VideoFormat(40, 36), 4))


@dataclass(frozen=True)
class Brighten(Filter):
    name = "brighten"

    def restore(self, frame, format):
        return Frame((frame.planes[0] | 1, *frame.planes[1:]), format, frame.pts)


@dataclass(frozen=True)
class MarkCorners(Filter):
    name = "mark"
    needs_blocks = True

    def restore(self, frame, format):
        luma = frame.planes[0].copy()
        luma[frame.blocks["y"], frame.blocks["x"]] = 2 * (frame.blocks["bits"] % 100)
        return frame.with_planes((luma, *frame.planes[1:]))


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    for stage in (Brighten, MarkCorners):
        monkeypatch.setitem(STAGES, stage.name, stage)


@pytest.mark.parametrize("coder", ["hybrid:keyint=3", "dpcm:motion=true,e16", "dpcm:bitrate=9k"])
@pytest.mark.parametrize("filters", ["brighten", "mark", "mark,brighten"])
def test_a_filter_with_only_restore_changes_what_is_shown_and_no_byte(filters, coder):
    plain, packets = (list(FRAMES | parse_chain(text)) for text in (coder, f"{filters},{coder}"))
    assert [each.data for each in packets] == [each.data for each in plain]
    assert_decodes_to_its_reconstruction(packets, 2)
    for shown, unfiltered in zip(decode(packets), decode(plain), strict=True):
        assert not np.array_equal(shown.planes[0], unfiltered.planes[0])


def test_one_after_the_coder_is_told_where_it_belongs():
    with pytest.raises(SettingError, match="stands before the coder"):
        list(FRAMES | Hybrid() | Brighten())


def test_one_that_needs_blocks_is_refused_without_a_coder():
    with pytest.raises(SettingError, match="mark needs a coder's blocks"):
        parse_filters("brighten,mark")
