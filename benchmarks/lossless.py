"""Lossless presets beside their peers: python -m benchmarks.lossless CLIP...

The clips must be 4:2:0 in 8 bits. Frames stay in memory, all coders have two threads, and each time
is the best of three runs that take turns.
"""

import sys
from collections import deque
from functools import partial
from itertools import islice

import av

from benchmarks.measuring import best_seconds
from codec import Frame, Lossless, decode
from pipelines import read_video
from pipelines.media.pictures.conversion import to_picture

FRAMES, THREADS = 33, 2
PEERS = {
    "ffv1": {"level": "3", "coder": "1", "context": "1"},
    "libx264": {"preset": "veryslow", "qp": "0"},
}
RIVALS = {"realtime": "ffv1", "fast": "libx264", "balanced": "libx264", "best": "libx264"}


def peer_size(name: str, pictures: list[av.VideoFrame]) -> int:
    encoder = av.CodecContext.create(name, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    encoder.width, encoder.height = pictures[0].width, pictures[0].height
    encoder.pix_fmt, encoder.gop_size, encoder.options = "yuv420p", 250, PEERS[name]
    encoder.thread_count, encoder.thread_type = THREADS, "AUTO"
    return sum(packet.size for each in (*pictures, None) for packet in encoder.encode(each))


def compare(frames: list[Frame], preset: str) -> str:
    pictures = [to_picture(frame) for frame in frames]
    for pts, picture in enumerate(pictures):
        picture.pts = pts
    stage = Lossless(preset=preset, threads=THREADS)
    theirs, packets = partial(peer_size, RIVALS[preset], pictures), list(frames | stage)
    actions = theirs, lambda: deque(frames | stage, 0), lambda: deque(decode(packets, THREADS), 0)
    peer, encoding, decoding = len(frames) / best_seconds(actions)
    size = sum(len(packet.data) for packet in packets) / theirs() - 1
    return (
        f"{preset} against {RIVALS[preset]}: size {size:+.1%}, "
        f"encode {encoding:.1f} fps ({encoding / peer:.2f}x), decode {decoding:.1f} fps"
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for clip in sys.argv[1:]:
        with read_video(clip) as video:
            frames = list(islice(video, FRAMES))
        for name in RIVALS:
            print(clip, compare(frames, name), flush=True)
