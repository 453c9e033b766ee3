"""Integer filtering on the squares of a chequerboard.

The squares of one colour are stored packed: row y holds those of its pixels whose x + y has the
colour's parity, side by side, in half the width (rounded up).
"""

import numpy as np

from codec.kernels import Array1, Array2, Array3, inner, kernel

KEPT, DROPPED = 0, 1
"""The parity of x + y on the squares that quincunx sampling keeps, and on the others."""
WEIGHT_BITS = 16
SUM_BITS = WEIGHT_BITS + 2


def integer_kernel(weights: np.ndarray) -> np.ndarray:
    """`weights` in fixed point, with the rounding error of their sum moved into the centre."""
    scaled = np.rint(weights * (1 << WEIGHT_BITS)).astype(np.int32)
    centre = len(weights) // 2
    scaled[centre, centre] += round(weights.sum() * (1 << WEIGHT_BITS)) - scaled.sum()
    return scaled


def filter_squares(
    plane: np.ndarray, weights: np.ndarray, parity: int, peak: int, offset: int = 0
) -> np.ndarray:
    """The packed squares of one parity of `plane`, filtered, with the edges mirrored.

    `weights` is a square fixed-point filter that is symmetric in x and in y.
    """
    height, width = plane.shape
    reach = len(weights) // 2
    margin = reach + reach % 2
    padded = np.pad(plane, ((reach, reach), (margin, margin + width % 2)), mode="reflect")
    # With even and odd columns apart, each weight meets a run of adjacent samples.
    columns = np.empty((2, len(padded), padded.shape[1] // 2), np.uint16)
    columns[0], columns[1] = padded[:, 0::2], padded[:, 1::2]
    # Samples are added in fours. On an axis the four are two pairs, so each counts half as much.
    share = np.minimum(np.arange(reach + 1), 1) + 1
    quadrant = (weights[reach:, reach:] * np.outer(share, share)).astype(np.int32)
    packed = np.empty((height, (width + 1) // 2), np.uint16)
    sums = np.empty(packed.shape[1], np.int32)
    _filter_rows(columns, quadrant, parity, offset, peak, sums, packed)
    return packed.astype(plane.dtype, copy=False)


def pack(plane: np.ndarray) -> np.ndarray:
    """The kept squares of `plane`. A row that is one short gets its mirror image's next."""
    even = np.pad(plane, ((0, 0), (0, plane.shape[1] % 2)), mode="reflect")
    packed = even[:, 0::2].copy()
    packed[1::2] = even[1::2, 1::2]
    return packed


def unpack(kept: np.ndarray, dropped: np.ndarray, width: int) -> np.ndarray:
    """The plane whose squares of the two colours are given."""
    plane = np.empty((len(kept), 2 * kept.shape[1]), kept.dtype)
    plane[0::2, 0::2], plane[0::2, 1::2] = kept[0::2], dropped[0::2]
    plane[1::2, 0::2], plane[1::2, 1::2] = dropped[1::2], kept[1::2]
    return np.ascontiguousarray(plane[:, :width])


@inner
def _add_four(
    sums: np.ndarray, weight: int, columns: np.ndarray, x: int, y: int, dx: int, dy: int
) -> None:
    """Add `weight` times the samples at (x +- dx, y +- dy), for x and every second one after."""
    side, left, right = (x + dx) & 1, (x - dx) >> 1, (x + dx) >> 1
    a, b = columns[side, y - dy, left:], columns[side, y - dy, right:]
    c, d = columns[side, y + dy, left:], columns[side, y + dy, right:]
    for k in range(len(sums)):
        sums[k] += np.int32(weight) * np.int32(np.uint16(a[k] + b[k] + c[k] + d[k]))


@kernel
def _filter_rows(
    columns: Array3[np.uint16],
    quadrant: Array2[np.int32],
    parity: int,
    offset: int,
    peak: int,
    sums: Array1[np.int32],
    packed: Array2[np.uint16],
) -> None:
    reach = len(quadrant) - 1
    for y in range(len(packed)):
        first = reach + reach % 2 + (y + parity) % 2
        for k in range(len(sums)):
            sums[k] = (offset << SUM_BITS) + (1 << (SUM_BITS - 1))
        for dy in range(reach + 1):
            for dx in range(reach + 1):
                if quadrant[dy, dx]:
                    _add_four(sums, quadrant[dy, dx], columns, first, y + reach, dx, dy)
        row = packed[y]
        for k in range(len(sums)):
            row[k] = min(max(sums[k] >> SUM_BITS, 0), peak)
