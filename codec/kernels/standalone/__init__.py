"""Kernels as a program that needs no Python: for a browser, or for another processor.

A program is one struct as Python has set it up, and functions that take it first and then
integers. Its host calls them by name without the struct, reads the memory that they point to, and
gives them `lqv_allocate`.
"""

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from bitstream.errors import SettingError
from codec.kernels import cache
from codec.kernels.building import announce
from codec.kernels.fingerprints import fingerprint, hash_of_folders
from codec.kernels.machine import CHECKS_BOUNDS
from codec.kernels.memory import Struct
from codec.kernels.standalone.image import image_of


class Target(NamedTuple):
    triple: str
    features: str = ""


WASM = Target("wasm32-unknown-unknown", "+simd128")


class Standalone:
    def __init__(self, state: Struct, exports: Sequence[Any], target: Target) -> None:
        self.struct, self.image, self.target = type(state), image_of(state), target
        self.exports = exports
        keys = [fingerprint(each, lambda _: True) for each in self.exports]
        parts = repr((keys, target, hash_of_folders(Path(__file__).parent))) + self.image
        key = hashlib.sha256(parts.encode()).hexdigest()[:24]
        self.name = f"{self.struct.__qualname__}_{target.triple.partition('-')[0]}.standalone-{key}"

    def object_file(self) -> bytes:
        """It is compiled once, and kept under `name`."""
        code: bytes | None = cache.fetch(self.name)
        if not code:
            with cache.turn_to_compile():
                code = cache.fetch(self.name) or self._compiled()
                cache.keep(self.name, code)
        return code

    def _compiled(self) -> bytes:
        from codec.kernels.standalone.linking import compile_program

        if CHECKS_BOUNDS:
            raise SettingError("a standalone program cannot check bounds: unset NUMBA_BOUNDSCHECK")
        announce()
        return compile_program(self.struct, self.image, self.exports, *self.target)
