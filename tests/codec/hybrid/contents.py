"""Clips of many kinds in any format, for properties that must hold whatever is filmed."""

import numpy as np

from codec import Frame, VideoFormat
from tests.codec.hybrid import screens
from tests.codec.hybrid.material import clip, footage


def _drawn(paint):
    """From `paint(random, y, x, time)`, which gives a plane from 0 to 1."""

    def frames(format, count, random):
        seeds = random.integers(1 << 30, size=len(format.plane_shapes))
        for time in range(count):
            planes = []
            for seed, shape in zip(seeds, format.plane_shapes, strict=True):
                plane = paint(np.random.default_rng(seed), *np.indices(shape), time)
                planes.append(np.rint(plane * np.ones(shape) * format.peak).astype(format.dtype))
            yield Frame(tuple(planes), format, time)

    return frames


@_drawn
def strobe(random, y, x, time):
    return random.integers(0, 2, time + 1)[time]


@_drawn
def flash(random, y, x, time):
    waves = 0.3 + 0.2 * np.sin(x / 5 + time) * np.cos(y / 7)
    return random.integers(2) if time == random.integers(1, 4) else waves


@_drawn
def checkers(random, y, x, time):
    side, speed = random.choice([1, 2, 5, 8, 16, 32]), random.integers(9)
    return ((x + speed * time) // side + y // side) % 2


@_drawn
def static(random, y, x, time):
    return random.integers(0, 2, (time + 1, *x.shape))[time]


@_drawn
def ramp(random, y, x, time):
    return abs((random.uniform(-3, 3) * x + random.uniform(-3, 3) * y + 9 * time) / 255 % 2 - 1)


@_drawn
def blinker(random, y, x, time):
    """A small square that comes and goes on a plain ground."""
    ground, side = random.choice([0, 0.5, 1]), random.integers(1, 12)
    top, left = random.integers(x.shape)
    is_lit = (abs(y - top) < side) & (abs(x - left) < side) & (time % 2 == 1)
    return np.where(is_lit, ground < 0.7, ground)


def camera(format, count, random):
    return footage(format, count, noise=random.integers(4), seed=random.integers(99))


def scroll(format, count, random):
    steps = random.integers(0, 9, count - 1).tolist()
    return screens.frames_of(screens.scrolling(format.width, format.height, steps), format)


def desktop(format, count, random):
    pictures = screens.desktop(format.width, format.height, count, seed=random.integers(99))
    return screens.frames_of(pictures, format)


def fade(format, count, random):
    pictures = [screens.scenery(format.width, format.height, time) for time in range(count)]
    levels = np.linspace(*random.permutation([0, 16]), count).astype(int)
    return screens.frames_of(screens.fade(pictures, levels, random.choice([0, 255])), format)


def cut(format, count, random):
    """From one of the other kinds to another."""
    first, second = (
        list(KINDS[name](format, count, random)) for name in random.choice(list(KINDS)[:-1], 2)
    )
    return first[: count // 2] + second[count // 2 :]


def letterboxed(count, black):
    """Real footage, whose exposure changes, under a tall black bar and over a thin one."""
    format = VideoFormat(96, 144)
    for frame in clip("realshort.mp4")[:count]:
        planes = []
        for source, (height, width) in zip(frame.planes, format.plane_shapes, strict=True):
            picture = source[height // 2 : height * 15 // 16, width : 2 * width]
            bars = (height // 2, height - height * 15 // 16), (0, 0)
            planes.append(np.pad(picture, bars, constant_values=128 if planes else black))
        yield Frame(tuple(planes), format, frame.pts)


KINDS = {
    "strobe": strobe,
    "flash": flash,
    "checkers": checkers,
    "static": static,
    "ramp": ramp,
    "blinker": blinker,
    "camera": camera,
    "scroll": scroll,
    "desktop": desktop,
    "fade": fade,
    "cut": cut,
}
