"""Compiling every kernel of the project before it is needed."""

from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

from codec.kernels.functions import PACKAGES
from codec.kernels.launching import compile_missing, declared_orders
from codec.kernels.machine import Processor
from codec.kernels.programs import Program

_ROOT = Path(__file__).parents[2]


def compile_all(processors: Iterable[Processor]) -> dict[str, Program]:
    """Each program by the name of its file."""
    for package in PACKAGES:
        for path in sorted((_ROOT / package).rglob("*.py")):
            if b"\n@kernel" in path.read_bytes():
                import_module(".".join(path.relative_to(_ROOT).with_suffix("").parts))
    return compile_missing([order for each in processors for order in declared_orders(each)])
