"""The range coder's adaptive contexts. Each tool declares its own, with their starting values.

Where they lie in memory means nothing to a file, so a new tool can declare some anywhere.
"""

from collections.abc import Mapping
from functools import cache
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codec.bits.range_coder import CERTAIN, CONTEXT_SIZE
from codec.kernels import dual

PRIOR_COUNT = 12
"""How many tables of starting values there are, like H.265's initType: see `prior_of`."""
FORMAT_1_PRIORS = Path(__file__).parents[1] / "priors.npy"
SECOND_PRIORS_FILE = FORMAT_1_PRIORS.with_name("priors-3.npz")
MODEL_SIZE = 5
"""The contexts of one model: a magnitude's first four unary bins have one each, and the rest
one."""
NO_MODEL = -1


class Declared(NamedTuple):
    first: int
    shape: tuple[int, ...]
    frozen_row: int | None
    chance: float


DECLARED: dict[str, Declared] = {}
_low_bits: list[int] = []


def contexts(name: str, *shape: int, frozen_row: int | None = None, chance: float = 0.5) -> int:
    """Declare an array of contexts, the last index running fastest, and get the first's number.

    Those of format 1 start from its trained table, at `frozen_row`. Others start at `chance`.
    """
    if name in DECLARED or starting_values.cache_info().currsize:
        raise ValueError(f"the contexts {name} are declared twice, or after coding has begun")
    DECLARED[name] = Declared(context_count(), shape, frozen_row, chance)
    _low_bits.extend([NO_MODEL] * prod(shape))
    return DECLARED[name].first


def memory(name: str, words: int) -> int:
    """Declare 16-bit words of state that start as 0 and are handed on with the contexts.

    Returns the index of the first in `coder.contexts`.
    """
    return CONTEXT_SIZE * contexts(name, -(-words // CONTEXT_SIZE), chance=0)


def models(name: str, low_bits: np.ndarray, frozen_row: int | None = None) -> int:
    """Declare a model of magnitudes for each Rice parameter in `low_bits`. Returns the first."""
    first = contexts(name, low_bits.size, MODEL_SIZE, frozen_row=frozen_row)
    _low_bits[first::MODEL_SIZE] = low_bits.ravel().tolist()
    return first


@dual
def prior_of(is_key: int, layer: int, qp: int) -> int:
    """Which starting values a frame's contexts get: by four kinds of frame, and three of QP."""
    kind = 0 if is_key else 1 if layer < 2 else 2 if layer < 4 else 3
    return 3 * kind + (qp >= 24) + (qp >= 32)


def context_count() -> int:
    return len(_low_bits)


def low_bits_by_context() -> np.ndarray:
    """For each context, the Rice parameter of the model that starts there, or NO_MODEL."""
    return np.array(_low_bits, np.int8)


@cache
def starting_values() -> np.ndarray:
    """For each prior, every context's chance of a 1 in 65536ths, and then every `SEEN` count.

    The second PRIOR_COUNT priors are those of the tool `second_priors`.
    """
    frozen = np.load(FORMAT_1_PRIORS).swapaxes(1, 2)
    values = np.zeros((PRIOR_COUNT, 2, context_count()), np.uint16)
    for first, shape, row, chance in DECLARED.values():
        size = prod(shape)
        if row is None:
            values[:, 0, first : first + size] = chance * CERTAIN
        else:
            values[..., first : first + size] = frozen[..., row : row + size]
    with np.load(SECOND_PRIORS_FILE) as trained:
        return with_second_priors(np.concatenate([values, values]), trained)


def with_second_priors(values: np.ndarray, trained: Mapping[str, np.ndarray]) -> np.ndarray:
    """`trained` has, by the contexts' name, a row of chances for each prior and one of counts."""
    values = values.copy()
    for name, rows in trained.items():
        start, size = DECLARED[name].first, rows.shape[1]
        values[PRIOR_COUNT:, 0, start : start + size] = rows[:PRIOR_COUNT]
        values[PRIOR_COUNT:, 1, start : start + size] = rows[PRIOR_COUNT]
    return values
