"""Every coding tool: its bit in a stream's header, its option, and the format that it came with.

The options, `--format` and the decoders all follow this table. A released format never gains a
tool, and a released bit keeps its meaning for ever.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from bitstream.errors import FormatError


class Tool(NamedTuple):
    flag: int
    format: int


TOOLS: dict[str, Tool] = {}
"""By the name of the setting that switches the tool on."""


def _tool(bit: int, setting: str, *, format: int) -> int:
    if setting in TOOLS or any(each.flag == 1 << bit for each in TOOLS.values()):
        raise ValueError(f"bit {bit} or the name {setting} belongs to another tool")
    TOOLS[setting] = Tool(1 << bit, format)
    return 1 << bit


LATTICE = _tool(0, "lattice", format=1)
BINARY_SPLITS = _tool(1, "binary_splits", format=1)
TRANSFORM_SPLITS = _tool(2, "quartering", format=1)
BASES = _tool(3, "kernels", format=1)
CHROMA_FROM_LUMA = _tool(4, "chroma_from_luma", format=1)
EDGE_BLENDING = _tool(5, "edge_blending", format=1)
TEMPORAL_CANDIDATES = _tool(6, "temporal_candidates", format=1)
BLOCK_QP = _tool(7, "block_qp", format=1)
DEBLOCKING = _tool(8, "deblocking", format=1)
WIENER = _tool(9, "wiener", format=1)

FRAME_TUNING = _tool(10, "frame_tuning", format=2)
FLOW = _tool(11, "flow", format=2)
LEARNED_FILTER = _tool(12, "learned_filter", format=2)
FINE_QP = _tool(13, "fine_qp", format=2)
WEIGHTING = _tool(14, "weighting", format=2)
GRAIN = _tool(15, "grain", format=2)
SCREEN = _tool(16, "screen", format=2)
FADING = _tool(17, "fading", format=2)
DITHER = _tool(18, "dither", format=2)

OWN_FILTER = _tool(19, "loop_filter", format=3)
TRUE_BLACK = _tool(20, "true_black", format=3)
FRAME_NUMBERS = _tool(21, "frame_numbers", format=3)
TEMPORAL_LAYERS = _tool(22, "temporal_layers", format=3)
TRELLIS_CODING = _tool(23, "trellis", format=3)
SECOND_PRIORS = _tool(24, "second_priors", format=3)
STRIPS = _tool(25, "strips", format=3)
UNIT_MODES = _tool(26, "unit_modes", format=3)
WIDE_ANGLES = _tool(27, "wide_angles", format=3)
DEEP_FILTER = _tool(28, "deep_filter", format=3)
BACKGROUND = _tool(29, "background", format=3)
LONG_FILTER = _tool(30, "long_interpolation", format=3)
OVERLAP = _tool(31, "overlap", format=3)

ALL_TOOLS = sum(each.flag for each in TOOLS.values())
FORMATS = tuple(range(1, max(each.format for each in TOOLS.values()) + 1))


def tools_after(format: int) -> list[str]:
    """The settings of the tools that `format` lacks."""
    return [setting for setting, each in TOOLS.items() if each.format > format]


def format_with(flags: bytes) -> int:
    """The earliest format that has all these tools. Unknown ones are at least of the next."""
    tools = int.from_bytes(flags, "little")
    if tools & ~ALL_TOOLS:
        return FORMATS[-1] + 1
    return max((each.format for each in TOOLS.values() if tools & each.flag), default=1)


def tools_chosen_in(settings: Mapping[str, Any]) -> int:
    return sum(each.flag for setting, each in TOOLS.items() if settings[setting])


def tools_to_bytes(tools: int) -> bytes:
    return tools.to_bytes(-(-tools.bit_length() // 8), "little")


def tools_from_bytes(data: bytes) -> int:
    tools = int.from_bytes(data, "little")
    if tools & ~ALL_TOOLS:
        raise FormatError("the file uses a coding tool that needs a later version of lqv")
    return tools
