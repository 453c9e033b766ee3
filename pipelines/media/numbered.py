"""Names of numbered pictures, such as frame%04d.png."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

PICTURE_CODECS = {
    ".png": "png",
    ".jpg": "mjpeg",
    ".jpeg": "mjpeg",
    ".bmp": "bmp",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".ppm": "ppm",
    ".pgm": "pgm",
}
ALPHA_CODECS = ("png", "tiff")


@dataclass(frozen=True)
class Numbering:
    """Only a file's own name is searched for the number. Any other percent sign is literal."""

    folder: Path
    before: str
    digits: int
    after: str

    @classmethod
    def of(cls, path: Path) -> Numbering | None:
        if match := re.fullmatch(r"(.*)%(\d{0,2})d(.*)", path.name, re.DOTALL):
            return cls(path.parent, match[1], int(match[2] or 0), match[3])
        return None

    def name(self, number: int) -> str:
        return f"{self.before}{number:0{self.digits}d}{self.after}"

    def existing(self) -> list[Path]:
        """In order of number, wherever the numbers start and whatever they skip."""
        pattern = re.compile(f"{re.escape(self.before)}([0-9]+){re.escape(self.after)}")
        matches = (pattern.fullmatch(path.name) for path in self.folder.iterdir())
        numbers = {int(m[1]) for m in matches if m and m[0] == self.name(int(m[1]))}
        return [self.folder / self.name(number) for number in sorted(numbers)]
