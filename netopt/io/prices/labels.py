"""Makes the label of a size from a row of a price list: what a buyer would order it by."""

import re

from netopt.io.prices.descriptions import describes_a_size
from netopt.io.prices.headers import length_in, words
from netopt.io.prices.numbers import split_fraction
from netopt.io.prices.ratings import rating_column
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable, shown
from netopt.model.units import FOOT

_TRADE_SIZES = ("nominal", "size", "diameter", "outside")
_LONGEST = 200


class Labels:
    """Joins a row's name, trade size, material and class. `columns` are those that it uses.

    `bore` is the column of diameters, if they are used as inside ones.
    """

    def __init__(self, table: PriceTable, bore: int | None) -> None:
        self._table = table
        if "label" in table.user_columns:
            self._name: int | None = table.user_columns["label"]
            self.columns = [table.user_columns["label"]]
            return
        names, rating = table.meaning("name"), rating_column(table)
        self._name = names[0] if names else None
        # The reader adds the rating with its unit. A column named PN needs no unit.
        kinds = [n for n in table.meaning("kind", "sdr") if n != rating or table.units[n] == "pn"]
        outside = [n for role, n in table.user_columns.items() if role == "outside"]
        trade = [*table.meaning(*_TRADE_SIZES), *outside]
        others = [n for n in trade if n != bore]
        has_words = kinds or names or rating is not None
        sizes = others or (trade if has_words else [])
        self._size = sizes[0] if sizes else None
        self.columns = [*names[:1], *sizes[:1], *kinds]

    def _part(self, cell: Cell, position: int) -> str:
        table = self._table
        text = cell[:_LONGEST] if isinstance(cell, str) else shown(cell)
        is_number = re.fullmatch(r"[\d.,]+", text)
        if position == self._name or not (is_number or split_fraction(text)):
            return text
        if position != self._size:
            return f"{table.name(position)} {text}" if is_number else text
        if length_in(table.units[position]) == FOOT / 12:
            return text if length_in(text) else f"{text} in"
        prefix = "OD" if table.meanings[position] in ("outside", "user") else "DN"
        return f"{prefix} {text}" if is_number else text

    def label(self, cells: list[Cell]) -> str:
        """A row's label. What its name already says is not repeated."""
        name = "" if self._name is None else cells[self._name]
        parts = []
        for n in self.columns:
            is_said = re.search(rf"(?<![\d.,]){re.escape(words(cells[n]))}(?!\d)", words(name))
            if n == self._name or not (is_said or (n == self._size and describes_a_size(name))):
                parts.append(self._part(cells[n], n))
        return " ".join(filter(None, parts))
