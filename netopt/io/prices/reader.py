"""Reads a supplier's price list, CSV or xlsx, into a catalog."""

import re
from collections.abc import Iterator, Mapping

from attrs import evolve

from netopt.errors import Fault, raise_any, warn
from netopt.io.files import PathLike, file_error, read_source
from netopt.io.prices.cells import Cell, Sheet, decimal_mark_of, readings, sheets_of, split_number
from netopt.io.prices.headers import (
    OUTSIDE,
    find_columns,
    length_in,
    price_basis_fault,
    priced_length_in,
    words,
)
from netopt.model import Catalog, DarcyWeisbach, Network, Size
from netopt.model.decision_faults import catalog_faults
from netopt.model.network import SourceFile


def read_catalog(path: PathLike, network: Network) -> Catalog:
    """Read a price list. Where a header names no unit, the network's is meant."""
    return read_price_list(read_source(path), network)


def read_price_list(source: SourceFile, network: Network) -> Catalog:
    for sheet in sheets_of(source):
        for position, (_, cells) in enumerate(sheet.rows[:100]):
            if columns := find_columns(cells):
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
        self._unit_texts = {name: words(self._header[p]) for name, p in self._columns.items()}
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
            is_total = filled and re.match(r"(grand |sub)?total|sum\b", words(filled[0]))
            if is_remark or is_total or cells == self._header or all(c == "" for c in own.values()):
                continue
            bore = words(own["diameter"])
            if line == self._line + 1 and length_in(bore) and not re.search(r"\d", bore):
                self._unit_texts = {n: f"{t} {words(own[n])}" for n, t in self._unit_texts.items()}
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
            return 1 / next(filter(None, map(priced_length_in, texts)), network.units.length.size)
        if name == "roughness" and not isinstance(network.loss_law, DarcyWeisbach):
            return 1.0
        default = network.units.diameter if name == "diameter" else network.roughness_unit
        return next(filter(None, map(length_in, texts)), default.size)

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

    def _check_headers(self) -> None:
        texts = self._unit_texts
        if cause := price_basis_fault(texts["cost"]):
            self._fault(self._line, f"'{self._header[self._columns['cost']]}': {cause}")
        by_length = isinstance(self._network.loss_law, DarcyWeisbach)
        if not by_length and length_in(texts.get("roughness", "")):
            cause = "the roughness is a length, but the network's loss law is not Darcy-Weisbach"
            self._fault(self._line, cause)
        if OUTSIDE.search(texts["diameter"]):
            self._warn("outside diameters are taken as the bore; add a column of inner diameters")

    def _warn(self, cause: str) -> None:
        warn(Fault(cause, file=str(self._source.path), line=self._line))

    def catalog(self) -> Catalog:
        self._check_headers()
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
            self._warn(f"{doubt}; name the unit in the header")
        return catalog
