"""Splits a price list whose columns are set apart by spaces into cells."""

import re
from collections import Counter

from netopt.io.files import file_error
from netopt.model.network import SourceFile

_LINES_SEEN = 200
_BEFORE = r"dn|od|[ø⌀€$£]|r\$|inner|inside|internal|outer|outside|external|nominal|unit"
_AFTER = (
    r"[(\[][^)\]]*[)\]]|(?:per|pro|je|par|por|x) \S+|\d/\d\"?|(?:[€$£]|eur|usd|gbp)(?:/\S+)?"
    r"|mm|in|thickness|(?:int|ext)(?:\.|eri\w+|erno)"
)
# A cell is a quoted text, or one word with the words that belong to it, as in "DN 100" or "90 mm".
_CELL = re.compile(
    rf'"([^"]*)"(?!\S)|((?:(?:{_BEFORE}) (?=\d|diam|size|price|cost))?\S+(?: (?:{_AFTER})(?!\S))*)',
    re.IGNORECASE,
)
_TWO_NUMBERS = re.compile(r"(?!\d{1,2} \d{3}[.,]\d+$)[\d.,]+( [\d.,]+)+")


def _at_any_space(line: str) -> list[str]:
    return [quoted or plain for quoted, plain in _CELL.findall(line)]


def _at_wide_gaps(line: str) -> list[str]:
    return [re.sub(r'^"(.*)"$', r"\1", cell) for cell in re.split(r"\s{2,}|\t", line)]


def _figures_in(line: str) -> int:
    return sum(any(map(str.isdigit, cell)) for cell in _at_any_space(line))


def _has_delimiter(line: str) -> bool:
    """Whether a line has a delimiter. Among wide gaps, a comma may be part of a description."""
    has_tabs_alone = "\t" in line and not re.search(r"\d {2,}\d", line)
    commas = r",\s\s|\s," if "  " in line else r"\D,|,\D|,(?!\d{3}\.)\d+[.,]|,\d{1,2} \d{3}\."
    return has_tabs_alone or bool(re.search(f"[;|]|{commas}", line))


def is_spaced(lines: list[str]) -> bool:
    """Whether most lines with figures have several, and nothing but spaces between them."""
    top = [line.strip().lstrip("#;")[:1000] for line in lines[:_LINES_SEEN]]
    rows = [line for line in top if re.search(r"\d", line)]
    if any(re.search(r"[^\d\s],\S", line) for line in top if "  " not in line):
        return False
    spaced = sum(_figures_in(line) > 1 and not _has_delimiter(line) for line in rows)
    return 2 * spaced > len(rows)


def spaced_rows(source: SourceFile, lines: list[str]) -> list[list[str]]:
    """The cells of each line. A line of words that does not fit the columns is one cell.

    Spaces cannot show an empty cell, so a row with too few cells is refused.
    """
    lines = [re.sub(r"^[#;]\s*(?=\D*$)|^[-=_+ ]+$", "", line.strip()[:1000]) for line in lines]
    rows = [line for line in lines[:_LINES_SEEN] if _figures_in(line) > 1]
    wide = [
        cells
        for cells in map(_at_wide_gaps, rows)
        if len(cells) > 1 and not any(map(_TWO_NUMBERS.fullmatch, cells))
    ]
    split = wide if 2 * len(wide) > len(rows) else map(_at_any_space, rows)
    widths = Counter(map(len, split))
    width = max(widths, key=lambda n: (widths[n], n), default=0)
    found, has_begun = [], False
    for number, line in enumerate(lines, start=1):
        ways, figures = (_at_wide_gaps(line), _at_any_space(line)), _figures_in(line)
        cells = next((cells for cells in ways if len(cells) == width), None)
        is_row = figures > 1 or (has_begun and figures > 0)
        is_row &= (
            2 * figures >= len(ways[1]) or len(ways[0]) > 1 or bool(re.search(r"[.,]\d+$", line))
        )
        if is_row and not cells and not line.lower().startswith(("total", "#", ";")):
            cause = f"this row does not have {width} cells, as most rows do"
            remedy = "put two spaces or more between cells, and - in an empty one"
            raise file_error(source.path, f"{cause}; {remedy}", number)
        is_remark = has_begun and not (is_row or any(cell[:1].isdigit() for cell in cells or ()))
        found.append(cells if cells and not is_remark else [line])
        has_begun |= is_row
    return found
