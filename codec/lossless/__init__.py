"""The lossless coder. docs/format/lossless.md specifies all of it but `planning` and `matching`."""

from codec.lossless.stage import Lossless

__all__ = ["Lossless"]
