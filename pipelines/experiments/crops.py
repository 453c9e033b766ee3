"""The part of a frame that the report shows of every codec."""

import base64
import io

import numpy as np
from PIL import Image
from scipy.ndimage import uniform_filter

from codec.frame import Frame
from pipelines.experiments.records import Crop

_WIDTH, _HEIGHT = 160, 120


def choose_crop(frames: list[Frame]) -> Crop:
    """Where the middle frame both has detail and moves, since there codecs differ most."""
    index = len(frames) // 2
    now, before = (frames[max(0, at)].to_rgb().mean(axis=2) for at in (index, index - 1))
    height, width = min(_HEIGHT, now.shape[0]), min(_WIDTH, now.shape[1])
    interest = np.abs(now - uniform_filter(now, 3)) + np.abs(now - before) / 2
    means = uniform_filter(interest, (height, width))[height // 2 :, width // 2 :]
    means = means[: now.shape[0] - height + 1, : now.shape[1] - width + 1]
    y, x = np.unravel_index(means.argmax(), means.shape)
    return Crop(index, int(x), int(y), width, height)


def picture_of(frame: Frame, crop: Crop) -> str:
    """The crop as a PNG file in Base64."""
    rgb = frame.to_rgb()[crop.y : crop.y + crop.height, crop.x : crop.x + crop.width]
    file = io.BytesIO()
    Image.fromarray(rgb).save(file, format="png")
    return base64.b64encode(file.getvalue()).decode()
