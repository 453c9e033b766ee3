"""The Wiener filter, with its syntax."""

import numpy as np

from tests.reference.common import clamp, clip, reached, window, wrap
from tests.reference.deblocking import step
from tests.reference.frames import C

OFFSETS = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)]
OFFSETS += [(2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3)]


def _read_filter(coder):
    return [clamp(coder.signed(C.WEIGHT[i >> 1]), -63, 63) for i in range(16)]


def read_filters(frame):
    """For each plane None or its weights; for luma those of each class."""
    coder = frame.coder
    count, choice, choices = coder.unary(C.LUMA_FILTERS, 8), 0, []
    for number in range(25):
        if count > 1 and not coder.bit(C.SAME_FILTER[number % 5 == 0]):
            other = coder.unary(C.OTHER_FILTER, count - 2)
            choice = other + (other >= choice)
        choices.append(choice)
    luma = np.array([_read_filter(coder) for _ in range(count)])
    filters = [luma[choices] if count else None]
    for index in range(len(frame.planes) - 1):
        is_filtered = coder.bit(C.CHROMA_FILTERED[index])
        filters.append(np.array(_read_filter(coder)) if is_filtered else None)
        reached["chroma filter", is_filtered] += 1
    reached["luma filters", count] += 1
    return filters


def _class_of(across, down, falling, rising, frame_step):
    activity = sum(least < (across + down) * 64 // frame_step for least in (6, 16, 40, 100))
    if max(across, down) * min(falling, rising) >= max(falling, rising) * min(across, down):
        first, one, other = 1, across, down
    else:
        first, one, other = 3, falling, rising
    direction = 0 if 2 * max(one, other) <= 3 * min(one, other) else first + (other > one)
    reached["wiener class", 5 * direction + activity] += 1
    return 5 * direction + activity


def classes_of(features, qp):
    """Of each luma sample."""
    height, width, _ = features.shape
    cells = (abs(features[..., :4] >> 1) >> 4).reshape(height // 8, 8, width // 8, 8, 4)
    sums = cells[:, [1, 3, 4, 6]].sum((1, 3)).tolist()
    classes = np.array([[_class_of(*cell, step(qp)) for cell in row] for row in sums])
    return classes.repeat(8, 0).repeat(8, 1)


def features_of(plane, qp):
    """The 16 of each sample, along a new last axis."""
    height, width = plane.shape
    limit = step(qp) >> 2
    pairs = [
        [window(plane, sign * dx, sign * dy, width, height) - plane for sign in (1, -1)]
        for dx, dy in OFFSETS
    ]
    limited = np.clip(pairs[:4], -limit, limit)
    return np.stack([a + b for a, b in (*pairs, *limited)], -1)


def apply_filter(plane, weights, qp, true_black):
    features = features_of(plane, qp)
    if weights.ndim == 2:
        weights = weights[classes_of(features, qp)]
    products = features * weights
    if true_black:
        reached["wiener rounding", "both ways"] += 1
        change = (products[..., ::2] >> 7).sum(-1) - (-products[..., 1::2] >> 7).sum(-1)
    else:
        change = 8 + (products >> 7).sum(-1)
    return clip(wrap(plane + change, 16, "wiener"))
