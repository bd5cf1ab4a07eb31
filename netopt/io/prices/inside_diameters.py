"""Works out the inside diameter (the bore) of each pipe in a price list."""

import re
from contextlib import suppress

from netopt.io.prices.descriptions import SDR, described
from netopt.io.prices.headers import BORES, length_in, meaning_of, words
from netopt.io.prices.number_columns import CellError, NumberColumns
from netopt.io.prices.numbers import split_fraction
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable, shown
from netopt.io.prices.trade_sizes import are_plastic_outsides
from netopt.model.units import FOOT, Unit

_BY_WALL = re.compile(r"(\D*\d[\d.,]*) ?[x×] ?(\d[\d.,]*)(\D*)")
# A column of figures that are this much of the diameter in every row might be the bore.
_BORE_SHARES = (0.6, 1.15)
_ALIKE = 0.02
_ROWS_SEEN = 12


def common_text(table: PriceTable, cost: int) -> str:
    """The words that apply to every row: the price's header, the sheet's name and the remarks."""
    return " ".join([table.units[cost], words(table.sheet.name), *map(words, table.remarks)])


def sdr_in(cells: list[Cell], common: str) -> float | None:
    """The SDR in a row's text, or else in the `common` text. It is -1 if the text names several."""
    for text in (" ".join(map(words, cells)), common):
        if ratios := {float(ratio.replace(",", ".")) for ratio in SDR.findall(text)}:
            return ratios.pop() if len(ratios) == 1 else -1.0
    return None


class InsideDiameters:
    """Reads inside diameters from a price list, directly or as the outside less two walls.

    `column` holds the inside diameter or, if `is_outside`, the outside one. `text` tells the user
    which. `columns` are all that are used.
    """

    def __init__(self, table: PriceTable, numbers: NumberColumns, unit: Unit, cost: int) -> None:
        self._table = table
        self._numbers = numbers
        self._unit = unit.size
        self._wall: int | None = None
        self._sdr: int | None = None
        self._common_text = common_text(table, cost)
        self.is_outside = False
        known = (
            table.only("diameter", "inside")
            if "outside" not in table.user_columns
            else table.user_columns.get("diameter")
        )
        self.column = self._without_a_bore_column() if known is None else known
        self.text = f"'{table.name(self.column)}'" + (" less two walls" if self.is_outside else "")
        self.columns = {self.column, self._wall, self._sdr}

    def _without_a_bore_column(self) -> int:
        """Choose the diameter column when no header says that it is the inside."""
        table = self._table
        self._wall, self._sdr = table.only("wall", "wall"), table.only("sdr", "sdr")
        candidates = table.meaning(*(meaning for meaning in BORES if meaning != "inside"))
        outside = table.only("outside", "outside")
        if outside is None and not candidates:
            raise table.error("the diameters cannot be 'none'; name their column")
        first = candidates[0] if outside is None else outside
        has_wall = (
            self._wall is not None
            or self._sdr is not None
            or any(
                sdr_in(cells, self._common_text) or self._described_wall(cells)
                for _, cells in table.rows
            )
        )
        by_wall = any(_BY_WALL.fullmatch(words(cells[first])) for _, cells in table.rows)
        self.is_outside = by_wall or (has_wall and outside is not None)
        if self.is_outside:
            return first
        name = table.name(first)
        if has_wall or "outside" in table.user_columns:
            cause = (
                f"'{name}' may be the inside or, as a wall or SDR is given, the outside diameter"
            )
            outer = f"If it is the outside:{table.say_columns(outside=first)}\n" if has_wall else ""
            cause = (
                cause
                if has_wall
                else f"'{name}' is the outside, but no column has the wall or the SDR"
            )
            inner = f"If it is the inside diameter:{table.say_columns(diameter=first)}"
            raise table.error(f"{cause}. {outer}{inner}")
        return self._the_only_candidate(candidates)

    def _the_only_candidate(self, candidates: list[int]) -> int:
        """The likeliest diameter column. Raise if another with other values could be it too."""
        table = self._table
        order = ("diameter", "nominal", "size", "outside")
        candidates.sort(
            key=lambda n: (self._column_of(n) is None, order.index(table.meanings[n] or ""))
        )
        first = candidates[0]
        unknown = [n for n, meaning in enumerate(table.meanings) if meaning is None]
        own = self._column_of(first) or []
        for other in (*candidates[1:], *unknown):
            shares = [x / d for x, d in zip(self._column_of(other, first) or (), own, strict=False)]
            low, high = _BORE_SHARES if other in unknown else (0, 1e9)
            if (
                shares
                and low < min(shares) <= max(shares) < high
                and max(abs(x - 1) for x in shares) > _ALIKE
            ):
                names = f"'{table.name(first)}' and '{table.name(other)}'"
                advice = table.say_columns(diameter=other)
                raise table.error(f"{names} could each be the inside diameter. Say which:{advice}")
        return first

    def warning(self) -> str | None:
        """A warning if the diameters that are used as inside ones may be outside ones."""
        table = self._table
        meaning, name = meaning_of(table.header[self.column]), table.name(self.column)
        if self.is_outside or meaning == "inside":
            return None
        remedy = "add a column of inner diameters, or one of wall thickness or SDR"
        if meaning == "outside":
            is_said = "diameter" in table.user_columns
            return None if is_said else f"outside diameters are used as inside ones; {remedy}"
        rows = []
        for _, cells in table.rows:
            with suppress(CellError):
                rows.append((self.bore(cells), " ".join(map(words, cells))))
        if not are_plastic_outsides(rows, " ".join([self._common_text, *table.units])):
            return None
        return (
            f"'{name}' is used as the inside diameter, but these look like plastic pipes, whose"
            f" DN is the outside diameter. If so, real pressures will be lower; {remedy}"
        )

    def _column_of(self, position: int, like: int | None = None) -> list[float] | None:
        try:
            return [
                self._length(cells[position], position, "diameter", like)
                for _, cells in self._table.rows
            ]
        except CellError:
            return None

    def _length(self, cell: Cell, position: int, what: str, like: int | None = None) -> float:
        """Read a cell as a length in metres.

        Its unit is that in the cell, or else in its header, or else in the header of column `like`.
        """
        value, beside = self._numbers.read(cell, position, what)
        named = (beside, *(self._table.units[n] for n in (position, like) if n is not None))
        fractions = any(
            split_fraction(shown(cells[position])) for _, cells in self._table.rows[:_ROWS_SEEN]
        )
        return value * next(
            filter(None, map(length_in, named)), FOOT / 12 if fractions else self._unit
        )

    def _described_wall(self, cells: list[Cell]) -> float | None:
        """The wall that a row's description gives, in metres."""
        walls = (described(cells[n]).wall for n in self._table.meaning("name"))
        return next((wall.mm / 1000 for wall in walls if wall), None)

    def _wall_of(self, cells: list[Cell], outside: float) -> float:
        if self._wall is not None:
            return self._length(cells[self._wall], self._wall, "wall", self.column)
        if self._sdr is None and (wall := self._described_wall(cells)):
            return wall
        ratio = (
            sdr_in(cells, self._common_text)
            if self._sdr is None
            else self._numbers.read(cells[self._sdr], self._sdr, "SDR")[0]
        )
        if not ratio or ratio < 0:
            raise CellError("this row has no single wall thickness or SDR")
        return outside / ratio

    def bore(self, cells: list[Cell]) -> float:
        """The inside diameter of a row, in metres."""
        cell, position = cells[self.column], self.column
        if isinstance(cell, str) and SDR.search(words(cell)):
            cell = SDR.sub("", words(cell)).strip()
        if not self.is_outside:
            return self._length(cell, position, "diameter")
        if both := _BY_WALL.fullmatch(words(cell)):
            outside, wall = (self._length(both[n] + both[3], position, "diameter") for n in (1, 2))
        else:
            outside = self._length(cell, position, "diameter")
            wall = self._wall_of(cells, outside)
        if wall > outside / 4:
            raise CellError("this wall is over a quarter of the outside diameter; check its unit")
        return round(outside - 2 * wall, 9)
