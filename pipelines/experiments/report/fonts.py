"""Fonts for names in any script, from among those that are installed."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_USUAL = "DejaVu Sans"
"""It comes with Matplotlib, and has Latin, Greek, Cyrillic, Hebrew and Arabic."""


@dataclass(frozen=True)
class Fonts:
    families: list[str]
    lacking: set[str]
    """The letters that none of them has."""
    are_true_type: bool = True

    def spell(self, text: str) -> str:
        """With code points for the letters that would all be drawn as the same box."""
        return "".join(ascii(each)[1:-1] if each in self.lacking else each for each in text)


def fonts_for(names: Iterable[str]) -> Fonts:
    lacking = _not_in(FT2Font(font_manager.findfont(_USUAL)), set("".join(names)) - set("\n\t"))
    families, are_true_type = [_USUAL], True
    # Not Matplotlib's own list, which lacks the fonts that were installed after its first run.
    for path in sorted(font_manager.findSystemFonts(), key=_plainest_first) if lacking else ():
        with suppress(OSError, RuntimeError, ValueError):  # Such as emoji in bitmaps.
            font = FT2Font(path)
            if (rest := _not_in(font, lacking)) != lacking and "Last" not in font.family_name:
                font_manager.fontManager.addfont(path)
                lacking = rest
                families.append(font.family_name)
                are_true_type &= path.lower().endswith(".ttf")
        if not lacking:
            break
    return Fonts(families, lacking, are_true_type)


@contextmanager
def without_complaints() -> Iterator[None]:
    """Of each letter that is lacking, and of each font that has no bold."""
    log = logging.getLogger(font_manager.__name__)
    was_disabled, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            yield
    finally:
        log.disabled = was_disabled


def _not_in(font: FT2Font, letters: set[str]) -> set[str]:
    return {letter for letter in letters if not font.get_char_index(ord(letter))}


def _plainest_first(path: str) -> tuple[bool, int, str]:
    name = Path(path).stem.lower().replace("regular", "")
    return "sans" not in name, len(name), name
