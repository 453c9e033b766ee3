"""Packets to frames."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from bitstream.errors import DamageError
from bitstream.fields import FieldReader
from codec.bits.range_coder import reader
from codec.blocks import BLOCK as RECORD
from codec.blocks import BlockKind
from codec.frame import Frame
from codec.lossless.blocks import BLOCK, COPIED
from codec.lossless.effort import Effort
from codec.lossless.picture import Picture
from codec.lossless.stripe import Stripe
from codec.packet import Packet
from codec.stage import DecodeJob


class _Part(NamedTuple):
    band: slice
    data: bytes


def decode(packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
    with ThreadPoolExecutor(job.threads) as pool:
        for packet in packets:
            fields = FieldReader(packet.data)
            if packet.key:
                group = _Group(job, pool)  # Lets go of the last before this one takes memory.
                group.begin(Effort.read(fields, job.format))
            yield group.frame(fields, packet)


class _Group:
    """A key frame and those that depend on it."""

    def __init__(self, job: DecodeJob, pool: Executor) -> None:
        self._job, self._pool = job, pool

    def begin(self, effort: Effort) -> None:
        self._picture = Picture(self._job.format, effort)

    def frame(self, fields: FieldReader, packet: Packet) -> Frame:
        stripes, format = self._picture.stripes, self._job.format
        parts, absent = dict(_parts(fields, stripes, packet.key)), [None] * len(format.plane_shapes)
        coders = [reader(stripe.contexts, part.data) for stripe, part in parts.items()]
        list(self._pool.map(Stripe.move, parts, coders, (part.band for part in parts.values())))
        list(self._pool.map(lambda stripe: stripe.code(absent, absent), parts))
        if parts:
            self._planes = self._picture.planes()
        blocks = None
        if self._job.inspect:
            blocks = np.hstack([_inspect(each, parts.get(each), packet.key) for each in stripes])
        return Frame(self._planes, format, packet.pts, blocks=blocks)


def _parts(
    fields: FieldReader, stripes: list[Stripe], is_key: bool
) -> Iterator[tuple[Stripe, _Part]]:
    """The band and the data of each stripe that has changed."""
    for stripe in stripes:
        rows, count = stripe.rows.stop - stripe.rows.start, fields.unsigned()
        start = fields.unsigned() if count else 0
        if start + count > rows or (is_key and count < rows):
            raise DamageError("a lossless frame's rows do not fit its stripes")
        if count:
            yield stripe, _Part(slice(start, start + count), fields.sized())
    if fields.remaining:
        raise DamageError("a lossless frame has more data than its stripes")


def _inspect(stripe: Stripe, part: _Part | None, is_key: bool) -> np.ndarray:
    """Bits are known only by the stripe, so its coded blocks share them evenly."""
    first = stripe.planes[0]
    blocks, layers = np.zeros(first.modes.shape, RECORD), first.place.layers
    top, blocks["x"] = BLOCK * np.indices(blocks.shape)
    blocks["y"], blocks["kind"] = first.place.top + top, BlockKind.SKIP
    blocks["width"] = np.minimum(BLOCK, layers.width - blocks["x"])
    blocks["height"] = np.minimum(BLOCK, layers.height - top)
    if part:
        band, is_coded = blocks[part.band], (first.modes[part.band] != COPIED) | is_key
        band["kind"][is_coded] = BlockKind.INTRA if is_key else BlockKind.INTER
        band["bits"][is_coded] = 8 * len(part.data) / max(1, is_coded.sum())
        band["motion_x"], band["motion_y"] = stripe.motion[:, part.band] / 4
    return blocks.ravel()
