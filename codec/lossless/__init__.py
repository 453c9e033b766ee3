"""The lossless coder. All but `encoder`, `planning` and `matching` defines the format.

A picture is cut into stripes, which are coded apart, and those into blocks. A block is *copied*
from the frame before, or is *smooth* (linear prediction, for cameras) or *sharp* (context mixing,
for screens).
"""

from codec.lossless.stage import Lossless

__all__ = ["Lossless"]
