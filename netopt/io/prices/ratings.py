"""Reads the pressure ratings in a price list: PN, or a pressure in bar or psi."""

import re

from netopt.io.prices.headers import BORES, words
from netopt.io.prices.number_columns import CellError, NumberColumns
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable, shown
from netopt.io.prices.user_overrides import NONE

_BAR = 1e5 / 9806.65  # in metres of water
_UNITS = {"pn": _BAR, "bar": _BAR, "psi": _BAR / 14.50377, "kpa": _BAR / 100, "mpa": 10 * _BAR}
_NAMES = "|".join(_UNITS)
_UNIT = re.compile(rf"(?<![a-z])({_NAMES})(?![a-z])")
_NUMBER = r"\d{1,4}(?:[.,]\d{1,2})?(?![\d.,]\d|\d)"
# In Hungarian, "110 átm." is a diameter.
_ATM = r"(?<!\d{3})(?<!\d{3} )(?<![3-9]\d)(?<![3-9]\d )atm"
_RATING = re.compile(
    rf"(?<![a-z])(pn|pfa|pc(?= ?\d{{3}}))[ =:-]{{0,3}}({_NUMBER})"
    rf"|(?<![\d.,])({_NUMBER}) ?(bar|psi|kpa|mpa|kgf?/cm2|{_ATM})(?![a-z])"
)
_PRESSURE = re.compile(r"pressure|druck|pression|presion|pressao|pressione|nyomas|rating|class")
# In metres. No water pipe is rated outside this range.
_PLAUSIBLE = (10.0, 2000.0)


def ratings_in(text: str) -> dict[float, str]:
    """The ratings that a text names, as in "PN16" or "200 psi": in metres, each with its words."""
    found = {}  # the trade takes an atmosphere or a kgf/cm² for a bar
    for match in _RATING.finditer(text):
        unit, number = (match[1], match[2]) if match[1] else (match[4], match[3])
        unit = {"pfa": "bar", "pc": "psi"}.get(unit, unit)
        name = f"PN{number}" if unit == "pn" else f"{number} {unit}"
        found[float(number.replace(",", ".")) * _UNITS.get(unit, _BAR)] = name
    return found


def rating_column(table: PriceTable) -> int | None:
    """The column of ratings that the user has named, or else one whose header says so."""
    if "rating" in table.user_columns:
        return table.user_columns["rating"]
    for n in table.meaning(None, "kind"):
        header = table.units[n].strip(" ()[].")
        is_named = header in _UNITS or (_PRESSURE.search(header) and _UNIT.search(header))
        if (is_named or header.startswith("pn ")) and not ratings_in(header):
            return n
    return None


class RatingReader:
    """Finds each row's rating: in a column of its own, or else in words beside the price.

    `text` tells the user where the ratings were found, and `names` which.
    """

    def __init__(self, table: PriceTable, numbers: NumberColumns, cost: int, said: object) -> None:
        self._table, self._numbers, self._cost = table, numbers, cost
        self._is_ignored = said == NONE
        self.column = None if self._is_ignored else rating_column(table)
        self.text = ""
        self.names: dict[float, str] = {}

    def _in_column(self, cell: Cell, position: int) -> dict[float, str]:
        if (found := ratings_in(words(cell))) or cell in ("", "-"):
            return found
        if not (unit := _UNIT.search(self._table.units[position])):
            name = self._table.name(position)
            raise CellError(f"'{name}' names no unit; write it as in 'PN' or 'Pressure (bar)'")
        value, _ = self._numbers.read(cell, position, "rating")
        return {
            value * _UNITS[unit[1]]: f"PN{value:g}" if unit[1] == "pn" else f"{value:g} {unit[1]}"
        }

    def _places(self, cells: list[Cell]) -> dict[str, dict[float, str]]:
        """What each place says of the row's rating, the most direct place first."""
        table, column = self._table, self.column
        if column is not None:
            return {f"'{table.name(column)}'": self._in_column(cells[column], column)}
        described = [n for n in table.meaning("kind", "name", "user", *BORES) if n != self._cost]
        return {
            f"'{table.name(self._cost)}'": ratings_in(table.units[self._cost]),
            **{f"'{table.name(n)}'": ratings_in(words(cells[n])) for n in described},
            "the sheet's name": ratings_in(words(table.sheet.name)),
        }

    def rating(self, cells: list[Cell]) -> tuple[float | None, str]:
        """A row's rating in metres, and its name. None if the list gives none."""
        for place, found in () if self._is_ignored else self._places(cells).items():
            if not found:
                continue
            (metres, name), *others = found.items()
            if others or not _PLAUSIBLE[0] <= metres <= _PLAUSIBLE[1]:
                named = shown(" and ".join(found.values()))
                remedy = self._table.say_columns(rating=None)
                raise CellError(f"{named} is not one pressure rating. To ignore ratings:{remedy}")
            self.text = self.text or place
            self.names.setdefault(metres, name)
            return metres, name
        return None, ""
