"""Parses numbers as people type them: with decimal commas, thousands marks or fractions."""

import re
from collections.abc import Iterable

_GROUPING = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(\D|$))")
_NUMBER_AND_TEXT = re.compile(
    r"([^\d]*?)(-?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?)([^\d]*|[^\d/]*(?:/|\bper\b).*)"
)
# Beside a number, these make it negative, a bound, a multiple, or an error such as #DIV/0!.
_NOT_PLAIN = re.compile(r"^\s*[-(]|[#<>%=+?~]|\|\s*[kK]\b")
_FRACTION = re.compile(r"([^\d]*?)(?:(\d{1,3})[ -]+)?(\d{1,2})/(2|4|8|16|32|64)(?!\d)([^\d]*)")


def split_fraction(cell: str) -> tuple[float, str] | None:
    """An inch fraction such as 1-1/2, and the text round it."""
    match = _FRACTION.fullmatch(cell)
    if (
        match is None
        or not 0 < int(match[3]) < int(match[4])
        or _NOT_PLAIN.search(f"{match[1]}|{match[5]}")
    ):
        return None
    return int(match[2] or 0) + int(match[3]) / int(match[4]), f"{match[1]} {match[5]}".strip()


def split_number(cell: str) -> tuple[str, str] | None:
    """The cell's one number as it was typed, and the text round it, such as a currency sign."""
    match = _NUMBER_AND_TEXT.fullmatch(_GROUPING.sub("", cell[:200]))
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
