"""docs/format/lossless.md, Frames and Blocks. Streams with errors are not its business."""

from collections import defaultdict
from functools import partial
from itertools import pairwise, product

import numpy as np

from tests.reference.common import RangeDecoder, clamp, reached
from tests.reference.lossless.layers import Layers, moved
from tests.reference.lossless.sharp import Cache, read_sharp
from tests.reference.lossless.smooth import new_fits, read_smooth


def decode(packets, format):
    """The planes of each frame, from pairs of its data and whether it is a key frame."""
    for data, is_key in packets:
        fields = iter(data)
        if is_key:
            *effort, count = _take(fields, 4)
            grey, rows = 16 << format.bit_depth - 1, -(-format.height // 16)
            references = [np.full((2, *shape), grey) for shape in format.plane_shapes]
            edges = pairwise(rows * i // count for i in range(count + 1))
            stripes = [Stripe(format, *effort, *each) for each in edges]
        before = [each.copy() for each in references]
        for stripe in stripes:
            if count := _unsigned(fields):
                band = range(start := _unsigned(fields), start + count)
                stripe.decode(band, _take(fields, _unsigned(fields)), before, references)
        planes = [last >> 4 for last, _ in references]
        yield [planes[1], planes[0], *planes[2:]] if format.layout == "rgb" else planes


def _take(fields, count):
    return bytes(next(fields) for _ in range(count))


def _unsigned(fields):
    byte = next(fields)
    return byte if byte < 128 else byte - 128 + 128 * _unsigned(fields)


class Plane:
    def __init__(self, format, number, first, end):
        self.number, self.depth, self.is_rgb = number, format.bit_depth, format.layout == "rgb"
        self.is_alpha = format.alpha and number == len(format.plane_shapes) - 1
        is_chroma = number in (1, 2) and not self.is_alpha
        self.across = int(is_chroma and format.layout in ("420", "422"))
        self.down = int(is_chroma and format.layout == "420")
        (height, width), self.top = format.plane_shapes[number], 16 * first >> self.down
        self.layers = Layers(min(16 * end >> self.down, height) - self.top, width)
        self.modes, self.rows, self.earlier = defaultdict(int), {}, []

    def look(self, x, y, letter, back, dx, dy):
        return (self.earlier[-back] if back else self.layers).at(letter, x + dx, y + dy)


class Stripe:
    def __init__(self, format, features, period, sweeps, first, end):
        self.features, self.period, self.sweeps, self.age = features, period, sweeps, 0
        self.planes = [Plane(format, n, first, end) for n in range(len(format.plane_shapes))]
        self.columns, self.cache = -(-format.width // 16), Cache()
        self.vectors = defaultdict(lambda: (0, 0))
        self.contexts = defaultdict(lambda: [32768, 32768, 0])

    def decode(self, band, data, before, references):
        coder, blocks = RangeDecoder(data, self.contexts), list(product(band, range(self.columns)))
        self._read_vectors(coder, blocks)
        for plane, old, new in zip(self.planes, before, references, strict=True):
            self._move(plane, blocks, old)
            self._read_modes(coder, plane, blocks)
            plane.earlier = [
                each.layers for each in self.planes[: plane.number * (not plane.is_alpha)]
            ]
            if plane.across:
                plane.earlier[0] = plane.earlier[0].halved(plane.down)
            if self.age < 2:
                plane.fits = new_fits(self.features, partial(self._is_present, plane))
            end = min(16 * band.stop >> plane.down, plane.layers.height)
            for y in range(16 * band.start >> plane.down, end):
                self._read_row(coder, plane, y)
                c, o = plane.layers.of["c"][y], plane.layers.of["o"][y]
                new[:, plane.top + y] = c, o + ((c - o) >> 2) if self.age else c
        self.age += 1

    def _is_present(self, plane, neighbour):
        letters = "ce" if self.age == 0 else "cme" if self.features == 16 else "cmoe"
        return neighbour[0] in letters and neighbour[1] <= len(plane.earlier)

    def _read_vectors(self, coder, blocks):
        vectors, unexpected, sent = self.vectors, 0, (0, 0)
        for row, column in blocks:
            vector = vectors[row, column - 1] if column else vectors[row - 1, 0]
            if row:
                above = (
                    vectors[row - 1, column],
                    vectors[row - 1, min(column + 1, self.columns - 1)],
                )
                vector = [sorted(each)[1] for each in zip(vector, *above, strict=True)]
            if unexpected := coder.bit(("unexpected", unexpected)):
                if coder.bit("still"):
                    vector = 0, 0
                elif coder.bit("repeated"):
                    vector = sent
                else:
                    changes = [coder.signed([(axis, i) for i in range(8)]) for axis in "xy"]
                    vector = sent = [clamp(v, -(2**17), 2**17) for v in np.add(vector, changes)]
            vectors[row, column] = vector

    def _move(self, plane, blocks, references):
        width, height = 16 >> plane.across, 16 >> plane.down
        for (row, column), (index, letter) in product(blocks, enumerate("mo")):
            (dx, dy), x, y = self.vectors[row, column], column * width, row * height
            block = plane.layers.of[letter][y : y + height, x : x + width]
            way = 4 * dx >> plane.across, 4 * dy >> plane.down
            found = moved(references[index], x, plane.top + y, *block.shape[::-1], *way)
            block[:] = np.clip(found, 0, 16 * (2**plane.depth - 1))

    def _read_modes(self, coder, plane, blocks):
        for row, column in blocks:
            model = self.planes[0].modes[row, column]
            left = plane.modes[row, column - 1] if column else model
            above = plane.modes[row - 1, column] if row else left
            context = plane.number == 0, model, left, above
            plane.modes[row, column] = coder.bit((0, context)) and 1 + coder.bit((1, context))
            reached["lossless", "mode", plane.modes[row, column]] += 1

    def _read_row(self, coder, plane, y):
        layers = plane.layers
        layers.row = y
        for run, start in enumerate(range(0, layers.width, 32)):
            for x in range(start, min(start + 32, layers.width)):
                mode = plane.modes[y >> 4 - plane.down, x >> 4 - plane.across]
                look = partial(plane.look, x, y)
                if mode == 0:
                    layers.of["c"][y, x] = (layers.at("m", x, y) + 8) & -16
                elif mode == 1:
                    read_smooth(coder, plane, look, x, y)
                else:
                    layers.of["c"][y, x] = read_sharp(coder, self.cache, plane, look)
            for fit, cell, period in zip(plane.fits, (run, 0), (1, 4), strict=True):
                if fit.run and (y + run) % (period * self.period) == 0:
                    fit.learn(cell, self.sweeps)
                fit.run = []
        layers.row = None
