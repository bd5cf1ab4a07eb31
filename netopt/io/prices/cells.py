"""The cells of a CSV or xlsx file, and the numbers that people type into them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from netopt.io.files import decode, file_error
from netopt.model.network import SourceFile

MOST_ROWS = 10_000
_MOST_COLUMNS = 100
_DELIMITERS = "\t;,|"
_GROUPING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(\D|$))")
_NUMBER_AND_TEXT = re.compile(r"([^\d]*?)(-?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)([^\d]*)")
# Beside a number, these make it negative, a bound, a multiple, or an error such as #DIV/0!.
_NOT_PLAIN = re.compile(r"^\s*[-(]|[#<>%=+?~]|\|\s*[kK]\b")

Cell = str | float


class Sheet(NamedTuple):
    """Rows with their line numbers, and the decimal mark that the format implies, if any."""

    rows: list[tuple[int, list[Cell]]]
    decimal_mark: str | None


def sheets_of(source: SourceFile) -> Iterator[Sheet]:
    """A workbook's sheets, or a text file as it reads with each delimiter in turn."""
    if source.content.startswith(b"PK\x03\x04"):
        yield from _workbook_sheets(source)
        return
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(source.path, "the old .xls format is not read; save it as .xlsx or CSV")
    lines = decode(source).legible_lines()
    if len(lines) > 100 * MOST_ROWS:
        raise file_error(source.path, "it has far too many lines for a price list")
    for delimiter in _DELIMITERS:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [_clean(cell) for cell in row]) for row in reader]
        except csv.Error as error:
            raise file_error(source.path, f"not valid CSV: {error}", reader.line_num) from None
        yield Sheet(rows, "." if delimiter == "," else None)


def _workbook_sheets(source: SourceFile) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(source.content), True, data_only=True)
            tables = []
            for sheet in sorted(book.worksheets, key=lambda s: s.sheet_state != "visible"):
                sheet.reset_dimensions()
                rows = sheet.iter_rows(max_col=_MOST_COLUMNS, values_only=True)
                tables.append([list(map(_clean, row)) for row in islice(rows, MOST_ROWS)])
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise file_error(source.path, f"this is not a readable xlsx workbook: {error}") from error
    return [Sheet(list(enumerate(table, start=1)), None) for table in tables]


def _clean(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = unicodedata.normalize("NFKC", "" if value is None else str(value))
    visible = "".join(c for c in text if unicodedata.category(c) != "Cf" and c not in "\0\x1a")
    return " ".join(visible.replace("−", "-").split())


def split_number(cell: str) -> tuple[str, str] | None:
    """The cell's one number as it was typed, and the text round it, such as a currency sign."""
    match = _NUMBER_AND_TEXT.fullmatch(_GROUPING.sub("", cell))
    if match is None or _NOT_PLAIN.search(f"{match[1]}|{match[3]}"):
        return None
    return match[2].rstrip(".,"), f"{match[1]} {match[3]}".strip()


def _value(digits: str, decimal_mark: str) -> float | None:
    """The number, if it can be read with this decimal mark and the other between thousands."""
    group, mark = re.escape("," if decimal_mark == "." else "."), re.escape(decimal_mark)
    whole = rf"(\d*|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
    if not re.fullmatch(rf"-?{whole}({mark}\d+)?([eE][-+]?\d+)?", digits):
        return None
    return float(re.sub(group, "", digits).replace(",", "."))


def readings(digits: str) -> dict[str, float]:
    """The number's value under each decimal mark that it can be read with."""
    values = {mark: _value(digits, mark) for mark in ".,"}
    return {mark: value for mark, value in values.items() if value is not None}


def decimal_mark_of(numbers: Iterable[str]) -> str | None:
    """The mark, if the numbers that can be read in one way only all agree on it."""
    marks = {next(iter(found)) for found in map(readings, numbers) if len(found) == 1}
    return marks.pop() if len(marks) == 1 else None
