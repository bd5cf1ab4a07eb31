"""Writes CSV files that spreadsheets open correctly and safely."""

import csv
import io
from collections.abc import Iterable, Sequence

Value = str | float | None

FORMULA_STARTS = ("=", "+", "-", "@")


def _cell(value: Value) -> Value:
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"
    return value


def csv_bytes(header: Sequence[str], rows: Iterable[Sequence[Value]]) -> bytes:
    """Encode a table as the content of a CSV file.

    Text that would run as a formula gets a leading apostrophe.

    Excel needs a byte-order mark to read UTF-8, and some scripts cannot read one, so it is there
    only if the table has more than ASCII.
    """
    buffer = io.StringIO()
    csv.writer(buffer).writerows([map(_cell, row) for row in (header, *rows)])
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
