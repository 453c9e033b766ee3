import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitstream.errors import DamageError
from codec.bits.huffman import HuffmanCode, code_lengths
from codec.bits.packing import BitReader, BitWriter


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 2**32 - 1), st.integers(0, 32)), max_size=30))
def test_bits_are_packed_highest_first(pairs):
    values = np.array([value >> 32 - width for value, width in pairs], np.int64)
    widths = np.array([width for _, width in pairs], np.int64)
    writer = BitWriter()
    writer.write(values, widths)
    text = "".join(f"{value:032b}"[:width] for value, width in pairs)
    assert "".join(f"{byte:08b}" for byte in writer.to_bytes()) == text + "0" * (-len(text) % 8)
    assert BitReader(writer.to_bytes()).read(len(pairs), widths).tolist() == values.tolist()


def test_codes_are_the_canonical_ones():
    lengths = code_lengths(np.array([45, 13, 12, 16, 9, 5, 0]))
    assert lengths.tolist() == [1, 3, 3, 3, 4, 4, 0]
    writer = BitWriter()
    HuffmanCode(lengths).write(writer, np.arange(6))
    assert writer.to_bytes() == (0b0_100_101_110_1110_1111_000000).to_bytes(3)


def test_lengths_keep_to_their_limit():
    lengths = code_lengths(2 ** np.arange(20), longest=8)
    assert lengths.max() <= 8 and np.sum(0.5**lengths) == 1


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.integers(0, 40), min_size=1, max_size=200))
def test_a_described_code_reads_back(symbols):
    code, writer = HuffmanCode(code_lengths(np.bincount(symbols))), BitWriter()
    code.describe(writer)
    assert writer.position == code.description_bits
    code.write(writer, np.array(symbols))
    reader = BitReader(writer.to_bytes())
    assert HuffmanCode.from_description(reader, 41).read(reader, len(symbols)).tolist() == symbols


@pytest.mark.parametrize(
    ("description", "complaint"),
    [([9], "too many"), ([2, 2, 0, 0], "more codes"), ([0, 1], "impossible"), ([3], "nothing")],
)
def test_false_descriptions_are_damage(description, complaint):
    writer = BitWriter()
    writer.write_exp_golomb(np.array(description))
    with pytest.raises(DamageError, match=complaint):
        HuffmanCode.from_description(BitReader(writer.to_bytes()), 8)
