"""Kernels as a program that needs no Python: for a browser, or for another processor.

A program is one struct as Python has set it up, and functions that take it first and then
integers. Its host calls them by name without the struct, reads the memory that they point to, and
gives them `lqv_allocate`.
"""

import hashlib
import os
import pickle
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from codec.kernels import cache
from codec.kernels.building import announce
from codec.kernels.fingerprints import fingerprint, hash_of_folders
from codec.kernels.memory import Struct
from codec.kernels.standalone.image import image_of

_BUILDER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from codec.kernels.standalone.linking import compile_program
sys.stdout.buffer.write(compile_program(*pickle.load(sys.stdin.buffer)))
"""


class Target(NamedTuple):
    triple: str
    features: str = ""


WASM = Target("wasm32-unknown-unknown", "+simd128")


class Standalone:
    def __init__(self, state: Struct, exports: Sequence[Any], target: Target) -> None:
        self.struct, self.image, self.target = type(state), image_of(state), target
        self.exports = exports
        keys = [fingerprint(each, lambda _: True, self.struct) for each in self.exports]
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
        """In a process of its own, since LLVM's options and the checking of bounds are global."""
        announce()
        order = self.struct, self.image, self.exports, *self.target
        builder = subprocess.run(
            [sys.executable, "-c", _BUILDER],
            input=pickle.dumps(sys.path) + pickle.dumps(order),
            capture_output=True,
            env=os.environ | {"NUMBA_BOUNDSCHECK": "0", "NUMBA_DISABLE_JIT": "0"},
        )
        if builder.returncode:
            said = builder.stderr.decode(errors="replace")
            raise RuntimeError(f"compiling for {self.target.triple} failed:\n{said}")
        return builder.stdout
