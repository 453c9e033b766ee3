"""Animated WebP and TIFF of several pages, of which FFmpeg 8 reads nothing or the first page."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

import numpy as np

from bitstream.errors import FormatError
from bitstream.limits import check_picture_size
from codec.frame import Frame
from pipelines.excerpt import MILLISECOND
from pipelines.media.y4m import DEFAULT_RATE
from pipelines.notices import notices
from pipelines.source import Reading

if TYPE_CHECKING:
    from PIL.Image import Image

HEAD_BYTES = 21
TIFF_OPENINGS = (b"II*\0", b"MM\0*")
ANIMATED = 0x02
GREY_MODES = ("1", "L", "LA", "I", "F", "I;16", "I;16B")
WHOLE_MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "RGBX")
BITS_PER_SAMPLE = 258
SHORTEST_PAUSE, USUAL_PAUSE = 11, 100
"""Browsers show a frame of fewer milliseconds than the first for the second."""
PILLOW_ERRORS = (OSError, ValueError, EOFError, SyntaxError, TypeError, KeyError)


def is_animated_webp(head: bytes) -> bool:
    is_extended = head.startswith(b"RIFF") and head[8:16] == b"WEBPVP8X"
    return is_extended and len(head) >= HEAD_BYTES and bool(head[20] & ANIMATED)


def has_pages(head: bytes, path: Path) -> bool:
    """Whether it is a TIFF file whose second picture is more than a preview of the first."""
    if not head.startswith(TIFF_OPENINGS):
        return False
    from PIL import Image, ImageSequence

    with suppress(*PILLOW_ERRORS, Image.DecompressionBombError), Image.open(path) as image:
        sizes = [page.size for page in islice(ImageSequence.Iterator(image), 2)]
        return len(sizes) == 2 and sizes[0] == sizes[1]
    return False


def is_grey_picture(source: Path | BinaryIO | str) -> bool:
    """By its header alone. False also if that is not known."""
    from PIL import Image

    with suppress(*PILLOW_ERRORS, Image.DecompressionBombError), Image.open(source) as image:
        return image.mode in GREY_MODES
    return False


def read_with_pillow(source: Path | bytes, reading: Reading) -> Iterator[Frame]:
    from PIL import Image

    try:
        with Image.open(source if isinstance(source, Path) else io.BytesIO(source)) as image:
            yield from _frames(image, reading)
    except FormatError:
        raise
    except (*PILLOW_ERRORS, Image.DecompressionBombError) as error:
        raise FormatError(f"the pictures in it cannot be read ({error})") from error


def _frames(image: "Image", reading: Reading) -> Iterator[Frame]:
    from PIL import ImageSequence

    reading.frame_count = count = getattr(image, "n_frames", 1)
    modes = {page.mode for page in ImageSequence.Iterator(image)} if image.format == "TIFF" else ()
    is_grey = bool(modes) and all(mode in GREY_MODES for mode in modes)
    rate, pts, has_alpha = None, 0, False
    for number, page in enumerate(ImageSequence.Iterator(image), 1):
        check_picture_size(*page.size, reading.max_pixels)
        if keeps_all := reading.keeps in ("all", "exact"):
            frame = Frame.from_array(_own_samples(page, is_grey, reading), exact=True)
        else:
            frame = Frame.from_array(_samples(page, is_grey), layout="444")
            if not is_grey or frame.format.bit_depth > 8 or "A" in page.getbands():
                reading.conversion = f"converting its pages to {frame.format.sampling}"
        pause = int(page.info.get("duration", 1 / DEFAULT_RATE / MILLISECOND))
        pause = pause if pause >= SHORTEST_PAUSE else USUAL_PAUSE
        rate = rate or 1 / (pause * MILLISECOND)
        may_drop = "A" in page.getbands() and not (keeps_all or has_alpha)
        if may_drop and np.asarray(page)[..., -1].min() < 255:
            has_alpha = True
            notices.warning("%s: dropping alpha", reading.name)
        format = replace(frame.format, frame_rate=rate, time_base=MILLISECOND)
        is_own = number == count and pause * MILLISECOND * rate != 1
        yield Frame(frame.planes, format, pts, duration=pause * MILLISECOND if is_own else None)
        pts += pause


def _own_samples(page: "Image", is_grey: bool, reading: Reading) -> np.ndarray:
    """Pillow reads deep colour as 8 bits without a word."""
    bits = max(getattr(page, "tag_v2", {}).get(BITS_PER_SAMPLE, [8]))
    is_whole = page.mode.startswith("I;16") or (page.mode in WHOLE_MODES and bits <= 8)
    if reading.keeps == "exact" and not is_whole:
        raise FormatError(f"it cannot be kept exactly: it has {page.mode} pages of {bits} bits")
    if page.has_transparency_data:
        return np.asarray(page.convert("LA" if is_grey else "RGBA"))
    return _samples(page, is_grey)


def _samples(page: "Image", is_grey: bool) -> np.ndarray:
    if page.mode.startswith("I;16"):
        deep = np.asarray(page).astype(np.uint16)
        return deep if is_grey else np.dstack([deep] * 3)
    if page.mode in ("I", "F"):
        raise FormatError("its pages hold 32-bit numbers, for which no white is defined")
    return np.asarray(page.convert("L" if is_grey else "RGB"))
