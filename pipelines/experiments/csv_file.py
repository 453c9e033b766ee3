"""A table as people type it and spreadsheets save it."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from bitstream.errors import SettingError
from pipelines.experiments.text_file import read_text

_DELIMITERS = ",;\t|"
_BLANKS = {"", "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "#n/a", "na", "nan", "null", "none"}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
"""From the digits and marks that East Asian keyboards type."""
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d+)?"
"""A number with the first mark between its thousands and the second before its decimals."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: dict[str, str]
    decimal_marks: set[str]
    """Those that the table's numbers leave no doubt of."""

    def text(self, column: str) -> str:
        """Without the apostrophe that keeps a spreadsheet from reading it as a formula."""
        text = self.cells.get(column, "").removeprefix("'")
        return "" if text.lower() in _BLANKS else text

    def number(self, column: str) -> float | None:
        if not (text := self.text(column)):
            return None
        plain = text.translate(_FULL_WIDTH)
        digits = re.sub(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3})", "", plain)
        for mark, other in (",.", ".,"):
            if re.fullmatch(_GROUPED.format(re.escape(mark), re.escape(other)), digits):
                if other in digits or digits.count(mark) > 1 or self.decimal_marks == {other}:
                    digits = digits.replace(mark, "")
                elif mark == "," and self.decimal_marks != {mark}:
                    raise SettingError(f"{column} is {text}: is that comma a decimal point?")
                break
        try:
            if math.isfinite(value := float(digits.replace(",", "."))):
                return value
        except ValueError:
            pass
        raise SettingError(f"{column} must be a number, not {text!r}")


def read_table(
    path: Path, column_for: Callable[[str], str], check: Callable[[Sequence[str]], None]
) -> list[Row]:
    """The rows below the headings, which are the line with most that `column_for` has names for."""
    try:
        text = unicodedata.normalize("NFC", read_text(path))
    except OSError as error:
        raise SettingError(f"cannot read the file: {error.strerror}") from error
    readings = [_lines(text, delimiter) for delimiter in _DELIMITERS]
    tables = (lines[start:] for lines in readings for start in range(min(len(lines), 20)))
    table = max(tables, key=lambda lines: sum(map(bool, map(column_for, lines[0][1]))), default=[])
    if not table:
        raise SettingError("the file is empty")
    (_, headings), *lines = table
    columns = [column_for(heading) for heading in headings]
    check(columns)
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise SettingError(f"two columns hold {column}; drop or rename one")
    if not lines:
        raise SettingError("the file has headings but no points")
    marks = {_decimal_mark(cell) for _, cells in lines for cell in cells} - {""}
    for line, cells in lines:
        if any(cells[len(columns) :]):
            raise SettingError(f"line {line} has more cells than there are headings")
    return [
        Row(line, dict(zip(columns, cells, strict=False)), marks)
        for line, cells in lines
        if cells != headings
    ]


def _lines(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        lines = [(reader.line_num, [" ".join(cell.split()) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise SettingError(f"line {reader.line_num} is not CSV: {error}") from error
    return [(line, cells) for line, cells in lines if any(cells) and not cells[0].startswith("#")]


def _decimal_mark(cell: str) -> str:
    """Nothing for a number such as 1,234, whose mark may as well stand between thousands."""
    match = re.fullmatch(r"[\d., ]*\d([.,])\d+", cell)
    return match[1] if match and not re.fullmatch(_GROUPED.format("[.,]", "$"), cell) else ""
