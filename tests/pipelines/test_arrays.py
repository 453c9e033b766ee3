import numpy as np
import pytest
from PIL import Image

from pipelines import from_arrays

RGB = np.zeros((12, 16, 3), np.uint8)


@pytest.mark.parametrize(
    ("arrays", "count", "layout"),
    [
        (RGB, 1, "420"),
        (np.zeros((12, 16, 4)), 1, "420"),
        (RGB[..., 0], 1, "gray"),
        (Image.fromarray(RGB), 1, "420"),
        (np.stack([RGB] * 3), 3, "420"),
        (np.stack([RGB[..., 0]] * 3), 3, "gray"),
        ([RGB] * 4, 4, "420"),
    ],
)
def test_one_picture_is_told_from_a_stack(arrays, count, layout):
    formats = [frame.format for frame in from_arrays(arrays)]
    assert [(each.width, each.height, each.layout) for each in formats] == [
        (16, 12, layout)
    ] * count
