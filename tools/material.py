"""Freely licensed footage to train on: the bundled clips, and scikit-image's pictures."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np
from skimage import data

from codec.frame import Frame
from pipelines import read_video

TESTCLIPS = Path(__file__).parents[1] / "testclips"
CLIPS = ("city.mkv", "cockatoo.mkv", "realshort.mp4")
PICTURES = (
    "astronaut",
    "chelsea",
    "coffee",
    "rocket",
    "camera",
    "coins",
    "hubble_deep_field",
    "immunohistochemistry",
    "brick",
    "grass",
    "gravel",
    "text",
)
"""scikit-image gives each as CC0, or as having no known copyright restrictions."""
CHANCES = np.array([5, 4, 2, 4, 2, 4, 2, 3, 1, 0.5, 1, 1, 0.5, 0.5, 0.5])
WIDTH, HEIGHT = 256, 192


@cache
def _footage(name: str) -> list[np.ndarray]:
    if name in CLIPS:
        return [frame.to_rgb() for frame in read_video(TESTCLIPS / name)]
    picture = getattr(data, name)()
    return [picture if picture.ndim == 3 else np.dstack([picture] * 3)]


def _view(picture: np.ndarray, centre: np.ndarray, angle: float, scale: float) -> np.ndarray:
    centre = centre * picture.shape[1::-1]
    matrix = cv2.getRotationMatrix2D(tuple(centre), angle, 2 * scale)
    matrix[:, 2] += (WIDTH, HEIGHT) - centre
    size, flags = (2 * WIDTH, 2 * HEIGHT), cv2.INTER_CUBIC
    large = cv2.warpAffine(picture, matrix, size, flags=flags, borderMode=cv2.BORDER_REFLECT)
    return cv2.resize(large, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


def shot(random: np.random.Generator, length: int) -> list[Frame]:
    """A short clip, with its own framing, movement, colours and noise."""
    footage = _footage(random.choice(CLIPS + PICTURES, p=CHANCES / CHANCES.sum()))
    start, is_still = random.integers(max(len(footage) - length, 1)), len(footage) == 1
    centre, scale = random.uniform(0.3, 0.7, 2), random.uniform(0.5, 1.15)
    angle = 90 * random.integers(4) + random.normal(0, 20) * (random.random() < 0.5)
    drift, turn, zoom = (random.normal(0, spread * is_still, 2) for spread in (0.004, 0.3, 0.006))
    colours = np.eye(3)[random.permutation(3) if random.random() < 0.4 else np.arange(3)]
    colours = (colours + random.normal(0, 0.06, (3, 3))) * random.uniform(0.6, 1.15)
    noise, frames = random.uniform(0, 1.6) ** 2, []
    for time in range(length):
        picture = footage[(start + time) % len(footage)]
        view = _view(picture, centre + time * drift, angle + time * turn[0], scale + time * zoom[0])
        view = view @ colours + random.normal(0, noise, (HEIGHT, WIDTH, 1))
        frames.append(Frame.from_array(view.round().clip(0, 255).astype(np.uint8), time))
    return frames
