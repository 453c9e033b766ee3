"""The interface between the syntax of a unit and that of its quantizer.

`levels.py` codes where a unit's last level is, and which groups are coded. A quantizer says which
points a coded group can be, and codes them: `code_group(work, levels, start, end, is_last)` codes
the group at `levels + start` from its place `end` back, and calls `tell_neighbours` for each level.
At least one level is not zero; in the last group, the one at `end`. Groups come from the last to
the first, and a quantizer may hand something on between them in `work.state`.
"""

from collections.abc import Callable
from typing import NamedTuple

from codec.dsp.blocks import Samples
from codec.hybrid.format.residual.e16 import code_e16_group
from codec.hybrid.format.residual.own import code_own_group
from codec.hybrid.format.residual.scalar import code_scalar_group
from codec.hybrid.format.residual.trellis import code_trellis_group
from codec.hybrid.format.sequence import Sequence
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import LATTICE, TRELLIS_CODING
from codec.kernels import dual, switch


class Quantizer(NamedTuple):
    code_group: Callable[[Worker, Samples, int, int, int], None]
    flag: int = 0
    """Its tool's flag. Of those that a stream has, the last in QUANTIZERS counts."""
    step_offset: int = 0
    """In QPs. A denser set of points needs a larger step for the same error."""


OwnKernels = tuple[int, int]
"""The addresses of a user's `choose` and `code`."""

SCALAR = Quantizer(code_scalar_group)
E16 = Quantizer(code_e16_group, LATTICE)
TRELLIS = Quantizer(code_trellis_group, TRELLIS_CODING, step_offset=1)
OWN = Quantizer(code_own_group)
QUANTIZERS = (SCALAR, E16, TRELLIS, OWN)

code_group = switch(each.code_group for each in QUANTIZERS)
_OWN = QUANTIZERS.index(OWN)
_FLAGS = tuple(each.flag for each in QUANTIZERS)
_STEP_OFFSETS = tuple(each.step_offset for each in QUANTIZERS)


@dual
def choose_quantizer(sequence: Sequence) -> None:
    chosen = 0
    for index in range(_OWN):
        chosen = index if sequence.tools & _FLAGS[index] else chosen
    sequence.quantizer = _OWN if sequence.own_code else chosen
    sequence.step_offset = _STEP_OFFSETS[sequence.quantizer]
