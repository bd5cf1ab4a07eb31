"""Writes xlsx workbooks, in which numbers stay numbers and text stays text.

The XML is written here, because openpyxl takes ten times as long: seconds for 10,000 rows.
"""

import io
import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from html import escape
from string import ascii_uppercase

from netopt.io.csv_writer import FORMULA_STARTS, Value

Sheet = tuple[Sequence[str], Sequence[Sequence[Value]]]

_WIDTHS = (9, 70)
_ROWS_MEASURED = 200
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_TYPES = "application/vnd.openxmlformats-"
# The positions of the cell formats below. Quoted text stays text even when it is edited.
_PLAIN, _BOLD, _QUOTED = range(3)
_FONT = '<sz val="11"/><name val="Calibri"/>'
_STYLES = (
    f"<styleSheet {_MAIN}><fonts><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>"
    '<fills><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    "<borders><border/></borders><cellStyleXfs><xf/></cellStyleXfs>"
    '<cellXfs><xf/><xf fontId="1" applyFont="1"/><xf quotePrefix="1"/></cellXfs>'
    '<cellStyles><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)


def _cell(column: int, row: int, value: Value) -> str:
    place = f"{ascii_uppercase[column]}{row}"
    if value is None or value == "":
        return ""
    if not isinstance(value, str):
        return f'<c r="{place}"><v>{value:.16g}</v></c>' if math.isfinite(value) else ""
    style = _QUOTED if value.lstrip().startswith(FORMULA_STARTS) else _PLAIN
    text = escape(_NOT_IN_XML.sub("\ufffd", value), quote=False)
    return (
        f'<c r="{place}" s="{_BOLD if row == 1 else style}" t="inlineStr">'
        f'<is><t xml:space="preserve">{text}</t></is></c>'
    )


def _worksheet(header: Sequence[str], rows: Sequence[Sequence[Value]]) -> str:
    parts = [f"<worksheet {_MAIN}>{_FROZEN_HEADER}<cols>"]
    for number, column in enumerate(zip(header, *rows[:_ROWS_MEASURED], strict=True), 1):
        width = max(len(value) + 2 if isinstance(value, str) else 0 for value in column)
        width = min(max(width, _WIDTHS[0]), _WIDTHS[1])
        parts.append(f'<col min="{number}" max="{number}" width="{width}" customWidth="1"/>')
    parts.append("</cols><sheetData>")
    for number, row in enumerate((header, *rows), 1):
        cells = "".join(_cell(position, number, value) for position, value in enumerate(row))
        parts.append(f'<row r="{number}">{cells}</row>')
    return "".join(parts) + "</sheetData></worksheet>"


def _relationships(kinds: Mapping[str, str]) -> str:
    """The list of the parts that one part uses, from their kinds by path."""
    entries = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{entries}</Relationships>'


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    """Encode tables, each a header and its rows, as a workbook. Each has at most 26 columns."""
    paths = {f"worksheets/sheet{n}.xml": sheet for n, sheet in enumerate(sheets.values(), 1)}
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    titles = "".join(
        f'<sheet name="{escape(title)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(sheets, 1)
    )
    types = "".join(
        f'<Override PartName="/xl/{path}"'
        f' ContentType="{_TYPES}officedocument.spreadsheetml.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{_TYPES}package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{titles}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/styles.xml": _STYLES,
        **{f"xl/{path}": _worksheet(*sheet) for path, sheet in paths.items()},
    }
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path, text in parts.items():
            archive.writestr(path, '<?xml version="1.0" encoding="UTF-8"?>\n' + text)
    return content.getvalue()
