"""Kernels as plain Python, for NUMBA_DISABLE_JIT=1. They compute what compiled kernels do."""
