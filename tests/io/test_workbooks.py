"""An xlsx file that netopt writes."""

import io

import openpyxl

from netopt.io.workbook_writer import workbook_bytes


def test_a_workbook_gives_back_its_values():
    rows = [(" <a> & ő\n", 1.25, None), ("=1\x07", 10**12, -1e-9)]
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"A & B": ("xyz", rows)})))
    sheet = book["A & B"]
    assert list(sheet.values) == [("x", "y", "z"), rows[0], ("=1\ufffd", 10**12, -1e-9)]
    assert (sheet.freeze_panes, sheet["A1"].font.b, sheet["A3"].quotePrefix) == ("A2", True, True)
