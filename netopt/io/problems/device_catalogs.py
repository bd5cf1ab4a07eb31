"""Reads the catalogs of pumps and of storage in a problem file."""

from typing import Any, NamedTuple

from netopt.io.toml_file import Table, is_number
from netopt.model import HeadCurve, Units
from netopt.model.converters import Point
from netopt.model.network_faults import efficiency_fault, pump_curve_fault
from netopt.model.validation import NOT_NEGATIVE, POSITIVE, Range, meets


class PumpModel(NamedTuple):
    """A pump on offer, in SI units."""

    label: str
    curve: HeadCurve
    efficiency: float | tuple[Point, ...] | None
    cost: float


class Priced(NamedTuple):
    """A volume or a head on offer, in the file's units."""

    value: float
    cost: float


def number_within(table: Table, key: str, rule: Range) -> float | None:
    """Read a number. One outside its range is a fault, and is ignored."""
    value = table.number(key)
    if value is None or meets(value, rule):
        return value
    table.fault(f"{key} must be {rule[0]}, not {value:g}", key)
    return None


def _rows(table: Table, key: str) -> list[Table]:
    if table.data.get(key) == []:
        table.fault(f"{key}: the list is empty", key)
    return table.tables(key)


def priced_values(table: Table, key: str, name: str, rule: Range) -> list[Priced]:
    """Read the list `key` of tables, each with a number `name` and a cost. The least is first."""
    offers = []
    for row in _rows(table, key):
        row.expect([], required=[name, "cost"])
        value, cost = number_within(row, name, rule), number_within(row, "cost", NOT_NEGATIVE)
        offers += [] if value is None or cost is None else [Priced(value, cost)]
    return sorted(offers)


def _points(given: object, flow: float, size: float) -> tuple[Point, ...] | None:
    """A list of [flow, value] pairs in SI units, sorted by flow. None if it is no such list."""
    pairs: list[Any] = given if isinstance(given, list) else [None]
    if not all(isinstance(p, list) and len(p) == 2 and all(map(is_number, p)) for p in pairs):
        return None
    return tuple(sorted({(x * flow, y * size) for x, y in pairs}))


def _model(row: Table, units: Units) -> PumpModel | None:
    row.expect(["efficiency"], required=["label", "curve", "cost"])
    label, cost = row.text("label"), number_within(row, "cost", NOT_NEGATIVE)
    if label is None or "curve" not in row or cost is None:
        return None
    points = _points(row.data["curve"], units.flow.size, units.length.size)
    given = row.data.get("efficiency")
    efficiency = given if is_number(given) else _points(given, units.flow.size, 1.0)
    cause: str | None
    if points is None:
        cause = "its curve must be a list of [flow, head] pairs"
    elif len(dict(points)) < len(points):
        cause = "its curve has two heads at one flow"
    elif given is not None and efficiency is None:
        cause = "its efficiency must be a fraction, or a list of [flow, fraction] pairs"
    else:
        cause = pump_curve_fault(HeadCurve(points))
        cause = cause or (None if efficiency is None else efficiency_fault(efficiency))
    if points is None or cause:
        row.fault(f"pump model {label}: {cause}", label)
        return None
    return PumpModel(label, HeadCurve(points), efficiency, cost)


class DeviceCatalogs:
    """A problem file's catalogs of pump `models` and of storage `volumes`, each by name."""

    def __init__(self, root: Table, units: Units) -> None:
        self.models: dict[str, list[PumpModel]] = {}
        self.volumes: dict[str, list[Priced]] = {}
        catalogs = root.table("catalogs")
        for name in filter(lambda name: is_for_devices(catalogs.data[name]), catalogs.data):
            table = catalogs.table(name)
            if "models" in table:
                table.expect(["models"])
                models = (_model(row, units) for row in _rows(table, "models"))
                self.models[name] = [model for model in models if model]
            else:
                table.expect(["volumes"])
                self.volumes[name] = priced_values(table, "volumes", "volume", POSITIVE)


def is_for_devices(catalog: object) -> bool:
    """Whether a catalog's table offers pumps or storage, and not pipes."""
    return isinstance(catalog, dict) and ("models" in catalog or "volumes" in catalog)
