"""The plug-in that own-quantizer.lqv needs. It uses each piece of syntax, and saves nothing."""

import codec
from codec.groups import HybridQuantizer, code_bits, code_flag, code_level


@codec.register
class Frozen(HybridQuantizer):
    name = "frozen"

    @staticmethod
    def choose(group):
        for at in range(16):
            group.levels[at] = round(2 * group.coefficients[at])

    @staticmethod
    def code(group):
        for at in range(15, 1, -1):
            code_level(group, at, code_flag(group, 4 * at, group.levels[at] & 1), 2)
        code_level(group, 1, code_bits(group, 2, group.levels[1] & 3), 4)
        code_level(group, 0, 0, 2)
