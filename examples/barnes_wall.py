"""A quantizer inside the hybrid: the Barnes-Wall lattice, E16's rival in the papers.

In half steps, its points are the vectors whose parities are a word of the Reed-Muller code
RM(1, 4) and whose sum is a multiple of 4. That is 32 shifted copies of D16, where E16 has two.

    lqv rd examples/barnes_wall.toml --out results
"""

from typing import Any

import codec
from codec.groups import HybridQuantizer, code_bits, code_flag, code_level, inner, level_cost, table

PARITIES = table([[(word & (16 | at)).bit_count() & 1 for at in range(16)] for word in range(32)])


@inner
def nearest(group: Any, at: int, remainder: int) -> int:
    """The nearest level that leaves `remainder` of 4."""
    return remainder + 4 * int((2 * group.coefficients[at] - remainder + 2) // 4)


@inner
def search_copy(group: Any, word: int) -> float:
    """Set the levels to the cheapest point with the parities of `word`, and give its cost."""
    total, cost, mending, where = 0, 0.0, 1e30, 0
    for at in range(16):
        remainder, costs = PARITIES[16 * word + at], group.scratch + 4 * at
        remainder += 2 * (costs[remainder + 2] < costs[remainder])
        group.levels[at] = nearest(group, at, remainder)
        total, cost = total + remainder, cost + costs[remainder]
        if costs[remainder ^ 2] - costs[remainder] < mending:
            mending, where = costs[remainder ^ 2] - costs[remainder], at
    if total & 2:
        group.levels[where] = nearest(group, where, (group.levels[where] + 2) & 3)
    return cost + (mending if total & 2 else 0.0) + (5 if word else 0)


@codec.register
class BarnesWall(HybridQuantizer):
    name = "bw16"

    @staticmethod
    def choose(group: Any) -> None:
        for i in range(64):
            group.scratch[i] = level_cost(group, i // 4, nearest(group, i // 4, i % 4))
        best, least = 0, 1e30
        for word in range(32):
            cost = search_copy(group, word)
            best, least = (word, cost) if cost < least else (best, least)
        search_copy(group, best)

    @staticmethod
    def code(group: Any) -> None:
        word, total = (group.levels[0] & 1) << 4, 0
        for bit in range(4):
            word |= ((group.levels[0] ^ group.levels[1 << bit]) & 1) << bit
        word = code_bits(group, 5, word) if code_flag(group, 0, word) else 0
        for at in range(15, 0, -1):
            total += code_level(group, at, PARITIES[16 * word + at], 2)
        code_level(group, 0, -total, 4)
