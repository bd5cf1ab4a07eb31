"""Reads the cost of laying from a price list, to add it to the price of the pipe."""

import re

from netopt.io.prices.column_guesses import columns_of_numbers, parts_of
from netopt.io.prices.headers import LAID
from netopt.io.prices.number_columns import CellError, NumberColumns
from netopt.io.prices.price_units import UnclearError, basis_in
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable
from netopt.io.prices.user_overrides import NONE
from netopt.model.units import FOOT

PLUS_LAYING = "plus laying from"


def laying_column(table: PriceTable, cost: int, said: object) -> int | None:
    """The column that the user has named, or else the only one that the price does not include."""
    if said is not None:
        return None if said == NONE else table.user_columns["laying"]
    found = [n for n in table.meaning("laying") if n in columns_of_numbers(table)]
    if len(found) != 1 or re.search(LAID, table.units[cost]) or found[0] in parts_of(table, cost):
        return None
    return found[0]


def laying_cost(
    table: PriceTable, numbers: NumberColumns, cells: list[Cell], column: int, priced_length: float
) -> float:
    """A row's cost of laying a metre. `priced_length` is what the pipe's own price is for."""
    try:
        price, beside = numbers.read(cells[column], column, "cost")
        own, general = basis_in(beside, strict=True), basis_in(table.units[column])
        if length := own.length or general.length:
            return price / length
        if own.is_piece or general.is_piece or priced_length not in (1, FOOT):
            raise UnclearError("it names no length; write it as in 'Laying (EUR/m)'")
    except (CellError, UnclearError) as error:
        ignoring = table.say_columns(laying=None)
        raise CellError(
            f"'{table.name(column)}': {error}. To leave laying out:{ignoring}"
        ) from None
    return price / priced_length
