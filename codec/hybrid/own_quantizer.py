"""The stage that puts a user's quantizer inside the hybrid."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from bitstream.errors import SettingError
from codec.stage import Stage


@dataclass(frozen=True)
class HybridQuantizer(Stage):
    """A quantizer for the hybrid's groups of 16 coefficients. Its two methods run as kernels."""

    role = "quantiser"

    @staticmethod
    def choose(group: Any) -> None:
        """Set `group.levels` to a point near `group.coefficients`."""
        raise NotImplementedError

    @staticmethod
    def code(group: Any) -> None:
        """Write, read or price `group.levels`."""
        raise NotImplementedError

    def kernels(self) -> tuple[int, int]:
        return _address(self.name, "choose", self.choose), _address(self.name, "code", self.code)


@cache
def _address(name: str, method: str, function: Callable[[Any], None]) -> int:
    from codec.hybrid.format.residual.coder import Group
    from codec.kernels.launching import Kernel
    from codec.kernels.places import CompileError

    if function is getattr(HybridQuantizer, method):
        raise SettingError(f"the quantiser {name} needs a static method {method}(group)")
    try:
        return Kernel(function).address_for(Group)
    except CompileError as error:
        raise SettingError(f"{name}.{method} is not kernel Python: {error}") from error
