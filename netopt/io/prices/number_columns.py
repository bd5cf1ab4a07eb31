"""Reads the numbers in a price list's columns, and works out each column's decimal mark."""

import re
from collections.abc import Iterable

from netopt.io.prices.headers import BORES, words
from netopt.io.prices.numbers import decimal_mark_of, readings, split_fraction, split_number
from netopt.io.prices.sheets import Cell, Formula
from netopt.io.prices.table import PriceTable, shown

_NUMERIC = (*BORES, "cost", "roughness", "wall", "user")

_ON_REQUEST = re.compile(
    r"|-|–|n/a|p\.?o\.?[ar]\.?|tb[acd]|call|ask|a\. ?a\.?|n\.? ?c\.?"
    r"|\D*(request|application|anfrage|demande|devis|consult|richiesta|keresre|ajanlat)\D*"
)


def has_no_price(cell: Cell) -> bool:
    """Whether a price's cell is blank, or says that the price is given on request."""
    return bool(_ON_REQUEST.fullmatch(words(cell)))


class CellError(Exception):
    """A cell or a row of a price list cannot be read."""


class NumberColumns:
    """Reads the cells of a price list as numbers, with one decimal mark for each column."""

    def __init__(self, table: PriceTable) -> None:
        self._table = table
        self._marks: dict[int, str | None] = {}

    def _mark_in(self, positions: Iterable[int]) -> str | None:
        cells = (cells[n] for n in positions for _, cells in self._table.rows)
        parts = (split_number(cell) for cell in cells if isinstance(cell, str))
        return decimal_mark_of(part[0] for part in parts if part)

    def _mark(self, position: int) -> str | None:
        """A column's decimal mark: from its own numbers, the other columns' or the file format."""
        if position not in self._marks:
            table = self._table
            own = self._mark_in([position]) or self._mark_in(table.meaning(*_NUMERIC))
            self._marks[position] = own or table.sheet.decimal_mark
        return self._marks[position]

    def read(self, cell: Cell, position: int, what: str) -> tuple[float, str]:
        """Read a cell's positive number, and the words beside it.

        A cost or a carbon may be 0. A fraction is in inches.
        """
        if isinstance(cell, Formula):
            remedy = "open the file in a spreadsheet and save it"
            raise CellError(
                f"the {what} is the formula '{shown(cell)}', never calculated; {remedy}"
            )
        value, beside = (cell, "") if isinstance(cell, float) else self._typed(cell, position, what)
        if value is None or not (
            1e-12 < value < 1e15 or (value == 0 and what in ("cost", "carbon"))
        ):
            raise CellError(f"the {what} must be a positive number, not '{shown(cell)[:40]}'")
        return value, words(beside)

    def _typed(self, cell: str, position: int, what: str) -> tuple[float | None, str]:
        if what != "cost" and (fraction := split_fraction(cell)):
            return fraction[0], f"{fraction[1]} in"
        digits, beside = split_number(cell) or ("x", "")
        values, mark = readings(digits), self._mark(position)
        if what != "cost" and any(map(str.isdigit, beside)):
            return None, ""
        if len(set(values.values())) > 1 and mark is None:
            either = " or ".join(f"{value:g}" for value in values.values())
            raise CellError(
                f"the {what} '{cell}' could be {either}; drop the thousands mark, or add a decimal"
            )
        return values.get(mark or ".", next(iter(values.values()), None)), beside
