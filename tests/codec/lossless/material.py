"""Small clips of any sampling, of the two kinds that the lossless coder has models for."""

import numpy as np
from scipy.ndimage import gaussian_filter, shift

from codec import Frame


def _frames(format, pictures):
    """From pictures of four channels from 0 to 1, each of the frame's size."""
    frames = []
    for pts, picture in enumerate(pictures):
        samples = np.rint(np.clip(picture, 0, 1) * format.peak).astype(format.dtype)
        planes = [
            channel[:: 1 + (rows < format.height), :: 1 + (columns < format.width)]
            for channel, (rows, columns) in zip(samples, format.plane_shapes, strict=False)
        ]
        frames.append(Frame(tuple(planes), format, pts))
    return frames


def filmed(format, count):
    """A soft texture that drifts by fractions of a pixel, under a little noise."""
    random = np.random.default_rng(1)
    noise = random.normal(size=(5, format.height + 32, format.width + 32))
    scene = 0.5 + gaussian_filter(0.7 * noise[0] + 0.1 * noise[1:], (0, 2, 2))
    views = (shift(scene, (0, -0.6 * n, -1.3 * n), order=1)[:, :-32, :-32] for n in range(count))
    return _frames(format, [view + random.normal(0, 0.002, view.shape) for view in views])


def desktop(format, count, scroll=6):
    """Lines of eight different letters on white, which scroll up."""
    random = np.random.default_rng(2)
    letters = np.ones((8, 4, 14, 8))
    ink = random.random((8, 1, 7, 6)) < 0.4
    letters[:, :, :7, :6] = np.where(ink, random.integers(0, 12, (8, 4, 7, 6)) / 255, 1)
    text = random.integers(
        0, 8, ((format.height + count * scroll) // 14 + 1, format.width // 8 + 1)
    )
    page = np.block([[letters[each] for each in line] for line in text])
    views = (page[:, n * scroll :][:, : format.height, : format.width] for n in range(count))
    return _frames(format, views)


def noise(format, count):
    return _frames(format, np.random.default_rng(3).random((count, 4, format.height, format.width)))


def samples(frames):
    return [
        (frame.format, frame.pts, [plane.tobytes() for plane in frame.planes]) for frame in frames
    ]
