"""Ways to spoil a stream. All but one repair the checksums, so that the harm reaches a decoder."""

import io

from bitstream.chunks import DURATION, END, SYNC, ChunkReader, pack_chunk

EXTREMES = (0x00, 0x01, 0x3F, 0x7F, 0x80, 0xFE, 0xFF)


def split(stream):
    return [(chunk.tag, chunk.body) for chunk in ChunkReader(io.BytesIO(stream))]


def join(chunks):
    parts, frames = [], 0
    for tag, body in chunks:
        parts.append(pack_chunk(tag, body, frames))
        frames = 0 if tag == SYNC else frames + (tag < END)
    return b"".join(parts)


def mutate(chunks, donor, random):
    """A stream that differs from `chunks`, perhaps with parts of the stream `donor`."""
    while True:
        changed = list(chunks)
        if random.random() < 0.08:
            stream = spoil(join(changed), random)
        else:
            for _ in range(random.choice((1, 1, 2, 4))):
                random.choices(list(MUTATIONS), list(MUTATIONS.values()))[0](changed, donor, random)
            stream = join(changed)
        if stream != join(chunks):
            return stream


def spoil(data, random):
    at = random.randrange(min(len(data), random.choice((4, 32, len(data)))) or 1)
    run = random.choice((1, 1, 2, 4, 16, 256))
    before, after = data[:at], data[at + run :]
    return random.choice(
        (
            lambda: (
                before + bytes(b ^ 1 << random.randrange(8) for b in data[at : at + run]) + after
            ),
            lambda: before + random.randbytes(run) + after,
            lambda: before + bytes([random.choice(EXTREMES)]) * run + after,
            lambda: (
                before
                + bytes((b + random.choice((-1, 1))) % 256 for b in data[at : at + 1])
                + data[at + 1 :]
            ),
            lambda: before + random.randbytes(run) + data[at:],
            lambda: before + after,
            lambda: before,
        )
    )()


def _pick(chunks, wanted, random):
    places = [place for place, (tag, _) in enumerate(chunks) if wanted(tag)]
    return random.choice(places or range(len(chunks)))


def _spoil_one(wanted):
    def mutation(chunks, donor, random):
        place = _pick(chunks, wanted, random)
        chunks[place] = chunks[place][0], spoil(chunks[place][1], random)

    return mutation


def _borrow_frame(chunks, donor, random):
    place = _pick(chunks, lambda tag: tag < END, random)
    chunks[place] = chunks[place][0], donor[_pick(donor, lambda tag: tag < END, random)][1]


def _borrow_header(chunks, donor, random):
    chunks[0] = donor[0]


def _retag(chunks, donor, random):
    place = random.randrange(len(chunks))
    chunks[place] = random.randrange(256), chunks[place][1]


def _rearrange(chunks, donor, random):
    """Drop a chunk, repeat one, or both."""
    chunk = random.choice(chunks)
    if random.random() < 0.6:
        chunks.remove(chunk)
    if random.random() < 0.6 or not chunks:
        chunks.insert(random.randrange(len(chunks) + 1), chunk)


MUTATIONS = {
    _spoil_one(lambda tag: tag < END): 60,
    _spoil_one(lambda tag: tag == SYNC): 14,
    _spoil_one(lambda tag: tag >= END and tag != SYNC): 5,
    _spoil_one(lambda tag: tag >= DURATION): 8,
    _borrow_frame: 7,
    _borrow_header: 4,
    _retag: 4,
    _rearrange: 6,
}
"""With their weights."""
