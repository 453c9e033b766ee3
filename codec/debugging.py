"""The environment variables that change how kernels run. docs/debugging.md explains them."""

import os


def _is_set(name: str) -> bool:
    return os.environ.get(name, "0") not in ("", "0")


INTERPRETS = _is_set("NUMBA_DISABLE_JIT")
CHECKS_BOUNDS = _is_set("NUMBA_BOUNDSCHECK")
NAMES_FOR_PERF = _is_set("PYTHONPERFSUPPORT")
