"""The flags in a stream's header that say which coding tools it uses."""

from collections.abc import Mapping
from typing import Any

from bitstream.errors import FormatError

FLAGS: dict[str, int] = {}
"""By the name of the setting that switches the tool on."""


def tool(bit: int, setting: str) -> int:
    """Declare a tool, and get its flag. A released bit keeps its meaning for ever."""
    if setting in FLAGS or 1 << bit in FLAGS.values():
        raise ValueError(f"bit {bit} or the name {setting} belongs to another tool")
    FLAGS[setting] = 1 << bit
    return 1 << bit


def tools_chosen_in(settings: Mapping[str, Any]) -> int:
    return sum(flag for setting, flag in FLAGS.items() if settings[setting])


def tools_to_bytes(tools: int) -> bytes:
    return tools.to_bytes(-(-tools.bit_length() // 8), "little")


def tools_from_bytes(data: bytes) -> int:
    tools = int.from_bytes(data, "little")
    if tools & ~sum(FLAGS.values()):
        raise FormatError("the file uses a coding tool that needs a later version of lqv")
    return tools
