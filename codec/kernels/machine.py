"""The processor that code is made for, and the loading of that code."""

import ctypes
import os
import platform
import sys
from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from llvmlite import binding

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.host import WINDOWS_SLEEP, host_functions

# Code is made for a level of the architecture, not for one model, so that it can be shipped and
# shared. Each level needs its own features and those of the levels before it.
X86_LEVELS = {
    "x86-64-v2": ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"),
    "x86-64-v3": ("avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"),
    "x86-64-v4": ("avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"),
}
IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


class Processor(NamedTuple):
    name: str = "generic"
    features: str = ""

    @property
    def key(self) -> tuple[Any, ...]:
        """All that decides whether code can run here."""
        return sys.platform, platform.machine(), *self, CHECKS_BOUNDS


def level_of(features: dict[str, bool]) -> Processor:
    best = Processor()
    for name, needed in X86_LEVELS.items():
        if not all(map(features.get, needed)):
            break
        best = Processor(name)
    return best


@cache
def this_processor() -> Processor:
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return Processor(name, os.environ.get("NUMBA_CPU_FEATURES", ""))
    return level_of(binding.get_host_cpu_features()) if IS_X86 else Processor()


def common_processors() -> list[Processor]:
    """Those of this architecture that a wheel covers."""
    return list(map(Processor, X86_LEVELS)) if IS_X86 else [Processor()]


def target_machine(processor: Processor) -> Any:
    _set_up_llvm()
    return binding.Target.from_triple(binding.get_process_triple()).create_target_machine(
        cpu=processor.name,
        features=processor.features,
        opt=3,
        reloc="static" if IS_X86 else "default",
        codemodel="jitdefault",
        jit=True,
    )


@cache
def _set_up_llvm() -> None:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()


@cache
def _provide_host_functions() -> None:
    for name, function in host_functions().items():
        binding.add_symbol(name, ctypes.cast(function, ctypes.c_void_p).value)
    if sys.platform == "win32":
        binding.add_symbol("lqv_sleep", _linked(WINDOWS_SLEEP, [], ["lqv_sleep"])["lqv_sleep"])


def _linked(assembly: str, objects: Iterable[bytes], symbols: Iterable[str]) -> dict[str, int]:
    machine = target_machine(this_processor())
    engine = binding.create_mcjit_compiler(binding.parse_assembly(assembly), machine)
    for data in objects:
        engine.add_object_file(binding.ObjectFileRef.from_data(data))
    engine.finalize_object()
    addresses = {symbol: engine.get_function_address(symbol) for symbol in symbols}
    engine.detach()  # Never freed: a helper thread may still be in the code when Python ends.
    return addresses


def load(objects: dict[str, bytes]) -> dict[str, int]:
    """Link object files in memory. Each defines one symbol, whose address is returned."""
    _provide_host_functions()
    return _linked("", objects.values(), objects)
