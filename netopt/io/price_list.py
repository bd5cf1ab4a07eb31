"""Reads a supplier's price list, CSV or xlsx, into a catalog."""

import re
import warnings
from collections.abc import Iterator, Mapping

from attrs import evolve

from netopt.errors import Fault, InputWarning, raise_any
from netopt.io.files import PathLike, file_error, read_source
from netopt.io.spreadsheets import Cell, Sheet, decimal_mark_of, readings, sheets_of, split_number
from netopt.model import Catalog, DarcyWeisbach, Network, Size
from netopt.model.network import SourceFile
from netopt.model.problem_faults import catalog_faults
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
        r"\b(inner|internal|inside|bore)\b",
        r"diam|diám|durchmesser|átmérő|\bdia\b",
        r"\b(size|dn|nps|d)\b|[ø⌀]",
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


def read_catalog(path: PathLike, network: Network) -> Catalog:
    """Read a price list. Where a header names no unit, the network's is meant."""
    return read_price_list(read_source(path), network)


def read_price_list(source: SourceFile, network: Network) -> Catalog:
    for sheet in sheets_of(source):
        for position, (_, cells) in enumerate(sheet.rows[:100]):
            if columns := _find_columns(cells):
                return _Listing(source, network, sheet, position, columns).catalog()
    cause = "it has no header row with a diameter column and a cost or price column"
    raise file_error(source.path, cause, 1)


def unit_doubt(catalog: Catalog, network: Network) -> str | None:
    """Why the diameters look as if they were given in another unit, if they do."""
    if not catalog.sizes:
        return None
    unit = network.units.diameter
    least, most = (unit.from_si(catalog.sizes[end].diameter) for end in (0, -1))
    if network.units.is_metric:
        likely = "metres" if most < 4 else "inches" if most <= 60 else None
    else:
        likely = "millimetres" if most > 240 or least >= 75 else None
    return likely and f"diameters of {least:g} to {most:g} {unit.label} look like {likely}"


def _words(cell: Cell) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(cell)).lower()


def _find_columns(cells: list[Cell]) -> dict[str, list[int]] | None:
    """The candidates for each column, if this row is the header."""
    free = {position: _words(cell) for position, cell in enumerate(cells) if cell != ""}
    columns: dict[str, list[int]] = {}
    for name, spellings in _HEADERS.items():
        matches = [[p for p, text in free.items() if re.search(s, text)] for s in spellings]
        if found := next(filter(None, matches), None):
            columns[name] = found
        free = {p: text for p, text in free.items() if not any(p in match for match in matches)}
    return columns if {"diameter", "cost"} <= columns.keys() else None


def _length_in(text: str) -> float | None:
    """The unit of length that the text names, in metres."""
    named = (
        size for word, size in _LENGTHS.items() if re.search(rf"(?<![a-z])({word})(?![a-z])", text)
    )
    return next(named, None)


def _priced_length_in(text: str) -> float | None:
    """The length that a price is for, as in "EUR/m" or "per 100 ft". A bare "Ft" is forints."""
    match = re.search(r"(?:/|\bper\b|\bpro\b)\s*(\d*)(.*)", text)
    length = _length_in(match[2]) if match else _length_in(re.sub(r"\b(in|ft)\b", "", text))
    return length and length * (float(match[1] or 1) if match else 1)


class _Listing:
    """The rows under a header."""

    def __init__(
        self,
        source: SourceFile,
        network: Network,
        sheet: Sheet,
        header_at: int,
        candidates: Mapping[str, list[int]],
    ) -> None:
        self._source, self._network, self._faults = source, network, list[Fault]()
        self._line, self._header = sheet.rows[header_at]
        for name, found in candidates.items():
            if len(found) > 1:
                names = " and ".join(f"'{self._header[position]}'" for position in found)
                raise file_error(source.path, f"{names} could each be the {name}", self._line)
        self._columns = {name: found[0] for name, found in candidates.items()}
        self._unit_texts = {name: _words(self._header[p]) for name, p in self._columns.items()}
        self._rows = list(self._data_rows(sheet.rows[header_at + 1 :]))
        self._implied_mark = sheet.decimal_mark

    def _fault(self, line: int, cause: str) -> None:
        self._faults.append(Fault(cause, file=str(self._source.path), line=line))

    def _data_rows(
        self, rows: list[tuple[int, list[Cell]]]
    ) -> Iterator[tuple[int, dict[str, Cell]]]:
        for line, cells in rows:
            padded = [*cells, *[""] * len(self._header)]
            own = {name: padded[position] for name, position in self._columns.items()}
            filled = [cell for cell in cells if cell != ""]
            is_remark = len(filled) == 1 and re.search(r"[^\W\d]{3}.* |^#", str(filled[0]))
            is_total = filled and re.match(r"(grand |sub)?total|sum\b", _words(filled[0]))
            if is_remark or is_total or cells == self._header or all(c == "" for c in own.values()):
                continue
            bore = _words(own["diameter"])
            if line == self._line + 1 and _length_in(bore) and not re.search(r"\d", bore):
                self._unit_texts = {n: f"{t} {_words(own[n])}" for n, t in self._unit_texts.items()}
            elif any(cell != "" for cell in cells[len(self._header) :]):
                self._fault(line, "this row has more cells than the header; quote a decimal comma")
            else:
                yield line, own

    def _decimal_mark(self, name: str) -> str | None:
        """Go by the column's own numbers, then by the other columns', then by the format."""
        for names in ([name], self._columns):
            cells = (row[n] for _, row in self._rows for n in names)
            parts = (split_number(cell) for cell in cells if isinstance(cell, str))
            if mark := decimal_mark_of(part[0] for part in parts if part):
                return mark
        return self._implied_mark

    def _unit(self, name: str, beside: str) -> float:
        """What turns the column's numbers into SI. A unit in the cell wins over the header's."""
        network, texts = self._network, (beside.lower(), self._unit_texts[name])
        if name == "cost":
            return 1 / next(filter(None, map(_priced_length_in, texts)), network.units.length.size)
        if name == "roughness" and not isinstance(network.loss_law, DarcyWeisbach):
            return 1.0
        default = network.units.diameter if name == "diameter" else network.roughness_unit
        return next(filter(None, map(_length_in, texts)), default.size)

    def _quantity(self, line: int, name: str, cell: Cell, mark: str | None) -> float | None:
        digits, beside = (
            (repr(cell), "") if isinstance(cell, float) else split_number(cell) or ("x", "")
        )
        values = {".": cell} if isinstance(cell, float) else readings(digits)
        if len(set(values.values())) > 1 and mark is None:
            either = " or ".join(f"{value:g}" for value in values.values())
            self._fault(
                line,
                f"the {name} '{cell}' could be {either}; drop the thousands mark, or add a decimal",
            )
            return None
        value = values.get(mark or ".", next(iter(values.values()), None))
        if value is None or not (0 < value < 1e300 or (value == 0 and name == "cost")):
            self._fault(line, f"the {name} must be a positive number, not '{str(cell)[:40]}'")
            return None
        return value * self._unit(name, beside)

    def catalog(self) -> Catalog:
        marks = {name: self._decimal_mark(name) for name in self._columns}
        sizes: dict[float, Size] = {}
        for line, row in self._rows:
            given = {n: c for n, c in row.items() if c not in ("", "-") or n != "roughness"}
            values = {n: self._quantity(line, n, cell, marks[n]) for n, cell in given.items()}
            diameter, cost = values["diameter"], values["cost"]
            if diameter is not None and cost is not None:
                size = Size(diameter, cost, values.get("roughness"))
                if sizes.setdefault(diameter, size) != size:
                    self._fault(
                        line, f"the diameter {row['diameter']} is listed again, differently"
                    )
        catalog, file = Catalog(sizes.values(), self._source.path.stem), str(self._source.path)
        whole = (evolve(fault, file=file, line=self._line) for fault in catalog_faults(catalog))
        raise_any(sorted(self._faults, key=lambda fault: fault.line or 0) or whole)
        if doubt := unit_doubt(catalog, self._network):
            note = Fault(f"{doubt}; name the unit in the header", file=file, line=self._line)
            warnings.warn(str(note), InputWarning, stacklevel=1)
        return catalog
