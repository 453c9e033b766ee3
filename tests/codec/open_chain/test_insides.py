import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from codec import Frame, VideoFormat, look_inside, parse_chain
from codec.decoding import labelled
from codec.packet import Packet
from tests.codec.hybrid.material import clip, footage

FRAMES = list(footage(VideoFormat(46, 38), 4, noise=8))


def in_place(codewords, shape):
    down, across, _ = codewords.shape
    tiles = codewords.reshape(down, across, 4, 4).swapaxes(1, 2)
    return tiles.reshape(4 * down, 4 * across)[: shape[0], : shape[1]]


@pytest.mark.parametrize(
    "text", ["dpcm:motion=true,e16", "pcm,vq", "pcm,cache-vq", "scalar,huffman"]
)
def test_each_frame_is_its_prediction_plus_its_codewords(text):
    packets = list(FRAMES | parse_chain(text, keyint=3))
    for number, (packet, insides) in enumerate(zip(packets, look_inside(packets), strict=True)):
        assert (insides.number, insides.frame_type) == (number, packet.frame_type)
        for index, plane in enumerate(packet.reconstruction.planes):
            codewords = in_place(insides.codewords[index], plane.shape)
            assert_array_equal((insides.prediction[index] + codewords).clip(0, 255), plane)
            assert_array_equal(insides.prediction[index] + insides.residual[index], plane)
            assert not insides.symbols[index][~insides.is_coded[index]].any()
        bits = sum(each.bits for each in insides.elements())
        assert bits == pytest.approx(8 * len(packet.data), rel=0.25, abs=64)
    stored = labelled(Packet(each.data, each.pts, each.key, each.header) for each in packets)
    assert [(p.frame_type, p.qp) for p in stored] == [(p.frame_type, p.qp) for p in packets]


def test_points_are_of_the_lattice_and_give_the_codewords_their_directions():
    *_, insides = look_inside(FRAMES | parse_chain("e16:stages=1", qp=20))
    is_coded = insides.is_coded[0]
    points, codewords = insides.points[0][is_coded][:, 0], insides.codewords[0][is_coded]
    assert len(points) > 20 and set((points**2).sum(1)) <= {2, 4}
    assert not (points.sum(1) % 2).any() and not insides.points[0][~is_coded].any()
    assert_array_equal(np.sign(points), np.sign(codewords))
    assert next(look_inside(FRAMES | parse_chain("vq"))).points is None


def test_motion_is_the_pan():
    scene = clip("realshort.mp4")[0].planes[0]
    frames = [Frame.from_array(scene[n : n + 90, 3 * n : 3 * n + 120], n) for n in range(2)]
    key, following = look_inside(frames | parse_chain("dpcm:motion=true", qp=16))
    assert np.isnan(key.motion).all() and following.motion.shape == (90, 120, 2)
    assert_allclose(np.median(following.motion, (0, 1)), (3, 1))
