"""All that a quantizer inside the hybrid is written with."""

from codec.hybrid.encoder.quantizers.own import level_cost
from codec.hybrid.format.residual.own import code_bits, code_flag, code_level
from codec.hybrid.own_quantizer import HybridQuantizer
from codec.kernels import inner, table

__all__ = [
    "HybridQuantizer",
    "code_bits",
    "code_flag",
    "code_level",
    "inner",
    "level_cost",
    "table",
]
