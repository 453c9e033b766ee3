"""The lossless coder. All but `encoder`, `planning` and `matching` defines the format."""

from codec.lossless.stage import Lossless

__all__ = ["Lossless"]
