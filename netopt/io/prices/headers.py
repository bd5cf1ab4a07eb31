"""What the headers of a price list say: which column is which, and in what unit."""

import re

from netopt.io.prices.cells import Cell
from netopt.model.units import FOOT

# For each column, the spellings of its header, the most telling first.
_HEADERS = {
    "cost": (
        r"\bunit ?(cost|price)|(cost|price).*(/|\bper\b)",
        r"cost|price|preis|prix|precio|\b(rate|ár)\b|egységár",
        r"([€$£]|\b(eur|usd|gbp))\s*(/|per)",
    ),
    "roughness": (r"rough|rauh|rugos|érdesség|hazen|manning|\bc.?(factor|value)|^(hw.?)?c$",),
    "diameter": (
        r"\b(inner|internal|inside|bore)\b|^i\.?d\b\.?\W*(mm|cm|m|in|inch)\b|^i\.d\.",
        r"diam|diám|durchmesser|átmérő|\bdia\b",
        r"\b(size|dn|nps|d|od)\b|[ø⌀]",
    ),
}
_LENGTHS = {
    r"mm|millimet(er|re)s?": 0.001,
    r"cm|centimet(er|re)s?": 0.01,
    r"km|kilomet(er|re)s?": 1000.0,
    r"m|lm|lfm|met(er|re)s?": 1.0,
    r"millifeet|mft": FOOT / 1000,
    r"ft|lf|foot|feet": FOOT,
    r"yd|yards?": 3 * FOOT,
    r"mi|miles?": 5280 * FOOT,
    r"inch(es)?|in|\"|''": FOOT / 12,
}
_PER = re.compile(
    r"(?:/|\bper\b|\bpro\b)\s*(?P<count>(?:\d+(?:[, .]\d{3})*(?:[.,]\d+)?)?)(?P<unit>.*)"
)
OUTSIDE = re.compile(r"\b(outer|outside|external|o\.?d)\b")


def words(cell: Cell) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(cell)).lower()


def find_columns(cells: list[Cell]) -> dict[str, list[int]] | None:
    """The candidates for each column, if this row is the header."""
    free = {position: words(cell) for position, cell in enumerate(cells) if cell != ""}
    columns: dict[str, list[int]] = {}
    for name, spellings in _HEADERS.items():
        matches = [[p for p, text in free.items() if re.search(s, text)] for s in spellings]
        if found := next(filter(None, matches), None):
            columns[name] = found
        free = {p: text for p, text in free.items() if not any(p in match for match in matches)}
    return columns if {"diameter", "cost"} <= columns.keys() else None


def length_in(text: str) -> float | None:
    """The unit of length that the text names, in metres."""
    named = (
        size for word, size in _LENGTHS.items() if re.search(rf"(?<![a-z])({word})(?![a-z])", text)
    )
    return next(named, None)


def priced_length_in(text: str) -> float | None:
    """The length that a price is for, as in "EUR/m" or "per 100 ft". A bare "Ft" is forints."""
    if match := _PER.search(text):
        length, count = length_in(match["unit"]), re.sub(r"[, .](?=\d{3}\b)", "", match["count"])
        return length and length * float(count.replace(",", ".").strip() or 1)
    return length_in(re.sub(r"\b(in|ft)\b", "", text))


def price_basis_fault(header: str) -> str | None:
    """Why prices under this header are not plain prices for a length, if they are not."""
    if re.search(r"\bk ?(eur|usd|gbp|[€$£])|thousand|million|'000", header):
        return "give the prices in whole units of money"
    match = _PER.search(header)
    if match and not length_in(match["unit"]) and not re.match(r"\W*(unit|length)", match["unit"]):
        return "give the prices per length, such as per m"
    return None
