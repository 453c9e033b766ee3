"""What a file may ask of its reader. Each limit is checked before memory is allocated for it."""

from bitstream.errors import FormatError

MAX_PIXELS = 8192 * 4320
"""The default; a caller who trusts a file may allow more."""
MAX_SIDE = 32768
MAX_CHUNK_BYTES = 256 << 20
MAX_HEADER_BYTES = 16 << 20
"""Codebooks included."""
MAX_STAGES = 16
MAX_TRACKS = 64
"""Of sound, and as many of subtitles."""
CONCEALED_BYTES = 256 << 20
CONCEALED_PER_BYTE = 4096
"""Frames that stand in for lost ones may fill the first, and the second for each byte read."""


def check_picture_size(width: int, height: int, max_pixels: int) -> None:
    if max(width, height) > MAX_SIDE:
        raise FormatError(f"a picture of {width}x{height} is over the limit of {MAX_SIDE} a side")
    if width * height > max_pixels:
        raise FormatError(
            f"a picture of {width}x{height} is over the limit of {max_pixels} pixels "
            "(--max-pixels raises it)"
        )
