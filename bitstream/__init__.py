"""The framing of the .lqv container, and the errors of all packages. Knows no pictures."""

from bitstream.errors import DamageError, FormatError, LqvError, SettingError

__all__ = ["DamageError", "FormatError", "LqvError", "SettingError"]
