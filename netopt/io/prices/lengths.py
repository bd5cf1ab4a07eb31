"""Works out the length of pipe that each price in a price list is for, such as 1 m or 6 m."""

import re

from netopt.io.prices.headers import PER, length_in, words
from netopt.io.prices.number_columns import CellError, NumberColumns
from netopt.io.prices.price_units import (
    Basis,
    UnclearError,
    UnknownWordError,
    basis_in,
    basis_in_remark,
    is_a_unit,
    speaks_of_a_basis,
    stock_length_in,
)
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable, shown
from netopt.io.prices.user_overrides import Layout, say_price_per
from netopt.model.units import Unit
from netopt.model.validation import POSITIVE, meets

_UNIT_PRICE = re.compile(r"\bunit|einzel|einheit|egyseg")
_ITEM = re.compile(r"(u|un|und?|unid\w*|ud|pcs?|pza?|ea|each|nos?|st|stk|db|cad)\.?")
_LOTS = {"1", "10", "100", "1000"}


class PricedLengths:
    """Finds the length that a price is for, from its cell, its header, other columns or remarks.

    The layout's `price_per` overrides them all. `columns` are those that have been used.
    """

    def __init__(
        self,
        table: PriceTable,
        numbers: NumberColumns,
        unit: Unit,
        cost: int,
        layout: Layout,
    ) -> None:
        self._table = table
        self._numbers = numbers
        self._unit = unit
        self._cost = cost
        said = layout.price_per
        self._user_length = None if said is None else self._parse_price_per(said)
        self._units = [table.user_columns["per"]] if "per" in table.user_columns else []
        if not (self._user_length or "per" in layout.columns):
            self._units = self._unit_columns()
        self.columns = set(self._units)
        self._general: list[Basis] = []
        example = say_price_per(
            f"{unit.from_si(stock_length_in(table.units[cost]) or unit.size):g} {unit.label}"
        )
        self._remedy = f"Say what length the prices are for, as in:{example}"
        self._unknown_lengths = [
            n
            for n in table.meaning(None)
            if re.search(r"\w\W*[(\[ ](m|ft)[)\]]?$", table.units[n])
            and not PER.search(table.units[n])
        ]
        for text in () if self._user_length else (table.units[cost], *table.remarks):
            try:
                self._general.append(basis_in_remark(text) if self._general else basis_in(text))
            except UnclearError as error:
                is_word = isinstance(error, UnknownWordError)
                if is_word and "per" in table.user_columns:
                    self._general.append(Basis())
                    continue
                heading = shown(text) if self._general else table.name(cost)
                remedy = self._piece_remedy() if is_word else self._remedy
                raise table.error(f"'{heading}': {error}. {remedy}") from None
        if (
            self._general
            and self._general[0].is_piece
            and not (self._general[0].length or self._has_lengths())
        ):
            cause = (
                f"'{table.name(cost)}': prices must be per length, and no piece's length is given"
            )
            raise table.error(f"{cause}. {self._piece_remedy()}")

    def _piece_remedy(self) -> str:
        """The advice for prices that may be per piece: first any column that may be its length."""
        table = self._table
        for n in (*table.meaning("length"), *self._unknown_lengths):
            advice = table.say_columns(per=n)
            return f"If a price is for the '{table.name(n)}':{advice}\nIf not: {self._remedy}"
        return self._remedy

    def _parse_price_per(self, said: float | str) -> float:
        if re.fullmatch(r"\d{1,9}(\.\d+)?", str(said)) and meets(float(said), POSITIVE):
            return self._unit.to_si(float(said))
        try:
            length = basis_in(words(str(said)), is_unit=True, strict=True).length
        except UnclearError:
            length = None
        if length is None:
            raise self._table.error(f"price_per must be a length such as \"6 m\", not '{said}'")
        return length

    def _unit_columns(self) -> list[int]:
        """The columns that give a price's unit: by their header, or by holding only units."""
        table, found = self._table, []
        for n, meaning in enumerate(table.meanings):
            texts = [words(cells[n]) for _, cells in table.rows if cells[n] != ""]
            has_units = all(map(is_a_unit, texts)) or any(map(speaks_of_a_basis, texts))
            if texts and (meaning == "per" or (meaning is None and has_units)):
                found.append(n)
            elif (
                meaning is None
                and abs(n - self._cost) == 1
                and {*texts} - {"1"}
                and {*texts} <= _LOTS
            ):
                name, unit = table.name(n), self._unit.label
                ways = f"If it is:{table.say_columns(per=n)}\nIf not:{say_price_per(f'1 {unit}')}"
                raise table.error(f"'{name}' may be the length that a price is for. {ways}")
        return found

    def is_sold_by_number(self, cells: list[Cell]) -> bool:
        """Whether a row's unit is one item, and the row names no length, as for a fitting."""
        units = " ".join(words(cells[n]) for n in self._units)
        has_length = any(stock_length_in(words(cell)) for cell in cells)
        return bool(_ITEM.fullmatch(units)) and not (has_length or self._table.meaning("length"))

    def _has_lengths(self) -> bool:
        table = self._table
        named = self._units or table.meaning("length") or any(b.length for b in self._general)
        return bool(named) or any(self._stock(cells) for _, cells in table.rows)

    def _stock(self, cells: list[Cell]) -> tuple[float, int] | None:
        """The length of a piece, as some other column gives it, and that column."""
        table = self._table
        for n in table.meaning("length"):
            if length := stock_length_in(words(cells[n])):
                return length, n
            if cells[n] != "":
                value, _ = self._numbers.read(cells[n], n, "length")
                return value * (length_in(table.units[n]) or self._unit.size), n
        described = (
            n
            for n, meaning in enumerate(table.meanings)
            if meaning in (None, "name", "kind", "user")
        )
        lengths = ((stock_length_in(words(cells[n])), n) for n in described if n != self._cost)
        return next(((length, n) for length, n in lengths if length), None)

    def _in_unit_columns(self, cells: list[Cell]) -> Basis:
        parts = sorted(
            (words(cells[n]) for n in self._units), key=lambda text: not text[:1].isdigit()
        )
        text = " ".join(parts).strip()
        if re.fullmatch(r"[\d.,]+", text):
            header = self._table.units[self._units[0]]
            size = length_in(header) or (
                self._unit.size if "per" in self._table.user_columns else None
            )
            if size:
                return Basis(
                    size * self._numbers.read(cells[self._units[0]], self._units[0], "length")[0]
                )
        try:
            basis = basis_in(text, is_unit=True, strict=True)
        except UnknownWordError:
            # The column that the user named may be a description, such as "PE100 coil, 50 m".
            if "per" not in self._table.user_columns or not (length := stock_length_in(text)):
                raise
            return Basis(length)
        if text and basis == Basis():
            raise UnclearError(f"'{text}' is not a length")
        return basis

    def length(self, cells: list[Cell], beside: str) -> float:
        """The metres that a row's price is for. `beside` is the text in the price's own cell."""
        if self._user_length:
            return self._user_length
        try:
            own = basis_in(beside, strict=True)
            return self._combined_length(cells, own, self._in_unit_columns(cells))
        except UnclearError as error:
            raise CellError(
                f"it is unclear what length the price is for: {error}. {self._remedy}"
            ) from None

    def _combined_length(self, cells: list[Cell], own: Basis, unit: Basis) -> float:
        """The one length on which the cell, the unit columns and the header agree, or raise."""
        general = [] if own.length else self._general  # a unit in the cell wins over the header's
        said = [own, unit, *general]
        lengths = {round(basis.length, 9) for basis in said if basis.length}
        is_piece = any(basis.is_piece and not basis.length for basis in said[:3])
        if len(lengths) > 1 or (is_piece and lengths == {round(self._unit.size, 9)}):
            raise UnclearError("its header, its cell and its unit do not agree")
        if lengths:
            return next(basis.length for basis in said if basis.length)
        stock = self._stock(cells)
        if is_piece or any(basis.is_piece for basis in said):
            if stock is None:
                raise UnclearError("it is for a piece whose length is not given")
            self.columns.add(stock[1])
            return stock[0]
        amounts = (
            []
            if _UNIT_PRICE.search(self._table.units[self._cost])
            else self._table.meaning("quantity")
        )
        for column in [stock[1]] if stock else [*self._unknown_lengths, *amounts]:
            name, advice = self._table.name(column), self._table.say_columns(per=column)
            otherwise = "If it is not, give the length yourself"
            raise UnclearError(f"it may be for the '{name}'. If it is:{advice}\n{otherwise}")
        return self._unit.size
