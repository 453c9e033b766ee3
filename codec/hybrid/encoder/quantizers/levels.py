"""The interface between the search for blocks and a quantizer's search for a unit's levels.

That is `find(search, top, threshold)`. It sets `search.levels`, the unit's extent and
`search.spent`, and returns False if no level pays. It need only code groups that have a coefficient
above `threshold`, of which `top` is the last.
"""

from codec.dsp.blocks import Samples
from codec.hybrid.encoder.quantizers.greedy import find_levels_greedily
from codec.hybrid.encoder.quantizers.state import LevelSearch
from codec.hybrid.encoder.quantizers.trellis import find_trellis_levels
from codec.hybrid.format.residual.levels import any_above, clear_unit, group_count, group_scan
from codec.hybrid.format.residual.magnitudes import nearby_of
from codec.hybrid.format.residual.quantizers import QUANTIZERS, TRELLIS
from codec.hybrid.format.residual.steps import coefficient_step
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import inline, inner, switch, table

LEAST_STEPS = table([0.42 if each is TRELLIS else 0.6 for each in QUANTIZERS], float)
"""By quantizer: a group with no coefficient above so many steps is hardly ever worth its bits."""
_find = switch(
    find_trellis_levels if each is TRELLIS else find_levels_greedily for each in QUANTIZERS
)


@inline
def step_price(unit: Unit, price: float) -> float:
    """The cost of a squared error of one step, given that of one 10-bit sample value.

    A coefficient of 1 is sqrt(width * height) / 2 orthonormal units of 14-bit samples, and 16 of
    those make a 10-bit value. Hence the (2 * 16)^2.
    """
    return price * coefficient_step(unit) ** 2 * unit.width * unit.height / 1024


@inner
def find_levels(search: LevelSearch, levels: Samples, price: float, scale: float) -> bool:
    """Quantize the coefficients in `work.residual`. Returns whether any level is worth sending.

    If so, `search.spent` is their cost, less that of the distortion without them. `price` is the
    cost of a squared error of one 10-bit value. The coefficients come multiplied by `scale`.
    """
    work, unit = search.work, search.work.unit
    step, scan, top = scale * coefficient_step(unit), group_scan(unit), group_count(unit) - 1
    threshold = min(int(step * LEAST_STEPS[work.sequence.quantizer]), 32767)
    while top >= 0 and not any_above(work.residual + scan[top], threshold):
        top -= 1
    if top < 0:
        return False
    search.price = step_price(unit, price)
    search.levels, search.per_step, search.negligible = levels, 1 / step, int(step / 2)
    clear_unit(levels, unit)
    clear_unit(nearby_of(work), unit)
    return _find(work.sequence.quantizer, search, top, threshold)
