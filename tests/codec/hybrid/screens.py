"""Made-up screen recordings and fades, the same on every machine."""

from functools import cache

import numpy as np

from codec import Frame

GLYPH_HEIGHT, GLYPH_WIDTH = 11, 7
PAPER, INKS = (255, 255, 255), [(0, 0, 0), (0, 0, 0), (20, 40, 200), (170, 20, 20)]
TO_YUV = np.array([[47, 157, 16], [-26, -86, 112], [112, -102, -10]])
STEPS = (3, 4, 0, 0, 1, 6, 0, 5)
"""The rows by which a desktop scrolls from frame to frame. At 0 only its cursor may change."""


@cache
def _glyphs():
    """Coverage from 0 to 3, for each of red, green and blue, which lie a third of a pixel apart."""
    random, strokes = np.random.default_rng(0), np.zeros((12, GLYPH_HEIGHT, 3 * GLYPH_WIDTH), int)
    for glyph in strokes[1:]:
        for _ in range(2):
            left, top = random.integers(2, 14), random.integers(1, 5)
            glyph[top : top + random.integers(4, 7), left : left + 4] = 1
            glyph[random.integers(1, 10), random.integers(2, 8) : random.integers(12, 18)] = 1
    smoothed = strokes + np.roll(strokes, 1, 2) + np.roll(strokes, -1, 2)
    return smoothed.reshape(-1, GLYPH_HEIGHT, GLYPH_WIDTH, 3)


def page(width, height, seed=0, paper=PAPER):
    """Lines of text as RGB, with words that come again."""
    random = np.random.default_rng(seed)
    words = [
        (np.hstack(_glyphs()[[*random.integers(1, 12, random.integers(2, 6)), 0]]), INKS[n % 4])
        for n in range(8)
    ]
    picture = np.full((height + GLYPH_HEIGHT, width + 6 * GLYPH_WIDTH, 3), paper)
    for y in range(2, height, GLYPH_HEIGHT + 4):
        x = 3
        while x < width:
            coverage, ink = words[random.integers(len(words))]
            place = picture[y : y + GLYPH_HEIGHT, x : x + coverage.shape[1]]
            place += (ink - place) * coverage // 3
            x += coverage.shape[1]
    return picture[:height, :width]


def frame_of(picture, format, pts):
    """From RGB, by integers alone."""
    yuv = (picture @ TO_YUV.T >> 16 - format.bit_depth) + (
        np.array([16, 128, 128]) << format.bit_depth - 8
    )
    planes = []
    for index, (rows, columns) in enumerate(format.plane_shapes):
        down, across = -(-format.height // rows), -(-format.width // columns)
        padding = (0, rows * down - format.height), (0, columns * across - format.width)
        cells = np.pad(yuv[..., index], padding, "edge").reshape(rows, down, columns, across)
        planes.append((cells.sum((1, 3)) // (down * across)).astype(format.dtype))
    return Frame(tuple(planes), format, pts)


def frames_of(pictures, format):
    return [frame_of(picture, format, pts) for pts, picture in enumerate(pictures)]


def scenery(width, height, time=0, noise=3):
    """Soft waves that drift, under a camera's noise, as RGB."""
    y, x, colour = np.ogrid[:height, :width, :3]
    waves = abs((3 * x + 2 * y + 4 * time + 9 * colour) % 90 - 45)
    waves = waves + abs((5 * y - 2 * x + 3 * time) % 70 - 35) + abs((7 * x + 9 * time) % 46 - 23)
    grain = np.random.default_rng(time).integers(-noise, noise + 1, (height, width, 1))
    return np.clip(25 + 2 * waves + grain, 0, 255)


def scrolling(width, height, steps, seed=0):
    """A page, and then the page as far down as each step takes it."""
    text = page(width, height + sum(steps), seed)
    return [text[top : top + height].copy() for top in np.cumsum([0, *steps])]


def desktop(width, height, count, seed=0, film=True):
    """A page that scrolls and rests, under a window that moves, a cursor, and a patch of film."""
    steps = [STEPS[n % len(STEPS)] for n in range(count - 1)]
    window = page(width // 3, height // 3, seed + 1, paper=(250, 230, 160))
    pictures, time = scrolling(width, height, steps, seed), 0
    for number, (picture, step) in enumerate(zip(pictures, [0, *steps], strict=True)):
        time += step > 0
        x, y = (5 + 7 * time) % (width // 2 + 1), (2 + 3 * time) % (height // 2 + 1)
        picture[y : y + height // 3, x : x + width // 3] = window
        if film:
            corner = picture[height - height // 4 :, width - width // 4 :]
            corner[:] = scenery(width // 4, height // 4, time)
        if number // 4 % 2:
            picture[height // 2 :, width // 8 :][:GLYPH_HEIGHT, :2] = 0
    return pictures


def fade(pictures, levels, towards=0):
    """Each picture at its level, in 16ths of the way from a plain grey."""
    pairs = zip(pictures, levels, strict=True)
    return [towards + (picture - towards) * level // 16 for picture, level in pairs]
