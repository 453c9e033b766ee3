from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bitstream.errors import DamageError, SettingError
from codec import Column, Fixed, Huffman, Range
from codec.symbols import Table, checked_symbols

every_stage = pytest.mark.parametrize("stage", [Fixed(), Huffman(), Range()], ids=str)


def random_table(random):
    columns = []
    for number in range(random.integers(1, 6)):
        gate = int(random.integers(number)) if number and random.random() < 0.6 else None
        size = int(random.choice([0, 0, 1, 2, 3, 300, 62400, 1 << 24]))
        columns.append(Column(size, gate, random.choice([None, 0, 1])))
    present = random.random(random.integers(1, 15, 2)) < random.choice([0, 0.5, 1])
    table = Table(random.choice(["a", "b"]), "residual", tuple(columns), present)
    spread = random.choice([0.3, 4, 1e3, 1e8])
    low = [0 if column.size else 1 - 2**24 for column in columns]
    high = [(column.size or 2**24) - 1 for column in columns]
    symbols = np.clip(np.rint(random.laplace(0, spread, table.shape)), low, high)
    return table, checked_symbols("test", columns, symbols)


@every_stage
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 2**32))
def test_any_tables_read_back(stage, seed):
    random = np.random.default_rng(seed)
    encoder, decoder = stage.encoder(), stage.decoder()
    for tables in [[random_table(random) for _ in range(3)]] * 2:
        data, bits = encoder.encode(tables)
        assert 8 * len(data) - 8 < sum(bits) <= 8 * len(data) + 1e-6
        decoder.start(data)
        for table, symbols in tables:
            np.testing.assert_array_equal(decoder.read(table)[0], symbols)


@every_stage
def test_noise_gives_damage_or_symbols_in_range(stage):
    random, read = np.random.default_rng(0), 0
    for _ in range(150):
        table, decoder = random_table(random)[0], stage.decoder()
        decoder.start(random.bytes(random.integers(3000)))
        with suppress(DamageError):
            symbols = decoder.read(table)[0]
            np.testing.assert_array_equal(checked_symbols("test", table.columns, symbols), symbols)
            read += symbols.size
    assert read > 1000


@pytest.mark.parametrize(("stage", "bits"), [(Fixed(), 2), (Huffman(), 1.15), (Range(), 0.62)])
def test_sizes_are_what_theory_allows(stage, bits):
    symbols = np.random.default_rng(0).choice(4, (20000, 1), p=[0.9, 0.05, 0.025, 0.025])
    table = Table("a", "residual", (Column(4),), np.ones((100, 200), bool))
    data, _ = stage.encoder().encode([(table, symbols.astype(np.int32))])
    assert 8 * len(data) / len(symbols) == pytest.approx(bits, rel=0.04)


def test_unsent_symbols_are_cleared_and_only_sent_ones_are_checked():
    columns = (Column(3), Column(2, gate=0), Column(4, gate=1, on=0), Column(gate=2, on=3))
    given = [[0, 9, 9, 0.5], [1, 0, 3, -7], [2, 1, -1, 2**40]]
    expected = [[0, 0, 0, 0], [1, 0, 3, -7], [2, 1, 0, 0]]
    assert checked_symbols("test", columns, np.array(given)).tolist() == expected
    for wrong in (0.5, np.nan, 2**24, -(2**24), 2**32 + 1):
        with pytest.raises(SettingError, match="column 3"):
            checked_symbols("test", columns, np.array([[1, 0, 3, wrong]]))
