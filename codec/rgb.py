"""Between Y'CbCr planes and RGB arrays. Transfer and primaries are left as they are."""

import numpy as np

from codec.matrices import GBR, SPARE_BITS, UNUSUAL_MATRICES, YCGCO, undo_matrix
from codec.video_format import BT709, Planes, VideoFormat

BT601 = 6
# The shares of red and blue in luma, by H.273 matrix.
LUMA_SHARES = {
    BT709: (0.2126, 0.0722),
    4: (0.30, 0.11),
    5: (0.299, 0.114),
    BT601: (0.299, 0.114),
    7: (0.212, 0.087),
    9: (0.2627, 0.0593),
}


def planes_to_rgb(planes: Planes, format: VideoFormat) -> np.ndarray:
    planes = planes[: len(planes) - format.alpha]
    if format.layout == "rgb":
        return rescaled(np.dstack(planes), format.peak, 255)
    if has_unusual_matrix(format):
        return np.rint(255 * unusual_to_rgb(planes, format)).astype(np.uint8)
    black, luma_span, chroma_span = _levels(format)
    luma = (planes[0].astype(np.float32) - black) * (255 / luma_span) + 0.5
    rgb = np.empty((*luma.shape, 3), np.uint8)
    if format.layout == "gray":
        rgb[:] = luma.clip(0, 255)[..., None]
        return rgb
    grey = 1 << (format.bit_depth - 1)
    cb, cr = ((plane.astype(np.float32) - grey) * (255 / chroma_span) for plane in planes[1:])
    red, green, blue = _shares(format)
    red_excess, blue_excess = 2 * (1 - red) * cr, 2 * (1 - blue) * cb
    green_excess = -(red * red_excess + blue * blue_excess) / green
    for channel, excess in enumerate((red_excess, green_excess, blue_excess)):
        rgb[..., channel] = (luma + _enlarge(excess, format)).clip(0, 255)
    return rgb


def rescaled(samples: np.ndarray, white: int, peak: int) -> np.ndarray:
    """From one value for white to another, in bytes or in words."""
    scaled = samples if white == peak else np.rint(samples * np.float32(peak / white))
    return scaled.astype(np.uint8 if peak == 255 else np.uint16, order="C")


def has_unusual_matrix(format: VideoFormat) -> bool:
    return format.layout not in ("gray", "rgb") and format.colour.matrix in UNUSUAL_MATRICES


def unusual_to_rgb(planes: Planes, format: VideoFormat) -> np.ndarray:
    """(height, width, 3) floats from 0 to 1."""
    matrix, grey = format.colour.matrix, 2.0 ** (format.bit_depth - 1)
    black, luma_span, chroma_span = _levels(format, SPARE_BITS.get(matrix, 0))
    if matrix in (GBR, YCGCO, *SPARE_BITS):  # These mix samples, where the others mix signals.
        grey, chroma_span = black if matrix == GBR else grey, luma_span
    luma, *chroma = (plane.astype(np.float32) for plane in planes[:3])
    chroma = [_enlarge((plane - grey) / chroma_span, format) for plane in chroma]
    rgb = undo_matrix(np.stack([(luma - black) / luma_span, *chroma]), format.colour)
    return np.moveaxis(rgb, 0, -1)


def rgb_to_planes(rgb: np.ndarray, format: VideoFormat, white: int = 255) -> Planes:
    if format.layout == "rgb":
        return tuple(rescaled(rgb[..., channel], white, format.peak) for channel in range(3))
    black, luma_span, chroma_span = _levels(format)
    red, green, blue = _shares(format)
    r, g, b = (rgb[..., channel] * np.float32(1 / white) for channel in range(3))
    luma = red * r + green * g + blue * b
    planes = [black + luma_span * luma]
    if format.layout != "gray":
        for primary, share in ((b, blue), (r, red)):
            excess = _subsampled(primary - luma, format)
            planes.append((1 << (format.bit_depth - 1)) + chroma_span / (2 - 2 * share) * excess)
    return tuple((plane + 0.5).clip(0, format.peak).astype(format.dtype) for plane in planes)


def _shares(format: VideoFormat) -> tuple[float, float, float]:
    """An unstated matrix is BT.601, as FFmpeg takes it."""
    red, blue = LUMA_SHARES.get(format.colour.matrix, LUMA_SHARES[BT601])
    return red, 1 - red - blue, blue


def _levels(format: VideoFormat, spare_bits: int = 0) -> tuple[float, float, float]:
    """Black, and the spans of luma and of chroma."""
    if format.colour.full_range:
        return 0, format.peak >> spare_bits, format.peak >> spare_bits
    scale = 2 ** (format.bit_depth - spare_bits - 8)
    return 16 * scale, 219 * scale, 224 * scale


def _enlarge(chroma: np.ndarray, format: VideoFormat) -> np.ndarray:
    if format.layout != "420":
        return chroma.repeat(2, 1)[:, : format.width] if format.layout == "422" else chroma
    rows = np.arange(format.height)
    # The rows of interlaced chroma belong to the two fields in turn, as those of luma do.
    rows = rows // 2 if format.field_order == "progressive" else rows // 4 * 2 + rows % 2
    return chroma.repeat(2, 1).take(rows, 0, mode="clip")[:, : format.width]


def _subsampled(plane: np.ndarray, format: VideoFormat) -> np.ndarray:
    across, down = format.chroma_shifts
    if not across:
        return plane
    even = np.pad(plane, ((0, plane.shape[0] & down), (0, plane.shape[1] % 2)), "edge")
    rows = even[::2] + even[1::2] if down else even
    return (rows[:, ::2] + rows[:, 1::2]) / (2 << down)
