"""Arrays of numbers as strings of bits, most significant bit first."""

import numpy as np

from bitstream.errors import DamageError
from codec.kernels import Array1, inner, kernel, span_of

WIDEST = 32
"""The most bits in one value."""


def to_unsigned(values: np.ndarray) -> np.ndarray:
    """0, -1, 1, -2, 2, ... become 0, 1, 2, 3, 4, ..."""
    return np.where(values < 0, -2 * values - 1, 2 * values)


def to_signed(values: np.ndarray) -> np.ndarray:
    return (values >> 1) ^ -(values & 1)


def bit_lengths(values: np.ndarray) -> np.ndarray:
    return np.frexp(values)[1]


def exp_golomb_widths(values: np.ndarray) -> np.ndarray:
    """The Exp-Golomb code of v is v + 1 written in this many bits."""
    return 2 * bit_lengths(values + 1) - 1


class BitWriter:
    def __init__(self) -> None:
        self._values = [np.zeros(0, np.int64)]
        self._widths = [np.zeros(0, np.int64)]
        self.position = 0

    def write(self, values: np.ndarray | int, widths: np.ndarray | int) -> None:
        """Each value in its own width, or all in the same. A width is 0 to 32 bits."""
        flat = np.array(values, np.int64).ravel()
        self._values.append(flat)
        self._widths.append(np.full(flat.shape, widths, np.int64))
        self.position += int(self._widths[-1].sum())

    def write_exp_golomb(self, values: np.ndarray) -> None:
        self.write(values + 1, exp_golomb_widths(values))

    def to_bytes(self) -> bytes:
        """All that was written, filled up with zeros to whole bytes."""
        data = np.zeros((self.position + 7) // 8, np.uint8)
        _pack(np.concatenate(self._values), np.concatenate(self._widths), data)
        return data.tobytes()


class BitReader:
    def __init__(self, data: bytes) -> None:
        self.data = np.frombuffer(data, np.uint8)
        self.position = 0

    def read(self, count: int, widths: np.ndarray | int) -> np.ndarray:
        values = np.full(count, widths, np.int64)
        self.move_to(_unpack_in_place(self.data, self.position, values))
        return values

    def read_number(self, width: int) -> int:
        return int(self.read(1, width)[0])

    def read_exp_golomb(self, count: int) -> np.ndarray:
        values = np.empty(count, np.int64)
        self.move_to(_unpack_exp_golomb(self.data, self.position, values))
        return values

    def move_to(self, position: int) -> None:
        """Take over the position that a kernel reached. Kernels give -1 for a false code."""
        if position < 0:
            raise DamageError("a frame holds a code that stands for nothing")
        if position > 8 * len(self.data):
            raise DamageError("a frame's data ends too early")
        self.position = position


@kernel
def _pack(values: Array1[np.int64], widths: Array1[np.int64], data: Array1[np.uint8]) -> None:
    pending = count = written = 0
    for index in range(len(values)):
        pending = (pending << widths[index]) | values[index]
        count += widths[index]
        while count >= 8:
            count -= 8
            data[written] = pending >> count
            pending &= (1 << count) - 1
            written += 1
    if count:
        data[written] = pending << (8 - count)


@inner
def bits_at(data: np.ndarray, position: int, width: int) -> int:
    """`width` bits from `position` on. Past the end of `data` they are zeros."""
    window = 0
    first, end = position >> 3, (position + width + 7) >> 3
    for index in range(first, end):
        window <<= 8
        if index < len(data):
            window |= span_of(data)[index]
    return (window >> (8 * end - position - width)) & ((1 << width) - 1)


@kernel
def _unpack_in_place(data: Array1[np.uint8], position: int, widths: Array1[np.int64]) -> int:
    """Replace each width by the value that is read with it. Returns the position after them."""
    for index in range(len(widths)):
        width = widths[index]
        widths[index] = bits_at(data, position, width)
        position += width
    return position


@kernel
def _unpack_exp_golomb(data: Array1[np.uint8], position: int, values: Array1[np.int64]) -> int:
    for index in range(len(values)):
        zeros = 0
        while bits_at(data, position + zeros, 1) == 0:
            zeros += 1
            if 2 * zeros >= WIDEST:
                return -1
        values[index] = bits_at(data, position + zeros, zeros + 1) - 1
        position += 2 * zeros + 1
    return position
