"""Turns a network's links into the records that compiled code reads."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Floats, copy_of_records
from netopt.hydraulics.graph import Graph, blocked_directions
from netopt.hydraulics.link_laws import start_links
from netopt.hydraulics.link_record import CONTROL, LINK, Kind, Outflow, Records, Status
from netopt.hydraulics.outflow_laws import ORIFICE_FLOW
from netopt.hydraulics.outlets import Outlet, leaks_by_junction
from netopt.model import (
    Command,
    ConstantPower,
    DarcyWeisbach,
    FixedFriction,
    Junction,
    Network,
    Pipe,
    Polynomial,
    PressureControl,
    Pump,
    Valve,
)
from netopt.model.converters import Point
from netopt.model.elements import Link
from netopt.model.loss_laws import MINOR_LOSS_COEFFICIENT, as_power_law
from netopt.model.pressure_driven import PressureDriven
from netopt.model.schedule import commanded
from netopt.model.units import CUBIC_FOOT, FOOT, HORSEPOWER

Fields = dict[str, Any]

FLOW_TIMES_HEAD_PER_WATT = 8.814 * FOOT * CUBIC_FOOT / HORSEPOWER


def table(dtype: np.dtype[np.void], rows: Iterable[Fields]) -> Records:
    """A record array made from one dictionary per row. Fields that are not given are 0."""
    zeros = dict.fromkeys(dtype.names or (), 0)
    return np.array([tuple((zeros | row).values()) for row in rows], dtype)


def setting_offset(link: Link, elevations: Mapping[str, float]) -> float:
    """The elevation that turns a PRV's or PSV's pressure setting into a head, or else 0."""
    held = {"PRV": link.end, "PSV": link.start}.get(link.kind) if isinstance(link, Valve) else None
    return elevations[held] if held else 0.0


def _valve_setting(valve: Valve, setting: float | None, elevations: Mapping[str, float]) -> float:
    return math.nan if setting is None else setting + setting_offset(valve, elevations)


def shut_and_setting(
    link: Link, command: Command | PressureControl, elevations: Mapping[str, float]
) -> tuple[bool, float]:
    """The `shut` and `setting` fields of a link's record after this command."""
    after = commanded(link, command)
    if isinstance(after, Valve):
        return after.closed, _valve_setting(after, after.setting, elevations)
    return after.closed, after.speed if isinstance(after, Pump) and not after.closed else 0.0


def _opening_past(opening: float, passed: float) -> list[Point]:
    """The points that extend a PCV's curve from its last point to 100% open.

    EPANET follows the line through that point and (1%, 1%).
    """
    if opening == 1:
        return [(1 + 1e-9, 100.0 * (passed <= 1)), (100.0, 100.0 * (passed <= 1))]
    return [(100.0, 1 + 99 * (passed - 1) / (opening - 1))]


class _TableBuilder:
    """Makes the fields of each link's record, and collects the points of their curves."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.law = as_power_law(network.loss_law)
        self.tanks = {tank.id: tank for tank in network.tanks}
        self.elevations = {node.id: node.elevation for node in network.nodes}
        self.leaks = leaks_by_junction(network)
        self.curve_rows: list[Point] = []

    def curve(self, points: Sequence[Point]) -> Fields:
        first = len(self.curve_rows)
        self.curve_rows += points
        return {"curve_start": first, "curve_stop": len(self.curve_rows)}

    def directions(self, link: Link) -> Fields:
        forwards, backwards = blocked_directions(link, self.tanks)
        return {"no_forward": forwards, "no_backward": backwards}

    def pipe(self, pipe: Pipe, *, is_twin: bool, is_optional: bool) -> Fields:
        law, friction = self.network.loss_law, 1.0
        if isinstance(law, FixedFriction):
            friction = law.factor if is_twin else law.factor_at.get(pipe.id, law.factor)
        unbuilt = is_twin or (is_optional and pipe.closed)
        return self.directions(pipe) | {
            "kind": Kind.DARCY_PIPE if isinstance(law, DarcyWeisbach) else Kind.POWER_PIPE,
            "shut": pipe.closed and not unbuilt,
            "check_valve": pipe.check_valve,
            "diameter": 0.0 if unbuilt else pipe.diameter,
            "roughness": pipe.roughness,
            "coefficient": friction * self.law.coefficient * pipe.length,
            "flow_exponent": self.law.flow_exponent,
            "diameter_exponent": self.law.diameter_exponent,
            "roughness_exponent": self.law.roughness_exponent,
            "minor_loss": 0.0 if is_twin else pipe.minor_loss,
            "viscosity": law.viscosity if isinstance(law, DarcyWeisbach) else 0.0,
        }

    def pump(self, pump: Pump) -> Fields:
        fields = self.directions(pump) | {
            "setting": pump.speed,
            "shut": pump.closed or pump.speed == 0,
        }
        curve = pump.curve
        if isinstance(curve, ConstantPower):
            power = curve.watts * FLOW_TIMES_HEAD_PER_WATT
            return fields | {"kind": Kind.POWER_PUMP, "resistance": power, "shutoff": math.inf}
        if isinstance(curve, Polynomial):
            fields |= self.curve(list(enumerate(curve.coefficients)))
            return fields | {"kind": Kind.POLYNOMIAL_PUMP, "shutoff": curve.coefficients[0]}
        fields |= self.curve(curve.points)
        if fit := curve.power_fit():
            fields |= dict(zip(("shutoff", "resistance", "flow_exponent"), fit, strict=True))
            return fields | {"kind": Kind.FITTED_PUMP}
        return fields | {"kind": Kind.SEGMENTED_PUMP, "shutoff": curve.points[0][1]}

    def valve(self, valve: Valve) -> Fields:
        points = list(valve.curve)
        if points and points[0][0] > 0 and (valve.kind == "PCV" or len(points) == 1):
            points.insert(0, (0.0, 0.0))
        if points and points[-1][0] < 100 and valve.kind == "PCV":
            points += _opening_past(*points[-1])
        if len(points) == 1:
            points.append((points[0][0] + 1, points[0][1]))
        return {
            **self.directions(valve),
            **self.curve(points),
            "kind": Kind[valve.kind],
            "shut": valve.closed,
            "diameter": valve.diameter,
            "minor_resistance": MINOR_LOSS_COEFFICIENT * valve.minor_loss / valve.diameter**4,
            "setting": _valve_setting(valve, valve.setting, self.elevations),
        }

    def outlet(self, outlet: Outlet) -> Fields:
        """A shortfall is shut, until `set_demand_law` opens it."""
        if outlet.law == Outflow.EMITTER:
            return self.emitter(outlet.junction)
        fields = {"kind": Kind.EMITTER, "outflow": outlet.law, "flow_exponent": 2.0}
        if outlet.law == Outflow.SHORTFALL:
            return fields | {"shut": True, "resistance": 1.0}
        shares = self.leaks[outlet.junction.id]
        return fields | {
            "coefficient": ORIFICE_FLOW,
            "diameter": sum(own.length * own.pipe.leak_area for own in shares),
            "roughness": sum(own.length * own.pipe.leak_expansion for own in shares),
        }

    def emitter(self, junction: Junction) -> Fields:
        exponent = 1 / self.network.emitter_exponent
        return {
            "kind": Kind.EMITTER,
            "resistance": np.float64(junction.emitter) ** -exponent,
            "flow_exponent": exponent,
            "no_backward": not self.network.emitter_backflow,
        }

    def controls(self, graph: Graph) -> Records:
        network = self.network
        table = np.zeros(len(network.controls), CONTROL)
        for row, control in enumerate(network.controls):
            position = graph.link_ids.index(control.link)
            shut, setting = shut_and_setting(network.links[position], control, self.elevations)
            head = self.elevations[control.junction] + control.pressure
            node = graph.node_ids.index(control.junction)
            table[row] = (position, node, head, setting, control.above, shut)
        return table


class LinkTable(NamedTuple):
    """A network's link records in the graph's order, the rows of their curves, and the controls."""

    network: Network
    links: Records
    curves: Floats
    controls: Records


def build_link_table(
    network: Network,
    graph: Graph,
    duplicated: Sequence[str],
    optional: Collection[str],
    outlets: Sequence[Outlet],
    like: LinkTable | None = None,
) -> LinkTable:
    """Make the records of a network's links.

    `like` is the table of the same network with other options of its devices. Only the records that
    those may change are then made anew.
    """
    builder, rows = _TableBuilder(network), dict[int, Fields]()
    twins = {name: k for k, name in enumerate(duplicated, len(network.links))}
    for k, pipe in enumerate(network.pipes):
        is_at_tank = pipe.start in builder.tanks or pipe.end in builder.tanks
        if like is None or is_at_tank or pipe is not like.network.pipes[k]:
            rows[k] = builder.pipe(pipe, is_twin=False, is_optional=pipe.id in optional)
            if pipe.id in twins:
                rows[twins[pipe.id]] = builder.pipe(pipe, is_twin=True, is_optional=True)
    devices = *map(builder.pump, network.pumps), *map(builder.valve, network.valves)
    rows.update(enumerate(devices, len(network.pipes)))
    rows.update(enumerate(map(builder.outlet, outlets), graph.link_count - len(outlets)))
    links = np.zeros(graph.link_count, LINK) if like is None else copy_of_records(like.links)
    links[list(rows)] = table(LINK, rows.values())
    links["start"], links["end"] = graph.starts, graph.ends
    start_links(links)
    curves = np.array(builder.curve_rows, float).reshape(-1, 2)
    return LinkTable(network, links, curves, builder.controls(graph))


def set_demand_law(links: Records, law: PressureDriven, demands: Floats) -> None:
    """Open the links of the shortfalls, which come last, and give them this law."""
    own = links[len(links) - np.count_nonzero(links["outflow"] == Outflow.SHORTFALL) :]
    own["shut"], own["status"], own["demand"] = False, Status.OPEN, demands[own["start"]]
    own["shutoff"], own["resistance"] = law.minimum, law.required - law.minimum
    own["flow_exponent"] = 1 / law.exponent
