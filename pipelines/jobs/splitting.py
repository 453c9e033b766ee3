"""Cutting a video into pieces where one run of its coder would put key frames anyway."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from codec import Hybrid
from codec.frame import Frame
from codec.stage import Chain, Stage

USUAL_FRAMES = 250
"""For a coder without a `keyint`."""
FEWEST_FRAMES, MOST_FRAMES = 16, 1000
"""Fewer are not worth setting a coder up for. More would take too much disk, and time to redo."""


def numbered_by_piece(frames: Iterable[Frame], chain: Chain) -> Iterator[tuple[int, Frame]]:
    """Each frame after the number of its piece, which depends only on the frames and the chain."""
    coder = chain.coder
    # A cap counts by the second, and no second may span more than one join. A rate is hard to hit
    # with few frames.
    fewest_seconds = int(any(getattr(coder, name, None) for name in ("bitrate", "max_bitrate")))
    number, count, start = 0, 0, None
    for frame, is_key in _with_keys(frames, coder):
        start = frame.time if start is None else start
        if is_key and count >= FEWEST_FRAMES and frame.time - start >= fewest_seconds:
            number, count, start = number + 1, 0, frame.time
        count += 1
        yield number, frame


def usual_length(chain: Chain) -> int:
    """Of a piece, in frames, where there are no scene cuts."""
    return max(_key_interval(chain.coder), FEWEST_FRAMES)


def _key_interval(coder: Stage) -> int:
    return min(getattr(coder, "keyint", USUAL_FRAMES), MOST_FRAMES)


def _with_keys(frames: Iterable[Frame], coder: Stage) -> Iterator[tuple[Frame, bool]]:
    interval = _key_interval(coder)
    for _, alike in groupby(frames, lambda frame: frame.format):
        if isinstance(coder, Hybrid):
            from codec.hybrid.encoder.planning.groups import with_keys

            yield from with_keys(alike, coder.settings() | {"keyint": interval})
            continue
        since_key = 0
        for frame in alike:
            since_key = 0 if frame.steering.key else since_key % interval
            yield frame, not since_key
            since_key += 1
