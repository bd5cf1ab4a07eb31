"""Writes xlsx workbooks, in which numbers stay numbers and text stays text."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

from netopt.io.csv_writer import FORMULA_STARTS, Value

_WIDTHS = (9, 70)
_ROWS_MEASURED = 200

Sheet = tuple[Sequence[str], Sequence[Sequence[Value]]]


def _cell(sheet: Any, value: Value, font: Any = None) -> Any:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if not isinstance(value, str):
        return value
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
    cell.data_type = "s"  # else a text that starts with = would be a formula
    cell.quotePrefix = value.lstrip().startswith(FORMULA_STARTS)
    if font:
        cell.font = font
    return cell


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    """Encode tables, each a header and its rows, as a workbook with a sheet for each."""
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, content = Workbook(write_only=True), io.BytesIO()
    for title, (header, rows) in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, column in enumerate(zip(header, *rows[:_ROWS_MEASURED], strict=True), 1):
            width = max(len(value) + 2 if isinstance(value, str) else 0 for value in column)
            sheet.column_dimensions[get_column_letter(number)].width = min(
                max(width, _WIDTHS[0]), _WIDTHS[1]
            )
        sheet.append([_cell(sheet, name, Font(bold=True)) for name in header])
        for row in rows:
            sheet.append([_cell(sheet, value) for value in row])
    book.save(content)
    return content.getvalue()
