"""docs/format/lossless.md, Layers."""

import re

import numpy as np

from tests.reference.common import TAPS, clamp, table_rows, window


def groups(name):
    """A listing of the page: lists of a layer's letter, how many planes back, x and y."""
    (listing,) = table_rows("format/lossless.md", rf"(?s)```{name}\n(.*?)```")
    found = (re.findall(r"([cmoe])('*)(-?\d),(-?\d)", group) for group in listing.split(";"))
    return [[(a, len(back), int(x), int(y)) for a, back, x, y in group] for group in found]


def _along_rows(samples, phase):
    width = samples.shape[1] - 7
    if phase == 0:
        return samples[:, 3 : 3 + width]
    return (128 + sum(samples[:, t : t + width] * tap for t, tap in enumerate(TAPS[phase]))) >> 8


def moved(reference, x, y, width, height, dx, dy):
    around = window(reference, x + (dx >> 4) - 3, y + (dy >> 4) - 3, width + 7, height + 7)
    return _along_rows(_along_rows(around, dx & 15).T, dy & 15).T


class Layers:
    def __init__(self, height, width):
        self.height, self.width = height, width
        self.of = {letter: np.zeros((height, width), np.int64) for letter in "cmoe"}
        self.row = None
        """The one that is being decoded."""

    def at(self, letter, x, y):
        if letter == "e" and not (0 <= x < self.width and 0 <= y < self.height):
            return 0
        if letter == "c" and self.row is not None:
            if y < 0:
                return self.at("m", x, y)
            if y == self.row and x < 0:
                return self.at("c", 0, y - 1)
        return self.of[letter].item(clamp(y, 0, self.height - 1), clamp(x, 0, self.width - 1))

    def halved(self, down):
        half = Layers((self.height + down) >> down, (self.width + 1) >> 1)
        for letter in "cme":
            for y, x in np.ndindex(half.height, half.width):
                beside = [(2 * x + i, (y << down) + j) for i in (0, 1) for j in range(1 + down)]
                half.of[letter][y, x] = sum(self.at(letter, *each) for each in beside) >> 1 + down
        return half
