import io
from dataclasses import replace
from fractions import Fraction

import pytest

from bitstream.chunks import END, SYNC, ChunkReader
from bitstream.errors import DamageError, FormatError
from codec.frame import VideoFormat
from codec.packet import Packet
from pipelines import open_lqv, read_lqv
from tests.pipelines.samples import Stored, coding_order, contents, lqv_bytes, noise, pictures

pytestmark = pytest.mark.usefixtures("stored")
KEYINT = 9
FORMAT = VideoFormat(2, 2, time_base=Fraction(1, 1000))
FRAMES = noise(27, FORMAT, [round(number * 100 / 3) for number in range(1, 28)])


def chunks_of(data, wanted):
    return [chunk for chunk in ChunkReader(io.BytesIO(data)) if wanted(chunk.tag)]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1 << place % 8]) + data[place + 1 :]


@pytest.mark.parametrize("pyramid", [1, 8])
def test_any_flipped_bit_is_named_and_costs_only_its_own_group(pyramid):
    data, whole = lqv_bytes(FRAMES | Stored(KEYINT, pyramid)), contents(FRAMES)
    starts = [chunk.offset for chunk in chunks_of(data, lambda tag: tag >= END)]
    for place in range(len(data)):
        video = read_lqv(io.BytesIO(flipped(data, place)))
        found, group = contents(video), sum(start <= place for start in starts) - 1
        assert len(video.damage) == 1
        assert [time for time, _ in found] == [time for time, _ in whole]
        spoiled = {number for number in range(27) if found[number] != whole[number]}
        assert spoiled <= set(range(group * KEYINT, (group + 1) * KEYINT))


def test_the_last_good_picture_is_held_and_the_frames_are_named():
    data = lqv_bytes(FRAMES | Stored(KEYINT))
    offset = chunks_of(data, lambda tag: tag < END)[12].offset
    video = read_lqv(io.BytesIO(flipped(data, offset + 3)))
    assert pictures(video) == pictures([*FRAMES[:12], *[FRAMES[11]] * 6, *FRAMES[18:]])
    assert video.damage == [f"damage at byte {offset}: 6 of frames 12 to 17 are lost, from 0.433 s"]


def test_strict_gives_the_good_frames_and_then_stops():
    data = lqv_bytes(FRAMES | Stored(KEYINT))
    offset, found = chunks_of(data, lambda tag: tag < END)[12].offset, []
    with pytest.raises(DamageError, match=f"byte {offset}"):
        found.extend(read_lqv(io.BytesIO(flipped(data, offset + 3)), strict=True))
    assert contents(found) == contents(FRAMES[:12])


@pytest.mark.parametrize("pyramid", [1, 8])
def test_a_cut_anywhere_gives_every_whole_frame_in_its_place(pyramid):
    data, whole = lqv_bytes(FRAMES | Stored(KEYINT, pyramid)), contents(FRAMES)
    order = [first + n for first in (0, 9, 18) for n in coding_order(KEYINT, pyramid)]
    ends = [chunk.offset + chunk.size for chunk in chunks_of(data, lambda tag: tag < END)]
    for size in range(len(data)):
        if not (sent := order[: sum(end <= size for end in ends)]):
            with pytest.raises(FormatError, match=r"cut|empty"):
                read_lqv(io.BytesIO(data[:size]))
            continue
        video = read_lqv(io.BytesIO(data[:size]))
        found = contents(video)
        assert len(found) == max(sent) + 1
        assert all(found[number] == whole[number] for number in sent)
        assert "cut" in video.damage[0]


@pytest.mark.parametrize("junk", [b"", b"\0" * 500])
def test_a_lost_stretch_keeps_the_frame_count_at_an_uneven_rate(junk):
    frames = noise(27, FORMAT, [number * number + 3 * number for number in range(27)])
    data = lqv_bytes(frames | Stored(KEYINT))
    found = list(read_lqv(io.BytesIO(data[:70] + junk + data[170:])))
    assert len(found) == 27
    assert contents(found[18:]) == contents(frames[18:])


def test_nonsense_under_a_good_checksum_is_concealed_too():
    packets = list(FRAMES | Stored(KEYINT))
    packets[12] = replace(packets[12], data=b"?")
    video = read_lqv(io.BytesIO(lqv_bytes(packets)))
    assert pictures(video) == pictures([*FRAMES[:12], *[FRAMES[11]] * 6, *FRAMES[18:]])
    assert video.damage == ["the frame at 0.433 s cannot be decoded: wrong size"]


def undecodable(sizes, data=b"?"):
    """For each size a group of 190 frames whose checksums are right."""
    header = next(FRAMES | Stored()).header
    headers = [replace(header, format=VideoFormat(*size)) for size in sizes]
    return [Packet(data, n, n % 190 == 0, headers[n // 190]) for n in range(190 * len(sizes))]


@pytest.mark.parametrize("sizes", [[(8192, 4320)], [(8192, 4320), (2, 2), (8192, 4320)]])
def test_a_tiny_file_cannot_make_gigabytes_of_concealment(sizes):
    video = read_lqv(lqv_bytes(undecodable(sizes)))
    assert sum(1 for _ in video) == (256 << 20) // (8192 * 4320 * 3 // 2) == 5
    assert video.damage[-1].startswith(f"{190 * len(sizes) - 5} lost frames are left out")


def test_small_stand_ins_count_as_frames_of_the_size_that_is_written():
    large, small = undecodable([(8192, 4320)])[0], list(noise(2, times=[1, 2]) | Stored())
    lost = [replace(small[1], pts=pts, data=b"?") for pts in range(3, 200)]
    assert sum(1 for _ in read_lqv(lqv_bytes([large, *small, *lost]))) == 2 + 5


def test_a_file_of_ordinary_weight_is_concealed_whole():
    assert sum(1 for _ in read_lqv(lqv_bytes(undecodable([(3840, 2160)], bytes(4000))))) == 190


def test_frames_never_come_out_of_order():
    packets = list(FRAMES | Stored(KEYINT))
    packets[2:7] = packets[6:1:-1]
    video = read_lqv(io.BytesIO(lqv_bytes(packets)))
    times = [frame.pts for frame in video]
    assert times == sorted(times)
    assert times[-18:] == [frame.pts for frame in FRAMES[9:]]
    assert "out of order" in video.damage[0]


def test_indexing_a_damaged_file_agrees_with_reading_it(tmp_path):
    data, path = lqv_bytes(FRAMES | Stored(KEYINT, 4)), tmp_path / "a.lqv"
    second = chunks_of(data, lambda tag: tag == SYNC)[1].offset
    for spoiled in (*(flipped(data, at) for at in (1, 9, second + 70, len(data) - 9)), data[:-70]):
        path.write_bytes(spoiled)
        with open_lqv(path) as clip:
            assert contents(clip[n] for n in reversed(range(len(clip))))[::-1] == contents(
                read_lqv(path)
            )


def test_any_flipped_bit_in_the_only_header_is_mended():
    data = lqv_bytes(FRAMES[:3] | Stored())
    for place in range(chunks_of(data, lambda tag: tag == SYNC)[0].size):
        video = read_lqv(io.BytesIO(flipped(data, place)))
        assert contents(video) == contents(FRAMES[:3])
        assert video.damage == [
            f"damage at byte {place}, in the only header: using the likeliest mend"
        ]


def test_a_mended_header_serves_indexing_but_not_strict(tmp_path):
    path = tmp_path / "a.lqv"
    path.write_bytes(flipped(lqv_bytes(FRAMES | Stored()), 9))
    with open_lqv(path) as clip:
        assert contents([clip[20], clip[2]]) == contents([FRAMES[20], FRAMES[2]])
    with pytest.raises(DamageError, match="only header"):
        list(read_lqv(path, strict=True))


def test_a_wiped_only_header_is_refused():
    data = lqv_bytes(FRAMES | Stored())
    with pytest.raises(DamageError, match="only header is cut or damaged"):
        read_lqv(io.BytesIO(data[:7] + bytes(12) + data[19:]))
