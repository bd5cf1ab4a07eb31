"""Works out each pipe's inside diameter from its description, in a list with no column of them."""

import re

from netopt.errors import some_of
from netopt.io.prices.descriptions import INCH, Length, described, describes_a_size
from netopt.io.prices.header_row import is_figure
from netopt.io.prices.headers import BORES, length_in, words
from netopt.io.prices.inside_diameters import common_text, sdr_in
from netopt.io.prices.number_columns import CellError, NumberColumns
from netopt.io.prices.sheets import Cell
from netopt.io.prices.table import PriceTable
from netopt.io.prices.trade_sizes import (
    is_other_than_plastic,
    is_plastic_outside,
    outside_in_inches,
)

# A wall may differ by this share from the one that the SDR gives.
_WALL_TOLERANCE = 0.25
_MOST_SHOWN = 12


def description_column(table: PriceTable) -> int | None:
    """The column whose words give the sizes, if no column gives them as plain figures."""
    said = [n for role, n in table.user_columns.items() if role in ("diameter", "outside")]
    own = said or table.meaning(*BORES)
    labels = [n for role, n in table.user_columns.items() if role == "label"]

    def count(position: int) -> int:
        cells = (row[position] for _, row in table.rows)
        return sum(describes_a_size(cell) and not is_figure(cell) for cell in cells)

    best = max([*labels, *table.meaning("name", "kind")], key=count, default=None)
    if not own:
        return best if best is not None and count(best) else None
    if table.meaning("inside"):
        return None
    if all(2 * count(n) > len(table.rows) for n in own):
        return own[0]
    # A description with a wall says more than a column of nominal sizes does.
    if said or best is None or table.meaning("outside", "wall", "sdr"):
        return None
    sizes = (described(row[best]) for _, row in table.rows)
    return best if all(size.diameter and size.wall for size in sizes) else None


class DescribedDiameters:
    """Reads inside diameters from a column of descriptions. See `InsideDiameters`."""

    is_outside = False

    def __init__(self, table: PriceTable, numbers: NumberColumns, column: int, cost: int) -> None:
        self._table, self._numbers, self.column = table, numbers, column
        self._wall, self._sdr = table.only("wall", "wall"), table.only("sdr", "sdr")
        self.columns = {column, self._wall, self._sdr}
        self._common_text = common_text(table, cost)
        self._workings: dict[str, None] = {}
        self._without_walls: dict[str, None] = {}

    @property
    def text(self) -> str:
        workings = some_of(self._workings, _MOST_SHOWN)
        return f"the words in '{self._table.name(self.column)}' ({workings})"

    def warning(self) -> str | None:
        if not self._without_walls:
            return None
        return (
            f"no wall is known for the sizes {some_of(self._without_walls)}, so they are used as"
            " inside diameters. A plastic pipe's DN is the outside diameter, and real pressures"
            " will then be lower; add a column of inner diameters, or one of wall thickness or SDR"
        )

    def _wall_and_ratio(self, cells: list[Cell]) -> tuple[float | None, float | None]:
        """A row's wall in mm and its SDR: from their own columns, or else from its words."""
        own = described(cells[self.column]).wall
        wall, ratio = own and own.mm, sdr_in(cells, self._common_text)
        if self._wall is not None and cells[self._wall] != "":
            value, beside = self._numbers.read(cells[self._wall], self._wall, "wall")
            unit = length_in(beside) or length_in(self._table.units[self._wall]) or 0.001
            wall = 1000 * unit * value
        if self._sdr is not None and cells[self._sdr] != "":
            ratio = self._numbers.read(cells[self._sdr], self._sdr, "SDR")[0]
        if ratio is not None and ratio <= 0 and not wall:
            raise CellError("this row has no single wall thickness or SDR")
        return wall, ratio if ratio and ratio > 0 else None

    def _outside(self, cells: list[Cell]) -> Length | None:
        """A row's outside diameter, if its words settle that the size is one."""
        said, text = described(cells[self.column]), " ".join(map(words, cells))
        size = said.size or said.nominal
        if said.outside or size is None or "outside" in self._table.user_columns:
            return said.outside or size
        if size.is_in_inches:
            inches = outside_in_inches(round(size.mm / INCH, 3), f"{text} {self._common_text}")
            return Length(inches * INCH, True) if inches else None
        # Steel is sold by its true outside, such as 114.3, and iron by a DN that is near its bore.
        if is_other_than_plastic(text):
            return size if size.mm % 5 else None
        return size if is_plastic_outside(size.mm) or (said.size and said.wall) else None

    def bore(self, cells: list[Cell]) -> float:
        """The inside diameter of a row, in metres."""
        said = described(cells[self.column])
        if (size := said.inside or said.nominal or said.diameter) is None:
            raise CellError(f"'{self._table.name(self.column)}' names no diameter")
        wall, ratio = (None, None) if said.inside else self._wall_and_ratio(cells)
        outside = None if said.inside else self._outside(cells)
        scale, unit = (INCH, "in") if (outside or size).is_in_inches else (1, "mm")
        if outside and (thickness := wall or (ratio and outside.mm / ratio)):
            if thickness > outside.mm / 4:
                raise CellError("this wall is over a quarter of the outside diameter")
            # The thinnest pipes have a least wall, whatever their SDR.
            if (
                ratio
                and abs(thickness * ratio / outside.mm - 1) > _WALL_TOLERANCE
                and thickness > 3
            ):
                raise CellError(
                    f"a wall of {thickness / scale:g} {unit} does not fit SDR {ratio:g}"
                )
            bore = outside.mm - 2 * thickness
            given = f"x {wall / scale:g}" if wall else f"SDR {ratio:g}"
            self._workings[f"{bore / scale:.5g} {unit} from {outside.mm / scale:g} {given}"] = None
            return round(bore / 1000, 9)
        name = f"{size.mm / INCH:g} in" if size.is_in_inches else f"{size.mm:g} mm"
        self._workings[name] = None
        text = " ".join([*map(words, cells), self._common_text])
        is_doubtful = ratio or wall or re.search(r"\b(pe|u?pvc|[hm]dpe|pol[yi])", text)
        is_doubtful = is_doubtful or (outside and size.mm % 50)
        if not said.inside and (said.outside or (is_doubtful and not is_other_than_plastic(text))):
            self._without_walls[name] = None
        return round(size.mm / 1000, 9)
