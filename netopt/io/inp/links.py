"""Reads the pipes, pumps and valves of an .inp file, before any status or control acts."""

from collections.abc import Iterator
from typing import cast, get_args

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.settings import Settings
from netopt.model import ConstantPower, DarcyWeisbach, HeadCurve, Pipe, Pump, Units, Valve
from netopt.model.elements import ValveKind
from netopt.model.pump_curves import PumpCurve
from netopt.model.schedule import setting_unit
from netopt.model.units import HORSEPOWER

_PIPE_STATUSES = ("OPEN", "CLOSED", "CV")
_PUMP_KEYWORDS = ("HEAD", "POWER", "SPEE", "PATT")


def power_unit(units: Units) -> float:
    """The file's unit of power, kW or horsepower, in watts."""
    return 1000.0 if units.is_metric else HORSEPOWER


def pipe_status_position(row: Row) -> int:
    """The index of the status in a pipe's row. It may stand in place of the minor loss."""
    return 6 if len(row.words) == 7 and row.word(6).startswith(_PIPE_STATUSES) else 7


def read_pipes(document: Document, settings: Settings) -> Iterator[tuple[Row, Pipe]]:
    units = settings.units
    per_length, per_diameter = units.length.size, units.diameter.size
    darcy = isinstance(settings.loss_law, DarcyWeisbach)
    per_roughness = units.darcy_roughness.size if darcy else 1.0
    for row in document.rows("PIPES"):
        label = f"pipe {row.words[0]}"
        document.has_fields(row, label, "start node, end node, length, diameter, roughness")
        if len(row.words) < 3:
            continue
        status_at = pipe_status_position(row)
        status = row.word(status_at)
        if status and not status.startswith(_PIPE_STATUSES):
            document.fault(row, f"{label}: status must be Open, Closed or CV, not '{status}'")
        pipe = Pipe(
            row.words[0],
            row.words[1],
            row.words[2],
            document.number(row, 3, f"{label}: length") * per_length,
            document.number(row, 4, f"{label}: diameter") * per_diameter,
            document.number(row, 5, f"{label}: roughness") * per_roughness,
            minor_loss=document.number(row, 6, f"{label}: minor loss", 0) if status_at > 6 else 0,
            closed=status.startswith("CLOSED"),
            check_valve=status.startswith("CV"),
        )
        yield row, pipe


def _version_1_curve(numbers: list[float], units: Units) -> PumpCurve | None:
    """Read a pump curve in the format of EPANET 1, which has numbers and no keywords.

    They are a power; a head and a flow; or a shutoff head and two such pairs.
    """
    if len(numbers) == 1:
        return ConstantPower(numbers[0] * power_unit(units))
    if len(numbers) == 2:
        points = [(numbers[1], numbers[0])]
    elif len(numbers) >= 5:
        points = [(0.0, numbers[0]), (numbers[2], numbers[1]), (numbers[4], numbers[3])]
    else:
        return None
    return HeadCurve([(units.flow.to_si(q), units.length.to_si(h)) for q, h in points])


def pump_value_positions(row: Row) -> dict[str, int]:
    """The index, in a pump's row, of the value of each keyword."""
    pairs = range(3, len(row.words) - 1, 2)
    return {key: i + 1 for i in pairs for key in _PUMP_KEYWORDS if row.word(i).startswith(key)}


def _pump_curve(document: Document, settings: Settings, row: Row, label: str) -> PumpCurve | None:
    units, positions = settings.units, pump_value_positions(row)
    if all(map(is_number, row.words[3:])):
        return _version_1_curve([float(word) for word in row.words[3:]], units)
    for position in range(3, len(row.words), 2):
        if position + 1 not in positions.values() and not is_number(row.words[position]):
            wanted = "HEAD, POWER, SPEED or PATTERN, followed by its value"
            document.fault(row, f"{label}: '{row.words[position][:40]}' must be {wanted}")
    if "HEAD" in positions:
        scales = (units.flow.size, units.length.size)
        return HeadCurve(settings.curve(row, positions["HEAD"], label, *scales))
    if "POWER" in positions:
        power = document.number(row, positions["POWER"], f"{label}: power")
        return ConstantPower(power * power_unit(units))
    return None


def read_pumps(document: Document, settings: Settings) -> Iterator[tuple[Row, Pump]]:
    for row in document.rows("PUMPS"):
        label = f"pump {row.words[0]}"
        if not document.has_fields(row, label, "start node, end node, curve or power"):
            continue
        curve = _pump_curve(document, settings, row, label)
        if curve is None:
            document.fault(row, f"{label}: it needs HEAD and a curve, or POWER and a value")
            continue
        if isinstance(curve, ConstantPower) and settings.units.is_metric:
            cause = "EPANET 2.3.0 to 2.3.5 gives it 1.341 times the head that its kW yield"
            document.note(row.line, f"{label}: {cause}; netopt follows the physics")
        speed_at = pump_value_positions(row).get("SPEE", len(row.words))
        speed = document.number(row, speed_at, f"{label}: speed")
        speeds = settings.factors(row, pump_value_positions(row).get("PATT", len(row.words)), label)
        name, start, end = row.words[:3]
        yield row, Pump(name, start, end, curve, speed=speed, speeds=speeds)


def read_valves(document: Document, settings: Settings) -> Iterator[tuple[Row, Valve]]:
    units = settings.units
    for row in document.rows("VALVES"):
        label = f"valve {row.words[0]}"
        fields = "start node, end node, diameter, type"
        fields += ", curve" if row.word(4).startswith("GPV") else ""
        if not document.has_fields(row, label, fields):
            continue
        if row.word(4)[:3] not in get_args(ValveKind):
            document.unknown(row, label, "valve type", row.words[4], get_args(ValveKind))
            continue
        kind, setting, curve = cast(ValveKind, row.word(4)[:3]), None, []
        if kind == "GPV":
            curve = settings.curve(row, 5, label, units.flow.size, units.length.size)
        else:
            setting = document.number(row, 5, f"{label}: setting", 0) * setting_unit(kind, units)
            if not row.word(5):
                document.note(row.line, f"{label}: it has no setting, and as in EPANET gets 0")
        if kind == "PCV" and row.word(7):
            curve = settings.curve(row, 7, label, 1.0, 1.0)
        diameter = units.diameter.to_si(document.number(row, 3, f"{label}: diameter"))
        minor_loss = document.number(row, 6, f"{label}: minor loss", 0.0)
        name, start, end = row.words[:3]
        yield (
            row,
            Valve(name, start, end, kind, diameter, setting, minor_loss=minor_loss, curve=curve),
        )
