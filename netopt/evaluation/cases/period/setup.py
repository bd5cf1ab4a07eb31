"""Builds the starting arrays of an extended-period simulation, from a schedule and a loading."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from netopt.evaluation.cases.period import state
from netopt.evaluation.cases.period.state import PeriodState, Trigger
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.link_table import Fields, shut_and_setting, table
from netopt.hydraulics.system import System
from netopt.model import Command, Loading, PressureControl, Tank, TimeControl
from netopt.model.converters import Point
from netopt.model.elements import demand_parts, head_series, level_range
from netopt.model.schedule import DAY, all_commands, longest_step

_RULE_TESTS_PER_STEP = 10
# Each pattern and its number, by its `id`.
_Series: TypeAlias = dict[int, tuple[int, Sequence[float]]]


class _Demands(NamedTuple):
    """The parts of the junctions' demands, and the patterns that they use."""

    parts: Records
    series: _Series


def _points(tank: Tank, lowest: float, highest: float) -> list[Point]:
    """A tank's curve of volume against level, as points.

    EPANET holds the end values of a volume curve, but extends a cylinder beyond its levels.
    """
    if tank.volume_curve:
        return list(tank.volume_curve)
    area = math.pi / 4 * (tank.diameter or 0) ** 2
    return [(level, area * (level - lowest)) for level in (lowest, max(highest, lowest + 1))]


class PeriodSetup:
    """Builds the `PeriodState` of an extended-period simulation at time zero.

    Controls, rules and speed patterns do not act on links that the loading closes. The demands are
    taken from a setup `like` this one, which differs only in the options of devices.
    """

    def __init__(self, system: System, loading: Loading, like: "PeriodSetup | None" = None) -> None:
        self.system = system
        self.network = network = system.network
        self.closed = set(loading.closed)
        self.nodes = {node.id: i for i, node in enumerate(network.nodes)}
        self.links = {link.id: k for k, link in enumerate(network.links)}
        self.elevations = {node.id: node.elevation for node in network.nodes}
        self.elements = network.links
        self._loading = loading
        self._ranges = {t: levels for t in network.tanks if (levels := level_range(t))}
        self._tanks = {tank.id: (number, tank) for number, tank in enumerate(self._ranges)}
        self._series: _Series = {}
        self._demands: _Demands | None = like._demands if like else None

    def all_commands(self) -> list[Command | PressureControl]:
        """Every command that a control of any kind or a rule may give."""
        return [*all_commands(self.network.schedule), *self.network.controls]

    def command(self, command: Command | PressureControl) -> Fields:
        """The link's index, and the `shut` and `setting` that this command gives it."""
        k = self.links[command.link]
        shut, setting = shut_and_setting(self.elements[k], command, self.elevations)
        return {"link": k, "shut": shut, "setting": setting}

    def _pattern_use(self, index: int, series: Sequence[float], scale: float = 1.0) -> Fields:
        number, _ = self._series.setdefault(id(series), (len(self._series), series))
        return {"index": index, "series": number, "scale": scale}

    def _demand_parts(self) -> Iterator[Fields]:
        loading = self._loading
        for node, junction in enumerate(self.network.junctions):
            own = () if junction.id in loading.demand_at else demand_parts(junction)
            for part in (part for part in own if part.base):
                scale = part.base * loading.demand_multiplier
                yield self._pattern_use(node, part.pattern, scale) | {"base": part.base}
            if fixed := loading.demand(junction.id, 0.0):
                yield self._pattern_use(node, (), fixed)
        if loading.fire_flow is not None:  # the last row is kept for a fire
            yield self._pattern_use(0, (), 0.0)

    def _volume(self, tank: Tank, level: float) -> float:
        levels, volumes = zip(*_points(tank, *self._ranges[tank]), strict=True)
        if tank.volume_curve:
            return float(np.interp(level, levels, volumes))
        return float((level - levels[0]) * volumes[1] / (levels[1] - levels[0]))

    def _tank_rows(self, points: list[Point]) -> Iterator[Fields]:
        for tank, (lowest, highest) in self._ranges.items():
            first = len(points)
            points += [(tank.elevation + y, held) for y, held in _points(tank, lowest, highest)]
            yield {
                "node": self.nodes[tank.id],
                "first": first,
                "stop": len(points),
                "volume": self._volume(tank, tank.level),
                "least": self._volume(tank, lowest),
                "most": self._volume(tank, highest),
                "overflows": tank.overflows,
                "full": not tank.can_fill,
                "empty": not tank.can_drain,
            }

    def _tank_links(self) -> Iterator[Fields]:
        graph = self.system.graph
        for number, tank in self._tanks.values():
            node = self.nodes[tank.id]
            for k in np.flatnonzero((graph.starts == node) | (graph.ends == node)).tolist():
                yield {"link": k, "tank": number, "ends_there": graph.ends[k] == node}

    def _controls(self) -> Iterator[Fields]:
        for control in self.network.schedule.controls:
            if control.link in self.closed:
                continue
            when: Fields = {"trigger": Trigger.ALWAYS}
            if isinstance(control, TimeControl):
                seconds = control.seconds % DAY if control.daily else control.seconds
                when = {
                    "trigger": Trigger.CLOCK if control.daily else Trigger.TIME,
                    "seconds": seconds,
                }
            elif control.tank in self._tanks:
                number, tank = self._tanks[control.tank]
                when = {"tank": number, "volume": self._volume(tank, control.level)}
                when["trigger"] = Trigger.ABOVE if control.above else Trigger.BELOW
            yield self.command(control) | when

    def _clock(self) -> Fields:
        schedule = self.network.schedule
        step = longest_step(schedule)
        rule_step = min(schedule.rule_step or max(step // _RULE_TESTS_PER_STEP, 1), step)
        copied = ("pattern_step", "pattern_start", "report_step", "clock_start")
        times = {name: getattr(schedule, name) for name in copied}
        return times | {"step": step, "rule_step": rule_step, "pattern_count": -1, "trigger": -1}

    def _inflow_links(self) -> list[int]:
        """The links that meet a tank, or a node whose demand a rule tests."""
        graph, rules = self.system.graph, self.network.schedule.rules
        tested = (p.at for rule in rules for p in rule.premises if p.quantity == "demand" and p.at)
        nodes = [self.nodes[name] for name in (*self._tanks, *tested)]
        meets = np.isin(graph.starts, nodes) | np.isin(graph.ends, nodes)
        return [k for k in np.flatnonzero(meets).tolist() if graph.ends[k] < len(self.nodes)]

    def _changing_links(self, tank_links: Records) -> list[int]:
        network = self.network
        commanded = (self.links[own.link] for own in self.all_commands())
        devices = range(len(network.pipes), len(network.links))
        return list(dict.fromkeys((*devices, *commanded, *tank_links["link"].tolist())))

    def initial_state(self) -> PeriodState:
        system, network = self.system, self.network
        links = system.links.copy()
        links["setting"][system.is_pump & links["shut"]] = 0
        status = links["status"].copy()
        status[(links["kind"] >= Kind.TCV) & ~np.isnan(links["setting"]) & ~links["shut"]] = (
            Status.ACTIVE
        )
        if self._demands is None:
            self._demands = _Demands(table(state.PATTERN_USE, self._demand_parts()), self._series)
        self._series = self._demands.series.copy()
        pattern_uses = (
            [
                self._pattern_use(self.nodes[r.id], head_series(r))
                for r in network.reservoirs
                if r.heads
            ],
            [
                self._pattern_use(self.links[pump.id], pump.speeds)
                for pump in network.pumps
                if pump.speeds and pump.id not in self.closed
            ],
        )
        reservoirs, pumps = (table(state.PATTERN_USE, rows) for rows in pattern_uses)
        series = [values or (1.0,) for _, values in self._series.values()]
        firsts = np.cumsum([0, *map(len, series)]).tolist()
        spans = ({"first": a, "length": len(s)} for a, s in zip(firsts, series, strict=False))
        points: list[Point] = []
        tank_links = table(state.TANK_LINK, self._tank_links())
        return PeriodState(
            clock=table(state.CLOCK, [self._clock()]),
            links=links,
            demands=system.demands.copy(),
            fixed_heads=system.fixed_heads.copy(),
            status=status,
            stalled=np.zeros(len(links), bool),
            changing_links=np.array(self._changing_links(tank_links), np.int64),
            diameters=links["diameter"].copy(),
            roughness=links["roughness"].copy(),
            inflows=np.zeros(len(system.demands)),
            inflow_links=np.array(self._inflow_links(), np.int64),
            values=np.array([value for values in series for value in values], float),
            series=table(state.SERIES, spans),
            demand_parts=self._demands.parts.copy(),
            reservoirs=reservoirs,
            pumps=pumps,
            tanks=table(state.TANK, self._tank_rows(points)),
            points=np.array(points, float).reshape(-1, 2),
            tank_links=tank_links,
            controls=table(state.CONTROL, self._controls()),
            pressure_controls=system.controls.copy(),
        )
