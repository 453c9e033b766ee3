"""The interface between the syntax of a unit and that of its quantizer.

`levels.py` codes where a unit's last level is, and which groups are coded. A quantizer says which
points a coded group can be, and codes them: `code_group(work, levels, start, end, is_last)` codes
the group at `levels + start` from its place `end` back, and calls `tell_neighbours` for each level.
At least one level is not zero; in the last group, the one at `end`.
"""

from collections.abc import Callable
from typing import NamedTuple

from codec.dsp.blocks import Samples
from codec.hybrid.format.residual.e16 import code_e16_group
from codec.hybrid.format.residual.own import code_own_group
from codec.hybrid.format.residual.scalar import code_scalar_group
from codec.hybrid.format.sequence import Sequence
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import LATTICE
from codec.kernels import dual, switch


class Quantizer(NamedTuple):
    code_group: Callable[[Worker, Samples, int, int, int], None]


OwnKernels = tuple[int, int]
"""The addresses of a user's `choose` and `code`."""

SCALAR = Quantizer(code_scalar_group)
E16 = Quantizer(code_e16_group)
OWN = Quantizer(code_own_group)
QUANTIZERS = (SCALAR, E16, OWN)

code_group = switch(each.code_group for each in QUANTIZERS)
_SCALAR, _E16, _OWN = map(QUANTIZERS.index, (SCALAR, E16, OWN))


@dual
def choose_quantizer(sequence: Sequence) -> None:
    sequence.quantizer = (
        _OWN if sequence.own_code else _E16 if sequence.tools & LATTICE else _SCALAR
    )
