"""Reads the [catalogs] of a problem file: listed sizes, a cost law or a price list."""

from pathlib import Path

import attrs

from netopt.errors import Fault, InputError, warn
from netopt.io.catalog_warnings import roughness_warning, unit_warning
from netopt.io.files import read_source
from netopt.io.prices.reader import read_price_list
from netopt.io.prices.user_overrides import Layout, Rows
from netopt.io.problems.device_catalogs import is_for_devices
from netopt.io.toml_file import Table
from netopt.model import Catalog, Network, Size
from netopt.model.decision_faults import catalog_faults
from netopt.model.network import SourceFile


def path_beside(file: Path, written: str) -> Path:
    """Resolve a path relative to a file, with backslashes and any letter case as on Windows."""
    path = file.parent / written.replace("\\", "/").replace("\0", "")
    try:
        if path.exists() or not path.parent.is_dir():
            return path
        alike = [p for p in path.parent.iterdir() if p.name.casefold() == path.name.casefold()]
    except OSError:
        return path
    return alike[0] if len(alike) == 1 else path


def _listed_sizes(table: Table, network: Network) -> list[Size]:
    sizes, per_length = [], 1 / network.units.length.size
    for row in table.tables("sizes"):
        row.expect(["roughness", "label", "carbon", "max_pressure"], required=["diameter", "cost"])
        diameter = row.number("diameter", network.units.diameter.size)
        cost = row.number("cost", per_length)
        if diameter is not None and cost is not None:
            roughness = row.number("roughness", network.roughness_unit.size)
            label, carbon = row.text("label") or "", row.number("carbon", per_length)
            rating = row.number("max_pressure", network.units.pressure.size)
            sizes.append(
                Size(diameter, cost, roughness, label=label, carbon=carbon, max_pressure=rating)
            )
    return sizes


def _sizes_by_law(table: Table, network: Network) -> list[Size]:
    law, units = table.table("cost_law"), network.units
    law.expect([], required=["coefficient", "exponent"])
    coefficient, exponent = law.number("coefficient") or 0.0, law.number("exponent") or 0.0
    try:
        priced = Catalog.from_cost_law(table.numbers("diameters"), coefficient, exponent).sizes
    except ArithmeticError:
        law.fault("cost_law gives costs that are not finite")
        return []
    return [
        Size(units.diameter.to_si(size.diameter), size.cost / units.length.size) for size in priced
    ]


def _layout(table: Table) -> Layout:
    columns = table.table("columns")
    rows: Rows | None = table.data.get("rows")
    if not isinstance(rows, str | None):
        tests = table.flattened("rows")
        rows = {header: tests.names(header) for header in tests.data}
    return Layout(
        sheet=table.text("sheet"),
        columns={role: columns.text(role) or "" for role in columns.data},
        rows=rows,
        price_per=table.text("price_per"),
    )


def _catalog(table: Table, name: str, network: Network, sources: list[SourceFile]) -> Catalog:
    if "file" in table:
        table.expect([*attrs.fields_dict(Layout), "roughness"], required=["file"])
        sources.append(read_source(path_beside(table.file.source.path, table.text("file") or "")))
        catalog = attrs.evolve(read_price_list(sources[-1], network, _layout(table)), name=name)
    elif "diameters" in table or "cost_law" in table:
        table.expect(["roughness"], required=["diameters", "cost_law"])
        catalog = Catalog(_sizes_by_law(table, network), name)
    else:
        table.expect(["diameters", "cost_law", "file", "roughness"], required=["sizes"])
        catalog = Catalog(_listed_sizes(table, network), name)
    if (roughness := table.number("roughness", network.roughness_unit.size)) is not None:
        sizes = (
            attrs.evolve(own, roughness=roughness) if own.roughness is None else own
            for own in catalog.sizes
        )
        catalog = attrs.evolve(catalog, sizes=sizes)
    of_roughness = (
        roughness_warning(size.roughness, network) for size in catalog.sizes if size.roughness
    )
    of_units = None if "file" in table else unit_warning(catalog, network)  # a list warns itself
    if warning := of_units or next(filter(None, of_roughness), None):
        warn(table.file.locate(Fault(f"catalog {name}: {warning}", subject=table.subject)))
    return catalog


def read_catalogs(root: Table, network: Network) -> tuple[dict[str, Catalog], list[SourceFile]]:
    """Read the catalogs of pipes by name, and give the price lists that were read too.

    A faulty catalog gets a placeholder, so that the rest of the file can still be checked.
    """
    tables, faults = root.table("catalogs"), root.file.faults
    catalogs: dict[str, Catalog] = {}
    sources: list[SourceFile] = []
    for name in (name for name, table in tables.data.items() if not is_for_devices(table)):
        known = len(faults)
        try:
            catalogs[name] = _catalog(tables.table(name), name, network, sources)
        except InputError as error:
            faults += error.faults
        if len(faults) == known:
            faults += catalog_faults(catalogs[name])
        if len(faults) > known:
            catalogs[name] = Catalog([Size(1.0, 1.0)], name)
    return catalogs, sources
