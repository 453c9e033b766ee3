from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from codec import Hybrid
from codec.dsp.blocks import BLOCK_ROOM, STRIDE
from codec.hybrid.encoder.stream import Encoder
from codec.hybrid.format.residual.e16 import DENSE
from pipelines import read_video


def coded_groups(quantizer):
    """The 4x4 groups of luma levels of a key frame, in half steps."""
    frame = next(read_video("testclips/realshort.mp4", size=(64, 64), pixel_format="gray"))
    stage = Hybrid(qp=16, quantizer=quantizer, quartering=False, threads=1)
    with ThreadPoolExecutor(1) as pool:
        encoder = Encoder(frame.format, stage.settings(), pool)
        list(encoder.packets([frame]))
    canvas = encoder.frames.slot.canvas
    levels = canvas.levels.array[:BLOCK_ROOM].reshape(-1, STRIDE)
    coded = canvas.cells.array.reshape(-1, canvas.sequence.cell_stride)[1:-1, 1:-1]["coded"]
    corners = [(y, x) for y in range(0, 64, 4) for x in range(0, 64, 4) if coded[y // 8, x // 8]]
    return [levels[y : y + 4, x : x + 4].ravel().astype(int) for y, x in corners]


def gain_class(group):
    if not group.any():
        return "zero"
    if (group % 2 == 0).all() and np.count_nonzero(group[1:]) < DENSE:
        return "sparse"
    if group.sum() % 4 or len(set(group % 2)) > 1:
        return "no point of E16"
    return "half" if group[0] % 2 else "whole"


def test_every_group_is_a_point_of_e16_and_every_class_is_used():
    classes = Counter(map(gain_class, coded_groups("e16")))
    assert classes.keys() == {"zero", "sparse", "whole", "half"}


def test_the_scalar_quantizer_is_not_bound_to_the_lattice():
    classes = Counter(map(gain_class, coded_groups("scalar")))
    assert classes["no point of E16"] > 0 and classes["half"] == 0
