"""From Python to machine code: Numba translates each function, and LLVM optimises it."""
