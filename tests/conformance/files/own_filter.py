"""The plug-in that own-filter.lqv needs. Its sums of sixty-fourths are exact on any machine."""

import numpy as np

import codec


@codec.register
class FrozenFilter(codec.LoopFilter):
    name = "frozen-filter"

    def apply(self, insides):
        return [self.smoothed(plane) for plane in insides.filtered]

    @staticmethod
    def smoothed(plane):
        around = np.pad(plane, 1, mode="edge")
        sides = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
        return plane / 2 + sides / 8
