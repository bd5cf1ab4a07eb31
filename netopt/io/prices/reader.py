"""Reads a supplier's price list, CSV or xlsx, into a catalog. An unclear list is refused."""

import re
import warnings
from collections.abc import Mapping
from functools import partial
from itertools import pairwise

from attrs import evolve

from netopt.errors import Fault, InputError, raise_any, some_of, warn
from netopt.io.catalog_warnings import LAWS, roughness_warning, unit_warning
from netopt.io.files import PathLike, read_source
from netopt.io.prices.class_columns import class_columns, layout_of_class
from netopt.io.prices.column_guesses import check_columns, likeliest_price
from netopt.io.prices.described_diameters import DescribedDiameters, description_column
from netopt.io.prices.descriptions import described, is_fitting
from netopt.io.prices.headers import length_in, words
from netopt.io.prices.inside_diameters import InsideDiameters
from netopt.io.prices.labels import Labels
from netopt.io.prices.laying import PLUS_LAYING, laying_column, laying_cost
from netopt.io.prices.lengths import PricedLengths
from netopt.io.prices.number_columns import CellError, NumberColumns, has_no_price
from netopt.io.prices.ratings import RatingReader, ratings_in
from netopt.io.prices.sheets import Cell, Row
from netopt.io.prices.table import PriceTable, shown
from netopt.io.prices.unused_columns import report_unused
from netopt.io.prices.user_overrides import NONE, Layout, Rows, say_columns, say_lines, say_rows
from netopt.model import Catalog, DarcyWeisbach, Network, Size
from netopt.model.decision_faults import MOST_SIZES, catalog_faults
from netopt.model.network import SourceFile

_SHARP_FALL = 0.8
_BORES = (0.009, 8.0)  # in metres: no water pipe is outside this range
_PER_LENGTH = re.compile(r"(?:/|\bper\b)\s*([1-9]\d*)?\s*([a-z]+)(?![a-z0-9²³])")


def read_catalog(
    path: PathLike,
    network: Network,
    *,
    sheet: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    rows: Rows | None = None,
    price_per: float | str | None = None,
) -> Catalog:
    """Read a catalog of pipe sizes from a supplier's price list.

    Headers may be in English, German, French, Spanish, Portuguese, Italian or Hungarian. The
    keyword arguments settle what the list leaves unclear, as the same keys of a problem file's
    catalog do.

    Parameters
    ----------
    path : str or path
        A CSV or xlsx file, with a column of diameters or descriptions, and one of prices.
    network : Network
        The network to be designed. Its units apply where the list names none, and a roughness
        must suit its loss law.
    sheet : str, optional
        The name of the workbook's sheet.
    columns : mapping, optional
        The column for each role, by its header or by its number from 1, as in
        `{"cost": "Net"}`. The roles are `diameter` (inside), `outside`, `wall`, `sdr`, `cost`,
        `per`, `roughness`, `label`, `carbon`, `rating` and `laying`. The value `"none"` ignores
        such a column. A number may have a unit, as in `"3 (in)"`. With a `label`, two products
        may have the same inside diameter.
    rows : mapping or str, optional
        The rows to read: by their values, as in `{"Material": "PE"}`, or by their lines, as in
        `"5-20"`.
    price_per : float or str, optional
        The length that every price is for, as in `"6 m"`. A number is in the network file's
        unit of length.

    Returns
    -------
    Catalog
        The sizes, with inside diameters in metres and costs per metre.

    Raises
    ------
    InputError
        If the list is invalid or unclear. The message says what would settle it.

    Warns
    -----
    InputWarning
        If a row is left out, if a column of numbers is not used, or if the diameters look like
        outside ones or seem to be in another unit.
    """
    layout = Layout(sheet=sheet, columns=columns or {}, rows=rows, price_per=price_per)
    return read_price_list(read_source(path), network, layout)


def read_price_list(source: SourceFile, network: Network, layout: Layout) -> Catalog:
    """Build a catalog from a price list whose bytes have been read."""
    table = PriceTable(source, layout)
    columns = class_columns(table, layout)
    layouts = [layout_of_class(table, layout, n) for n in columns]
    readers = [_reader(source, network, own, PriceTable(source, own)) for own in layouts]
    readers = readers or [_reader(source, network, layout, table)]
    parts = [reader.catalog() for reader in readers]
    catalog = evolve(parts[0], sizes=[size for part in parts for size in part.sizes])
    raise_any(evolve(f, file=str(source.path), line=table.line) for f in catalog_faults(catalog))
    others = ", ".join(f"'{table.name(n)}'" for n in columns[1:])
    used = {n for reader in readers for n in reader.used_columns()}
    unused = report_unused(table, layout, used, readers[0].cost)
    return evolve(
        catalog, reading=catalog.reading + (f"; likewise {others}" if others else "") + unused
    )


def _reader(
    source: SourceFile, network: Network, layout: Layout, table: PriceTable
) -> "_CatalogReader":
    """The reader of a list with one column of prices."""
    lengths = table.meaning("length")
    if len(lengths) == 1 and layout.price_per is None and "per" not in layout.columns:
        by_piece = evolve(layout, columns={**layout.columns, "per": table.key(lengths[0])})
        if _is_priced_by_piece(source, network, by_piece):
            layout, table = by_piece, PriceTable(source, by_piece)
    return _CatalogReader(source, network, layout, table)


def _is_priced_by_piece(source: SourceFile, network: Network, layout: Layout) -> bool:
    """Whether the prices can only be for the pieces whose lengths the layout names.

    That is so if, within each class, they rise with the size once divided by those lengths, and
    fall sharply somewhere if not.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = _CatalogReader(source, network, layout, PriceTable(source, layout))
            sizes = sorted(reader.catalog().sizes, key=lambda size: size.max_pressure or 0)
    except InputError:
        return False
    steps = [(a, b) for a, b in pairwise(sizes) if a.max_pressure == b.max_pressure]
    lengths = reader.lengths
    falls = any(b.cost * lengths[b] < _SHARP_FALL * a.cost * lengths[a] for a, b in steps)
    return falls and all(a.cost < b.cost for a, b in steps)


class _CatalogReader:
    """Turns the rows of a price list into the sizes of a catalog."""

    def __init__(
        self, source: SourceFile, network: Network, layout: Layout, table: PriceTable
    ) -> None:
        self._source = source
        self._network = network
        self._table = table
        self._layout = layout
        self._descriptions = description_column(table)
        check_columns(table, self._descriptions)
        self._numbers = numbers = NumberColumns(table)
        self.cost = self._price_column()
        self._bores = (
            InsideDiameters(table, numbers, network.units.diameter, self.cost)
            if self._descriptions is None
            else DescribedDiameters(table, numbers, self._descriptions, self.cost)
        )
        self._laying = laying_column(table, self.cost, layout.columns.get("laying"))
        self._lengths = PricedLengths(table, numbers, network.units.length, self.cost, layout)
        self._roughness = table.only("roughness", "roughness")
        self._no_roughness = (
            f"To use the roughness in the network file:{table.say_columns(roughness=None)}"
        )
        self._allows_repeated_diameters = (
            "label" in table.user_columns or self._descriptions is not None
        )
        bore = None if self._bores.is_outside else self._bores.column
        self._labels = None if layout.columns.get("label") == NONE else Labels(table, bore)
        self._ratings = RatingReader(table, numbers, self.cost, layout.columns.get("rating"))
        self.lengths: dict[Size, float] = {}

    def _price_column(self) -> int:
        table = self._table
        cost = table.only("cost", "cost", likeliest=partial(likeliest_price, table))
        if cost is None and "cost" not in table.meanings:
            raise table.error("the prices cannot be 'none'; name their column")
        return table.meanings.index("cost") if cost is None else cost

    def used_columns(self) -> set[int | None]:
        """The columns from which the catalog was read."""
        single = (self.cost, self._laying, self._roughness, self._ratings.column)
        labels = self._labels.columns if self._labels else ()
        carbon = self._table.user_columns.get("carbon")
        return {*single, carbon, *labels, *self._bores.columns, *self._lengths.columns}

    def _check_roughness_header(self, position: int) -> None:
        text, law = self._table.units[position], LAWS.get(type(self._network.loss_law))
        if length_in(text) and not isinstance(self._network.loss_law, DarcyWeisbach):
            cause = "the roughness is a length, but the network's loss law is not Darcy-Weisbach"
            raise self._table.error(f"{cause}. {self._no_roughness}")
        if law and re.search(law[2], text):
            cause = f"'{self._table.name(position)}' does not fit the network's loss law, {law[0]}"
            raise self._table.error(f"{cause}. {self._no_roughness}")

    def _roughness_in(self, cells: list[Cell]) -> float | None:
        if (position := self._roughness) is None or cells[position] in ("", "-"):
            return None
        network = self._network
        value, beside = self._numbers.read(cells[position], position, "roughness")
        if isinstance(network.loss_law, DarcyWeisbach):
            value *= (
                length_in(beside)
                or length_in(self._table.units[position])
                or network.roughness_unit.size
            )
        if warning := roughness_warning(value, network):
            raise CellError(f"{warning}. {self._no_roughness}")
        return value

    def _size(self, cells: list[Cell]) -> Size:
        if len(cells) > len(self._table.header):
            raise CellError("this row has more cells than the header; quote a decimal comma")
        bore = self._bores.bore(cells)
        price, beside = self._numbers.read(cells[self.cost], self.cost, "cost")
        length = self._lengths.length(cells, beside)
        cost = price * (1 / length)
        if self._laying is not None:
            cost += laying_cost(self._table, self._numbers, cells, self._laying, length)
        rating, name = self._ratings.rating(cells)
        label = self._labels.label(cells) if self._labels else ""
        is_named = rating is None or rating in ratings_in(words(label))
        size = Size(
            bore,
            cost,
            self._roughness_in(cells),
            label=label if is_named else f"{label} {name}".strip(),
            carbon=self._carbon_in(cells),
            max_pressure=rating,
        )
        self.lengths[size] = length
        return size

    def _carbon_in(self, cells: list[Cell]) -> float | None:
        """A row's embodied carbon per metre.

        Only a column that the user names is read, and its header must say per what length.
        """
        if (position := self._table.user_columns.get("carbon")) is None:
            return None
        per = _PER_LENGTH.search(self._table.units[position])
        if not (per and (length := length_in(per[2]))):
            name = self._table.name(position)
            raise CellError(f"'{name}' names no length; write it as in 'kg CO2e/m'")
        carbon = self._numbers.read(cells[position], position, "carbon")[0]
        return carbon / (length * float(per[1] or 1))

    def _repeated_diameter_message(self, first: Row, second: Row) -> str:
        """The error for two rows of one diameter that differ, with the ways to choose."""
        table, bore = self._table, self._bores.column
        name = shown(second[1][bore])
        name = name if self._descriptions is None else f"of '{name}'"
        cause = (
            f"the diameter {name} is listed twice, with different values."
            " Choose which rows to read:"
        )
        figures = (self.cost, self._laying, self._roughness)
        differing = [
            n for n in range(len(table.header)) if first[1][n] != second[1][n] and n not in figures
        ]
        if not differing:
            return cause + say_lines(table.first_line, second[0] - 1)
        # A class or a material has few values, where an article number would select one row.
        column = min(
            differing,
            key=lambda n: (table.meanings[n] != "kind", len({row[n] for _, row in table.rows})),
        )
        some = say_rows(table.key(column), shown(first[1][column]))
        both = table.say_columns(label=column)
        return f"{cause}{some}\nOr offer both:{both}"

    def _pipe_rows(self) -> list[Row]:
        """The rows that describe a pipe and its size. The user is warned of the others."""
        rows, n = self._table.rows, self._descriptions
        if n is None:
            return rows
        others = {x: c[n] for x, c in rows if is_fitting(c[n]) or not described(c[n]).diameter}
        pieces = {x: c[n] for x, c in rows if self._lengths.is_sold_by_number(c)}
        others = dict(sorted((others | pieces).items())) if len(pieces) < len(rows) else others
        if others:
            first, *rest = others
            more = f", as are lines {some_of(map(str, rest))}" if rest else ""
            cause = f"'{shown(others[first])}' is not read as a pipe with a size and a length"
            warn(self._fault(f"{cause}, so it is left out{more}", first))
        return [row for row in rows if row[0] not in others]

    def _priced_rows(self) -> list[Row]:
        """The rows that have a price. The user is warned of the others."""
        rows = self._pipe_rows()
        asked = {line: c[self.cost] for line, c in rows if has_no_price(c[self.cost])}
        if not asked or len(asked) == len(rows):
            return rows
        first, *others = asked
        more = f", as are those on lines {some_of(map(str, others))}" if others else ""
        given = f"the price is '{shown(asked[first])}'" if asked[first] else "there is no price"
        cause = f"{given}, so this size is left out{more}"
        warn(self._fault(f"{cause}; give a price to offer it", first))
        return [row for row in rows if row[0] not in asked]

    def _sizes(self) -> list[Size]:
        found: dict[tuple[float, str, float | None], tuple[Size, Row]] = {}
        faults: dict[str, int] = {}
        for row in self._priced_rows():
            try:
                size = self._size(row[1])
                known, first = found.setdefault(
                    (
                        size.diameter,
                        size.label * self._allows_repeated_diameters,
                        size.max_pressure,
                    ),
                    (size, row),
                )
                if known != size:
                    raise CellError(self._repeated_diameter_message(first, row))
            except CellError as fault:
                faults.setdefault(str(fault), row[0])
            if len(found) > MOST_SIZES:
                raise self._table.too_many()
        # Of the faults that come with lines of advice, show only the first.
        asking = [cause for cause in faults if "\n" in cause][1:]
        raise_any(self._fault(cause, line) for cause, line in faults.items() if cause not in asking)
        return [size for size, _ in found.values()]

    def _fault(self, cause: str, line: int | None = None) -> Fault:
        return Fault(cause, file=str(self._source.path), line=line or self._table.line)

    def _reading(self) -> str:
        """A sentence that tells the user which columns were read."""
        table, unit = self._table, self._network.units.length
        lengths = " or ".join(
            f"{unit.from_si(length):.6g}" for length in sorted({*self.lengths.values()})
        )
        parts = [
            f"inside diameters from {self._bores.text}",
            f"prices from '{table.name(self.cost)}', per {lengths} {unit.label}",
        ]
        if self._laying is not None:
            parts.append(f"{PLUS_LAYING} '{table.name(self._laying)}'")
        if self._roughness is not None:
            parts.append(f"roughness from '{table.name(self._roughness)}'")
        if self._ratings.text:
            parts.append(
                f"ratings from {self._ratings.text} ({some_of(self._ratings.names.values())})"
            )
        sheet = f", sheet '{table.sheet.name}'" if table.sheet.name else ""
        return f"{self._source.path.name}{sheet}: {'; '.join(parts)}"

    def _check_unit(self, catalog: Catalog) -> None:
        """Warn of diameters that seem to be in another unit, and refuse those of no real pipe."""
        if self._descriptions is not None or not (warning := unit_warning(catalog, self._network)):
            return
        column, role = self._bores.column, "outside" if self._bores.is_outside else "diameter"
        unit = {"metres": "m", "inches": "in", "millimetres": "mm"}[warning.split()[-1]]
        advice = say_columns({role: f"{column + 1} ({unit})"}, self._layout.columns)
        fault = self._fault(f"{warning}. Name their unit in the header, or as in:{advice}")
        is_possible = (
            _BORES[0] < catalog.sizes[0].diameter and catalog.sizes[-1].diameter < _BORES[1]
        )
        if not (is_possible or length_in(self._table.units[column])):
            raise InputError(fault)
        warn(fault)

    def catalog(self) -> Catalog:
        if self._roughness is not None:
            self._check_roughness_header(self._roughness)
        catalog = Catalog(self._sizes(), self._source.path.stem)
        raise_any(self._fault(fault.cause) for fault in catalog_faults(catalog))
        if warning := self._bores.warning():
            warn(self._fault(warning))
        self._check_unit(catalog)
        return evolve(catalog, reading=self._reading())
