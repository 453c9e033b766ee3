import pickle
from dataclasses import replace

import numpy as np
import pytest

from bitstream import SettingError
from codec import Frame, Quincunx, VideoFormat

BLANK = Frame((np.zeros((64, 96), np.uint8),), VideoFormat(96, 64, "gray"))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"key": "yes"}, "True or False"),
        ({"qp": 52}, "from 0 to 51"),
        ({"qp": True}, "from 0 to 51"),
        ({"bitrate": "500k"}, "from 1000"),
        ({"qp": 20, "bitrate": 5000}, "not both"),
        ({"qp_offset": np.nan}, "from -51 to 51, not nan"),
        ({"qp_offset": [[0, -60]]}, "from -51 to 51, not -60"),
        ({"qp_offset": [1, 2]}, "2-D map"),
        ({"qp_offset": np.zeros((0, 3))}, "2-D map"),
        ({"qp_offset": [[1], [2, 3]]}, "one length"),
        ({"qp_offset": np.ones((2, 2), bool)}, "multiply a mask"),
        ({"qp_offset": "low"}, "must hold numbers"),
    ],
    ids=str,
)
def test_a_bad_request_is_refused_where_it_is_made(asked, words):
    with pytest.raises(SettingError, match=words):
        BLANK.steered(**asked)


def test_requests_add_up_and_survive_pickling_and_filters():
    offsets = np.array([[1.0, -2]], np.float32)
    frame = BLANK.steered(key=True, qp=20).steered(qp_offset=offsets).steered(bitrate=5000)
    offsets[:] = 0
    (filtered,) = [pickle.loads(pickle.dumps(frame)).with_planes(frame.planes)] | Quincunx()
    asked = filtered.steering
    assert (asked.key, asked.qp, asked.bitrate) == (True, None, 5000)
    assert asked.qp_offset.tolist() == [[1, -2]]
    assert not BLANK.steering.key


@pytest.mark.parametrize("rotation", [0, 90, 180, 270])
@pytest.mark.parametrize("mirrored", [False, True])
def test_a_map_lies_on_the_picture_as_it_is_shown(rotation, mirrored):
    stored = np.arange(6, dtype=np.uint8).reshape(2, 3)
    format = replace(BLANK.format, rotation=rotation, mirrored=mirrored)
    frame = Frame((stored.repeat(32, 0).repeat(32, 1),), format)
    for offsets in (frame.to_array(), frame.to_array()[::32, ::32]):
        found = frame.steered(qp_offset=offsets).steering.block_offsets(format, 32)
        assert found.tolist() == stored.tolist()


def test_a_block_that_is_half_in_a_region_gets_most_of_its_offset():
    found = BLANK.steered(qp_offset=[[-12, 0]]).steering.block_offsets(BLANK.format, 32)
    assert found[0] == pytest.approx([-12, -3 * np.log2(17 / 2), 0], abs=0.01)
