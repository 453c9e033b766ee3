"""The seam behind which a quantiser sits.

`levels` says where a unit's last level is and which groups are coded. A quantiser says which points
a coded group can be, and spells them: `code_group(work, levels, start, end, is_last)` codes the
group at `levels + start` from its place `end` back, and tells the neighbours of each level. At
least one level is not zero; in the last group, the one at `end`.
"""

from collections.abc import Callable
from typing import NamedTuple

from codec.dsp.blocks import Samples
from codec.hybrid.format.residual.e16 import LATTICE, code_e16_group
from codec.hybrid.format.residual.scalar import code_scalar_group
from codec.hybrid.format.worker import Worker
from codec.kernels import switch


class Quantiser(NamedTuple):
    flag: int
    code_group: Callable[[Worker, Samples, int, int, int], None]


SCALAR = Quantiser(0, code_scalar_group)
E16 = Quantiser(LATTICE, code_e16_group)
QUANTISERS = (SCALAR, E16)

code_group = switch(each.code_group for each in QUANTISERS)


def quantiser_of(tools: int) -> int:
    """The last whose flag is set."""
    return max(index for index, each in enumerate(QUANTISERS) if tools & each.flag == each.flag)
