"""A screen's copied blocks, with their syntax."""

import numpy as np

from tests.reference.common import clamp, reached, to_front
from tests.reference.frames import COPY, C


def _size_class(area):
    return min(area.size >> 1, 2)


def read_is_copy(frame, area):
    copies = sum(block.kind == COPY for block in frame.beside(area))
    return frame.coder.bit(C.IS_COPY[_size_class(area)][copies])


def read_copy(frame, area):
    """The vector, or None for one that cannot be. The frame has only the earlier blocks yet."""
    coder, vectors = frame.coder, frame.memory.vectors
    if coder.bit(C.VECTOR_IS_RECENT[_size_class(area)]):
        dx, dy = vectors[coder.unary(C.RECENT_VECTOR, 15)]
        reached["copy vector", "recent"] += 1
    else:
        dy = _read_distance(coder, 0)
        dx = _read_distance(coder, 1 if dy else 2)
        reached["copy vector", "new" if dy else "level"] += 1
    to_front(vectors, (dx, dy))

    x, y = area.x + dx, area.y + dy
    if not (0 <= x <= frame.width - area.w and 0 <= y <= frame.height - area.h):
        reached["copy source", "outside"] += 1
        return None
    if not frame.at(x + area.w - 1, y + area.h - 1):
        reached["copy source", "not yet there"] += 1
        return None
    is_ahead = (x + area.w - 1) // 64 > area.x // 64
    reached["copy source", "further right" if is_ahead else "behind"] += 1
    return dx, dy


def _read_distance(coder, k):
    n = coder.unary(C.DISTANCE_LENGTH[k], 14)
    if n == 0:
        return 0
    size = (1 << (n - 1)) + coder.raw(n - 1)
    return clamp(-size if coder.bit(C.DISTANCE_SIGN[k]) else size, -8192, 8184)


def predict_copy(frame, block, plane):
    a, d = frame.shifts[plane]
    area = block.area.shrunk(a, d)
    if block.copy is None:
        return np.full((area.h, area.w), 8192)
    dx, dy = block.copy
    i, j, x, y = dx & a, dy & d, area.x + (dx >> a), area.y + (dy >> d)
    source = frame.planes[plane][y : y + area.h + j, x : x + area.w + i]
    m = (source[:, : area.w] + source[:, i:]) >> 1
    reached["copy halves", (i, j)] += 1
    return (m[: area.h] + m[j:]) >> 1
