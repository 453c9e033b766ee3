import numpy as np
import pytest

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, copy_block
from codec.dsp.plane import sample_at
from codec.kernels import allocate, kernel
from codec.motion.fractions import PlaneRefiner, begin_refining, follow_slopes, try_in_plane
from codec.motion.vectors import unpacked
from tests.codec.motion.test_field import scene


@kernel
def refine(refiner, block, current):
    area = Area(96, 64, 32, 32)
    copy_block(block, STRIDE, sample_at(current, area.x, area.y), current.stride, area)
    begin_refining(refiner, block, area, 0, 0)
    try_in_plane(refiner, 0)
    follow_slopes(refiner, try_in_plane, 3)


@pytest.mark.parametrize(
    ("eighths", "finest", "bit_price", "found"),
    [((3, -5), 1, 1, (3, -5)), ((-6, 2), 2, 1, (-6, 2)), ((3, -5), 1, 10**6, (0, 0))],
)
def test_the_slopes_lead_to_a_fraction_that_pays_for_its_bits(eighths, finest, bit_price, found):
    refiner = PlaneRefiner()
    refiner.update(reference=scene()[0], finest=finest, bit_price=bit_price)
    current = scene(eighths[0] / 8, eighths[1] / 8)[0]
    refine(refiner, allocate(np.int16, BLOCK_ROOM), current)
    assert tuple(unpacked(np.array(refiner.vector))) == found
