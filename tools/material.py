"""Shots to train on: parts of the bundled clips, and photographs that are made to move."""

from collections.abc import Sequence
from functools import lru_cache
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
FILMED_SHARE = 0.4
"""So many of the shots are from the clips, which are few but move as real things do."""
WIDTH, HEIGHT = 256, 192
LARGEST_WIDTH = 1200
"""Larger photographs are shrunk to this, which also hides their JPEG's blocks."""


@lru_cache(8)
def _clip(name: str) -> list[np.ndarray]:
    return [frame.to_rgb() for frame in read_video(TESTCLIPS / name)]


@lru_cache(256)
def _picture(source: str | Path) -> np.ndarray:
    if isinstance(source, str):
        picture: np.ndarray = getattr(data, source)()
        return picture if picture.ndim == 3 else np.dstack([picture] * 3)
    picture = np.asarray(cv2.imread(str(source)))[..., ::-1]
    scale = min(LARGEST_WIDTH / picture.shape[1], 1)
    return cv2.resize(picture, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


class _Camera:
    """With `unrest` above 0 it pans, turns and zooms, while the picture sways."""

    def __init__(self, random: np.random.Generator, unrest: float) -> None:
        self.centre, self.scale = random.uniform(0.3, 0.7, 2), random.uniform(0.47, 1.05)
        self.angle = np.pi / 2 * random.integers(4) * (random.random() < 0.4)
        self.angle += random.normal(0, 0.3) * (random.random() < 0.3)
        self.drift = random.normal(0, 1.5 * unrest, 2)
        self.turn, self.zoom = random.normal(0, 0.002 * unrest, 2)
        coarse = random.normal(0, 2 * unrest * random.random(), (5, 7, 2)).astype(np.float32)
        self.sway = cv2.resize(coarse, (2 * WIDTH, 2 * HEIGHT), interpolation=cv2.INTER_CUBIC)
        self.pace = random.uniform(0.1, 0.5)

    def view(self, picture: np.ndarray, time: int) -> np.ndarray:
        """It is taken at twice the size and halved, as a sensor averages over its pixels."""
        y, x = np.indices((2 * HEIGHT, 2 * WIDTH), np.float32)
        turned = np.exp(time * self.zoom + 1j * (self.angle + time * self.turn)) / (2 * self.scale)
        centre = self.centre * picture.shape[1::-1] + time * self.drift
        places = (x - WIDTH + 1j * (y - HEIGHT)) * np.complex64(turned) + complex(*centre)
        sway = self.sway * np.float32(np.sin(time * self.pace))
        pairs = places[..., None].view(np.float32) + sway
        large = cv2.remap(picture, pairs, np.empty(0), cv2.INTER_CUBIC, None, cv2.BORDER_REFLECT)
        return cv2.resize(large, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)


def _filmed(random: np.random.Generator, times: range) -> list[np.ndarray]:
    clip, camera = _clip(random.choice(CLIPS, p=(0.4, 0.4, 0.2))), _Camera(random, 0)
    start = random.integers(len(clip) - times[-1])
    return [camera.view(clip[start + time], 0) for time in times]


def _animated(
    random: np.random.Generator, times: range, sources: Sequence[str | Path]
) -> list[np.ndarray]:
    """Cut-outs of one picture move in front of another."""
    back, front = (_picture(sources[index]) for index in random.integers(len(sources), size=2))
    blobs = cv2.resize(
        random.normal(size=(5, 8)), front.shape[1::-1], interpolation=cv2.INTER_CUBIC
    )
    front = np.dstack([front, np.uint8(255) * (blobs > random.uniform(0, 1.5))])
    far, near = _Camera(random, random.choice([0, 0.5, 1])), _Camera(random, 1.5)
    views = []
    for time in times:
        behind, cut_out = far.view(back, time), near.view(front, time).astype(np.float32)
        views.append(behind + (cut_out[..., :3] - behind) * cut_out[..., 3:] / 255)
    return views


def shot(random: np.random.Generator, times: range, photographs: Sequence[Path]) -> list[Frame]:
    """Those frames of a clip with its own framing, movement, sharpness, colours and noise."""
    if random.random() < (FILMED_SHARE if len(times) > 1 else FILMED_SHARE / 4):
        views = _filmed(random, times)
    else:
        views = _animated(random, times, [*PICTURES * 4, *photographs])
    colours = np.eye(3)[random.permutation(3) if random.random() < 0.3 else np.arange(3)]
    colours = (colours + random.normal(0, 0.05, (3, 3))) * random.uniform(0.7, 1.15)
    noise, sharpening, frames = random.uniform(0, 1.5) ** 2, random.uniform(0, 0.7), []
    for time, view in enumerate(views):
        view = view @ colours
        view += sharpening * (view - cv2.GaussianBlur(view, (3, 3), 0))
        view += random.normal(0, noise, (HEIGHT, WIDTH, 1))
        frames.append(Frame.from_array(view.round().clip(0, 255).astype(np.uint8), time))
    return frames
