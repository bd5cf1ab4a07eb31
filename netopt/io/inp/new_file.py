"""Writes any network as a new .inp file."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from netopt.errors import Fault, raise_any
from netopt.io.inp.links import power_unit
from netopt.io.inp.nodes import emitter_unit
from netopt.io.inp.outflows import demand_law_rows, leak_rows
from netopt.io.inp.schedule_writer import Fields, ScheduleWriter, has_consistent_size
from netopt.model import (
    ChezyManning,
    ConstantPower,
    DarcyWeisbach,
    HeadCurve,
    Network,
    Pipe,
    Polynomial,
    Pump,
    Tank,
    Valve,
)
from netopt.model.converters import Point
from netopt.model.schedule import setting_unit

_UNWRITABLE_ID = re.compile(r'[;"\x00-\x1f\ufeff]|^\[')


def word(value: str | float) -> str:
    """Format a value as one word of an .inp file."""
    if isinstance(value, str):
        return f'"{value}"' if " " in value else value
    return f"{value:.12g}"


def pipe_fields(pipe: Pipe, network: Network) -> Fields:
    """A pipe's row of [PIPES], in the file's units."""
    units = network.units
    sizes = (units.length.from_si(pipe.length), units.diameter.from_si(pipe.diameter))
    roughness = network.roughness_unit.from_si(pipe.roughness)
    status = "Closed" if pipe.closed else "CV" if pipe.check_valve else "Open"
    return (pipe.id, pipe.start, pipe.end, *sizes, roughness, pipe.minor_loss, status)


def _sampled(curve: Polynomial) -> list[Point]:
    """Sample the falling part of a polynomial pump curve, since an .inp file needs points."""
    flows = np.concatenate([[0], np.geomspace(1e-5, 100, 141)])
    heads = np.polynomial.polynomial.polyval(flows, curve.coefficients)
    end = flows[np.argmax(heads <= 0)] or 1.0
    flows = np.linspace(0, end, 40)
    heads = np.polynomial.polynomial.polyval(flows, curve.coefficients)
    falling = heads > np.append(np.maximum.accumulate(heads[::-1])[-2::-1], -np.inf)
    return list(zip(flows[falling].tolist(), heads[falling].tolist(), strict=True))


class _SectionWriter:
    """Builds the rows of each section of a new .inp file."""

    def __init__(self, network: Network) -> None:
        self.network, self.units = network, network.units
        self.curve_rows: list[Fields] = []
        self.schedule_writer = ScheduleWriter(network)
        self.links = {link.id: link for link in network.links}

    def curve(self, points: Iterable[Point], x_unit: float, y_unit: float) -> str:
        """Add a curve to [CURVES], and give its name."""
        name = f"curve{len(self.curve_rows) + 1}"
        self.curve_rows += [(name, x / x_unit, y / y_unit) for x, y in points]
        return name

    def tank(self, tank: Tank) -> Fields:
        if not has_consistent_size(tank):
            return self.tank_for_time_zero(tank)
        length = self.units.length.size
        sizes = (
            tank.elevation,
            tank.level,
            tank.min_level,
            tank.max_level or 0.0,
            1.0 if tank.diameter is None else tank.diameter,
        )
        curve = self.curve(tank.volume_curve, length, length**3) if tank.volume_curve else "*"
        last = (curve, "YES") if tank.overflows else (curve,) if tank.volume_curve else ()
        return (tank.id, *(size / length for size in sizes), 0, *last)

    def tank_for_time_zero(self, tank: Tank) -> Fields:
        """The row of a tank with no usable size. A size is invented that is right at time zero."""
        elevation, level = map(self.units.length.from_si, (tank.elevation, tank.level))
        elevation, level = elevation + min(level, 0), max(level, 0)
        lowest = 0 if tank.can_drain else level
        diameter = 0 if tank.can_drain and tank.can_fill and level == 0 else 10
        return (tank.id, elevation, level, lowest, level + tank.can_fill, diameter, 0)

    def pump(self, pump: Pump) -> Fields:
        curve, ends = pump.curve, (pump.id, pump.start, pump.end)
        speeds = ("SPEED", pump.speed, *self.schedule_writer.speed_pattern(pump))
        if isinstance(curve, ConstantPower):
            return (*ends, "POWER", curve.watts / power_unit(self.units), *speeds)
        points = curve.points if isinstance(curve, HeadCurve) else _sampled(curve)
        name = self.curve(points, self.units.flow.size, self.units.length.size)
        return (*ends, "HEAD", name, *speeds)

    def valve(self, valve: Valve) -> Fields:
        setting: str | float = (valve.setting or 0) / setting_unit(valve.kind, self.units)
        if valve.kind == "GPV":
            setting = self.curve(valve.curve, self.units.flow.size, self.units.length.size)
        opening = [self.curve(valve.curve, 1, 1)] if valve.kind == "PCV" and valve.curve else []
        diameter = self.units.diameter.from_si(valve.diameter)
        ends = (valve.id, valve.start, valve.end)
        return (*ends, diameter, valve.kind, setting, valve.minor_loss, *opening)

    def statuses(self) -> Iterator[Fields]:
        devices: list[Pump | Valve] = [*self.network.pumps, *self.network.valves]
        for link in devices:
            if link.closed or (isinstance(link, Valve) and link.setting is None):
                yield link.id, "Closed" if link.closed else "Open"

    def options(self) -> Iterator[Fields]:
        network, units, law = self.network, self.units, self.network.loss_law
        yield "Units", units.flow_keyword
        yield "Pressure", units.pressure_keyword
        yield "Specific", "Gravity", units.specific_gravity
        yield "Headloss", {DarcyWeisbach: "D-W", ChezyManning: "C-M"}.get(type(law), "H-W")
        if isinstance(law, DarcyWeisbach):
            yield "Viscosity", law.viscosity / DarcyWeisbach().viscosity
        yield "Emitter", "Exponent", network.emitter_exponent
        if not network.emitter_backflow:
            yield "Backflow", "Allowed", "NO"
        yield from demand_law_rows(network.pressure_driven, units)
        yield "Accuracy", 1e-5

    def sections(self) -> dict[str, Iterable[Fields]]:
        network, length, flow = self.network, self.units.length.from_si, self.units.flow.from_si
        per_emitter = emitter_unit(self.units, network.emitter_exponent)
        return {
            "JUNCTIONS": [(j.id, length(j.elevation), flow(j.demand)) for j in network.junctions],
            "RESERVOIRS": list(map(self.schedule_writer.reservoir, network.reservoirs)),
            "TANKS": list(map(self.tank, network.tanks)),
            "PIPES": [pipe_fields(pipe, network) for pipe in network.pipes],
            "PUMPS": list(map(self.pump, network.pumps)),
            "VALVES": list(map(self.valve, network.valves)),
            "CURVES": self.curve_rows,
            "EMITTERS": [(j.id, j.emitter / per_emitter) for j in network.junctions if j.emitter],
            "LEAKAGE": leak_rows(network),
            "DEMANDS": list(self.schedule_writer.demands()),
            "PATTERNS": self.schedule_writer.patterns(),
            "STATUS": [*self.statuses(), *self.schedule_writer.statuses()],
            "CONTROLS": [
                *map(self.schedule_writer.control, network.controls),
                *self.schedule_writer.controls(),
            ],
            "RULES": self.schedule_writer.rules(),
            "TIMES": self.schedule_writer.times(),
            "TAGS": [("LINK", *pair) for pair in network.tags.items() if pair[0] in self.links],
            "OPTIONS": self.options(),
            "COORDINATES": [(name, *point) for name, point in network.coordinates.items()],
            "VERTICES": [(k, *point) for k, points in network.vertices.items() for point in points],
        }


def compose(network: Network) -> str:
    """The text of a new .inp file for the network."""
    ids = (*(element.id for element in (*network.nodes, *network.links)), *network.tags.values())
    raise_any(
        Fault(f"an .inp file cannot hold the id {i!r}") for i in ids if _UNWRITABLE_ID.search(i)
    )
    # A title that starts like a section or a comment would be read as one.
    title = [
        re.sub(r"^(?=[\[;\"])", "- ", line.strip()) for line in re.split("[\r\n]+", network.title)
    ]
    lines = ["[TITLE]", *filter(None, title), ""]
    for name, rows in _SectionWriter(network).sections().items():
        if written := ["  ".join(map(word, row)) for row in rows]:
            lines += [f"[{name}]", *written, ""]
    return "\n".join([*lines, "[END]", ""])
