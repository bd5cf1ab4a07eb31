"""Splits a price list that has a price column for each pressure class into a list for each."""

from attrs import evolve

from netopt.errors import warn
from netopt.io.prices.headers import meanings_of
from netopt.io.prices.number_columns import has_no_price
from netopt.io.prices.ratings import rating_column, ratings_in
from netopt.io.prices.table import PriceTable
from netopt.io.prices.user_overrides import NONE, Layout

# The roles whose columns may also be given once for each class, and the meaning of each.
_ROLES_BY_CLASS = {"diameter": "inside", "wall": "wall", "sdr": "sdr"}


def _class_of(table: PriceTable, column: int) -> tuple[float, ...]:
    return tuple(ratings_in(table.units[column]))


def class_columns(table: PriceTable, layout: Layout) -> list[int]:
    """The price columns, if there are several and each is for a class of its own."""
    if "cost" in table.user_columns or layout.columns.get("rating") == NONE:
        return []
    columns = table.meaning("cost")
    classes = [_class_of(table, n) for n in columns]
    is_clear = all(len(own) == 1 for own in classes) and len(set(classes)) == len(columns) > 1
    if not is_clear or rating_column(table) is not None:
        return []
    return [n for n in columns if not all(has_no_price(cells[n]) for _, cells in table.rows)]


def layout_of_class(table: PriceTable, layout: Layout, cost: int) -> Layout:
    """The layout that reads one class: its prices, and its own walls or inside diameters."""
    columns = {**layout.columns, "cost": table.key(cost)}
    for role, meaning in _ROLES_BY_CLASS.items():
        named = table.user_columns.get(role)
        if columns.get(role) == NONE or (named is not None and not _class_of(table, named)):
            continue
        found = [
            n for n, own in enumerate(meanings_of(table.header)) if own == meaning or n == named
        ]
        own = [n for n in found if _class_of(table, n) == _class_of(table, cost)]
        others = [n for n in found if _class_of(table, n)]
        if len(own) == 1:
            columns[role] = table.key(own[0])
        elif others and (named is not None or others == found):
            name, price = table.name(others[0]), table.name(cost)
            cause = f"'{name}' is for one class, and there is no such column for '{price}' alone"
            remedy = "add that column, or else this class's inside diameters may be wrong"
            warn(table.error(f"{cause}; {remedy}").faults[0])
    return evolve(layout, columns=columns)
