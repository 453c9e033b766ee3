"""Optical flow, which corrects the mean of two predictions."""

import numpy as np

from tests.reference.common import clip, reached


def _across(samples):
    padded = np.pad(samples, ((0, 0), (1, 1)), "edge")
    return padded[:, 2:] - padded[:, :-2]


def _down(samples):
    return _across(samples.T).T


def _over_windows(products):
    """The sum for each patch."""
    rows, columns = products.shape[0] // 4, products.shape[1] // 2
    patches = np.pad(products.reshape(rows, 4, columns, 2).sum((1, 3)), ((1, 1), (2, 2)))
    wide = sum(patches[:, i : i + columns] for i in range(5))
    return wide[:-2] + 2 * wide[1:-1] + wide[2:]


def mean_by_flow(p, q):
    m, d = (p + q + 1) >> 1, (p - q) >> 1
    gx, gy, e = (_across(m) + 8) >> 4, (_down(m) + 8) >> 4, (d + 4) >> 3
    xx, xy, yy, xd, yd = map(_over_windows, (gx * gx, gx * gy, gy * gy, gx * e, gy * e))
    xx, yy, u, v = xx + 4000, yy + 4000, 0, 0
    for k in range(2, 7):
        s = np.sign(xd) * (abs(xd) > xx >> (k + 1))
        u, xd, yd = u + s * (26624 >> k), xd - s * (xx >> k), yd - s * (xy >> k)
        s = np.sign(yd) * (abs(yd) > yy >> (k + 1))
        v, xd, yd = v + s * (26624 >> k), xd - s * (xy >> k), yd - s * (yy >> k)
    u, v = (part.repeat(4, 0).repeat(2, 1) for part in (u, v))
    corrected = clip(m - (_across(d) * u >> 16) - (_down(d) * v >> 16))
    if (corrected != m).any():
        reached["flow", p.shape] += 1
    return corrected
