"""Reads the rows of a CSV or xlsx file, lazily."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from netopt.io.files import decode, file_error
from netopt.io.prices.spaced_rows import is_spaced, spaced_rows
from netopt.model.network import SourceFile

MOST_ROWS = 200_000
MOST_COLUMNS = 100
_DELIMITERS = "\t;,|"
_VULGAR_FRACTION = re.compile("[¼-¾⅐-⅞]")

Cell = str | float
Row = tuple[int, list[Cell]]


class Formula(str):
    """A formula whose value the workbook does not hold."""


class Sheet(NamedTuple):
    """A sheet's rows with their line numbers, and the decimal mark that its format implies."""

    rows: Iterator[Row]
    decimal_mark: str | None
    name: str = ""
    is_hidden: bool = False


def is_workbook(source: SourceFile) -> bool:
    return source.content.startswith(b"PK\x03\x04")


def sheets_of(source: SourceFile) -> list[Sheet]:
    """A workbook's sheets, or a text file split at its spaces or by each delimiter in turn."""
    if is_workbook(source):
        return _workbook_sheets(source)
    if source.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise file_error(source.path, "the old .xls format is not read; save it as .xlsx or CSV")
    lines = decode(source).legible_lines()
    if len(lines) > MOST_ROWS:
        raise _too_long(source)
    if is_spaced(lines):
        rows = (list(map(_clean, cells)) for cells in spaced_rows(source, lines))
        return [Sheet(enumerate(rows, start=1), None)]
    return [Sheet(_text_rows(source, lines, d), "." if d == "," else None) for d in _DELIMITERS]


def _too_long(source: SourceFile) -> Exception:
    return file_error(
        source.path, f"it has more than the limit of {MOST_ROWS:,} rows", MOST_ROWS + 1
    )


def _text_rows(source: SourceFile, lines: list[str], delimiter: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            yield reader.line_num, [_clean(cell) for cell in row]
    except csv.Error as error:
        raise file_error(source.path, f"not valid CSV: {error}", reader.line_num) from None


def _unreadable(source: SourceFile, error: Exception) -> Exception:
    return file_error(source.path, f"this is not a readable xlsx workbook: {error}")


def _workbook_sheets(source: SourceFile) -> list[Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(source.content), True, data_only=only).worksheets
                for only in (True, False)
            )
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise _unreadable(source, error) from error
    return [
        Sheet(
            _workbook_rows(source, sheet, typed), None, sheet.title, sheet.sheet_state != "visible"
        )
        for sheet, typed in zip(values, formulas, strict=True)
    ]


def _workbook_rows(source: SourceFile, values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows = (sheet.iter_rows(max_col=MOST_COLUMNS) for sheet in (values, formulas))
    pairs = enumerate(zip(*rows, strict=False), start=1)
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                batch = [(n, list(map(_cell_of, *pair))) for n, pair in islice(pairs, 100)]
        except Exception as error:
            raise _unreadable(source, error) from error
        if not batch:
            return
        if batch[-1][0] > MOST_ROWS:
            raise _too_long(source)
        yield from batch


def _cell_of(shown: Any, typed: Any) -> Cell:
    # A formula that gave empty text is stored as text, and one that was never calculated is not.
    if shown.value is None and typed.data_type == "f" and shown.data_type != "str":
        return Formula(typed.value)
    return _clean(shown.value)


def _clean(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    text = "" if value is None else str(value)
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", _VULGAR_FRACTION.sub(r" \g<0>", text))
        text = "".join(c for c in text if unicodedata.category(c) != "Cf" and c not in "\0\x1a")
    return " ".join(text.replace("−", "-").replace("⁄", "/").split())
