"""Where the compiler's progress is shown. Importing this costs nothing."""

from collections.abc import Callable

displays: list[Callable[[int, int], None]] = []
"""The last is told how many functions are done, of how many, and at the end 0 of 0."""
