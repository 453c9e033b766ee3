"""docs/format/lossless.md, Smooth samples."""

from collections import defaultdict

import numpy as np

from tests.reference.common import clamp, length, reached
from tests.reference.lossless.layers import groups

(SAMPLES,), SIZES = groups("samples"), groups("sizes")
ALL = 65504 << 14


def _difference(look, letter, back, x, y):
    if letter == "e":
        return look(letter, back, x, y)
    if letter == "o":
        parent = "m", back, x, y
    elif letter == "m" and (back or (x, y) == (0, -1)):
        parent = "c", back, x, y
    elif y == -1:
        parent = letter, back, x + (1 if x < 0 else -1), y
    else:
        parent = letter, back, x, y + (1 if y < -1 else -1)
    return look(letter, back, x, y) - look(*parent)


class Fit:
    def __init__(self, features, is_of_sizes):
        self.features, self.is_of_sizes, count = features, is_of_sizes, len(features)
        start = [-4096, *([256] * 6 if is_of_sizes else [2048])]
        self.weights = defaultdict(lambda: np.array(start + [0] * (count - len(start))))
        self.products = defaultdict(lambda: np.zeros((count, count), np.int64))
        self.run = []

    def feature(self, look, index):
        differences = (_difference(look, *each) for each in self.features[index])
        return sum(map(abs, differences) if self.is_of_sizes else differences)

    def sum(self, look, cell):
        self.known = [self.feature(look, index) for index in range(1, len(self.features))]
        return (2048 + int(self.weights[cell][1:] @ self.known)) >> 12

    def note(self, look, doubt):
        features = np.array([self.feature(look, 0), *self.known])
        self.run.append(np.clip((features * ((20 << 20) // doubt) + 2**19) >> 20, -1023, 1023))

    def learn(self, cell, sweeps):
        scaled, products, weights = np.array(self.run), self.products, self.weights[cell]
        products[cell] += scaled.T @ scaled - (products[cell] >> 4)
        near = products[cell - 1] + 2 * products[cell] + products[cell + 1]
        for index in [*range(1, len(weights))] * sweeps:
            curve = max(near[index, index], 0) + 2048
            step = (near[index] @ weights + (curve >> 1)) // curve
            weights[index] = clamp(weights[index] - step, 0 if self.is_of_sizes else -16384, 16384)


def new_fits(features, is_present):
    samples = [[each] for each in SAMPLES if is_present(each)][:features]
    sizes = [list(filter(is_present, group)) for group in SIZES[: features // 2]]
    return Fit(samples, False), Fit(sizes, True)


def _symbol(coder, rows, level, fraction):
    if (level, fraction) not in rows:
        mean, above = ((4 + level % 4) << min(level // 4, 3)) - 3, [ALL]
        while len(above) < 32:
            above.append(above[-1] * mean // (mean + 8))
        rows[level, fraction] = ALL - np.array(above), 16
    below, seen = rows[level, fraction]
    starts = [*((coder.range >> 16) * ((below >> 14) + np.arange(32))).tolist(), coder.range]
    symbol = max(each for each in range(32) if starts[each] <= coder.low)
    coder.low, coder.range = coder.low - starts[symbol], starts[symbol + 1] - starts[symbol]
    if coder.range < 1 << 24:
        coder.range, coder.low = coder.range << 32, coder.low << 32 | coder._take(4)
    below = below + ((ALL * (np.arange(32) > symbol) - below) >> length(seen))
    rows[level, fraction] = below, min(seen + 1, 512)
    return symbol


def read_smooth(coder, plane, look, x, y):
    (samples, sizes), top = plane.fits, 16 * (2**plane.depth - 1)
    prediction = clamp(look("c", 0, 0, -1) + samples.sum(look, x // 32), 0, top)
    spread, nearest = min(sizes.sum(look, 0), 2**20 - 8), (prediction + 8) & -16
    octave = length(spread + 4) - 3
    level, plain = 4 * octave + ((spread + 4) >> octave & 3), max(octave - 3, 0)
    high = _symbol(coder, plane.rows, level, min(abs(prediction - nearest) >> 1, 3))
    if high == 31:
        reached["lossless", "escape"] += 1
        high += coder.golomb()
    rank = high << plain | coder.raw(plain)
    distance = (rank + 1) >> 1 if rank & 1 else -(rank >> 1)
    value = clamp(nearest + 16 * (-distance if prediction < nearest else distance), 0, top)
    plane.layers.of["c"][y, x], plane.layers.of["e"][y, x] = value, value - prediction
    samples.note(look, spread + 12 + (abs(value - prediction) >> 1))
    sizes.note(look, spread + 12)
