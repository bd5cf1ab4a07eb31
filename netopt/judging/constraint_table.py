"""A problem's limits as a table, with one row for each limit at each place in each loading."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from netopt.arrays import Bools, read_only
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import System
from netopt.judging.ratings import Ratings
from netopt.model import Limits, Loading, Problem
from netopt.model.elements import level_range
from netopt.model.loading_start import hydrants_of
from netopt.model.requirements import least_fill


class Limit(IntEnum):
    """The codes for the kinds of constraint, in the `limit` field of `Run.checks`.

    Limits on velocity, gradient and pumps apply to a link, and the others to a node.

    Attributes
    ----------
    MIN_PRESSURE
        The least pressure at a junction. Its `bound` is a head, in m.
    MIN_HEAD
        The least head at a junction, in m.
    MAX_PRESSURE
        The greatest pressure at a junction. Its `bound` is a head, in m.
    MAX_VELOCITY
        The greatest velocity in a pipe, in m/s.
    MAX_PUMP_FLOW
        The greatest flow through a pump, in m³/s.
    MIN_TANK_FILL
        The lowest level of a tank during a period. Its `bound` is a head, in m.
    MAX_TANK_DROP
        How far a tank may end a period below its start. Its `bound` is a head, in m.
    MIN_VELOCITY
        The least velocity in an open pipe, in m/s.
    MAX_GRADIENT
        The greatest head loss per length of an open pipe. Its `bound` is the loss in the whole
        pipe, in m.
    MAX_PUMP_STARTS
        The most starts of a pump in 24 hours of a period. One too many counts as 1 m.
    """

    MIN_PRESSURE = 0
    MIN_HEAD = 1
    MAX_PRESSURE = 2
    MAX_VELOCITY = 3
    MAX_PUMP_FLOW = 4
    MIN_TANK_FILL = 5
    MAX_TANK_DROP = 6
    MIN_VELOCITY = 7
    MAX_GRADIENT = 8
    MAX_PUMP_STARTS = 9


_AT_JUNCTIONS = (Limit.MIN_PRESSURE, Limit.MIN_HEAD, Limit.MAX_PRESSURE)
AT_TANKS = (Limit.MIN_TANK_FILL, Limit.MAX_TANK_DROP)
OVER_TIME = (*AT_TANKS, Limit.MAX_PUMP_STARTS)
AT_LINKS = (
    Limit.MAX_VELOCITY,
    Limit.MAX_PUMP_FLOW,
    Limit.MIN_VELOCITY,
    Limit.MAX_GRADIENT,
    Limit.MAX_PUMP_STARTS,
)


# margin = scale · (value − bound), where the value is a head, a velocity, a flow or a loss.
CHECK = np.dtype(
    [("loading", "i2"), ("limit", "i2"), ("index", "u4"), ("bound", "f8"), ("scale", "f8")]
)

_Row = tuple[Limit, int, float, float]

# Margins are in metres. Twice a link's allowed value counts as a violation of this many.
METRES_PER_LIMIT = 10.0
GRADIENT_LENGTHS = 1000


def _velocity_limits(limits: Limits, system: System) -> Iterator[tuple[int, float]]:
    """Each pipe that has a greatest velocity, with that velocity."""
    if limits.max_velocity or limits.max_velocity_at:
        for link in np.flatnonzero(system.is_pipe).tolist():
            if most := limits.max_velocity_at.get(system.graph.link_ids[link], limits.max_velocity):
                yield link, most


def _rows(limits: Limits, demands: dict[str, float], system: System) -> Iterator[_Row]:
    """The limit, place, bound and scale of each check at a junction, a pipe or a pump."""
    graph = system.graph
    position = {name: i for i, name in enumerate(demands)}
    for limit in _AT_JUNCTIONS:
        for name, bound in limits.at_junctions(limit.name.lower(), demands).items():
            ground = 0.0 if limit is Limit.MIN_HEAD else graph.elevations[position[name]]
            yield limit, position[name], ground + bound, -1 if limit is Limit.MAX_PRESSURE else 1
    for link, fastest in _velocity_limits(limits, system):
        yield Limit.MAX_VELOCITY, link, fastest, -METRES_PER_LIMIT / fastest
    for name, most in limits.max_pump_flow_at.items():
        yield Limit.MAX_PUMP_FLOW, graph.link_ids.index(name), most, -METRES_PER_LIMIT / most
    slowest, steepest = limits.min_velocity, limits.max_gradient
    for link in np.flatnonzero(system.is_pipe).tolist() if slowest or steepest else ():
        if slowest:
            yield Limit.MIN_VELOCITY, link, slowest, METRES_PER_LIMIT / slowest
        if steepest:
            loss = steepest * graph.lengths[link] / GRADIENT_LENGTHS
            yield Limit.MAX_GRADIENT, link, loss, -METRES_PER_LIMIT / loss


def _tank_rows(limits: Limits, loading: Loading, system: System) -> Iterator[_Row]:
    for tank in system.network.tanks:
        levels, fill = level_range(tank), least_fill(limits, tank.id)
        if levels and levels[0] < levels[1] and fill is not None:
            node, span = system.graph.node_ids.index(tank.id), levels[1] - levels[0]
            floor = min(tank.level, levels[0] + fill * span)
            yield Limit.MIN_TANK_FILL, node, tank.elevation + floor, 1
            if not loading.sustained and tank.id not in limits.exempt:
                yield Limit.MAX_TANK_DROP, node, tank.head - limits.max_tank_drop * span, 1


def _greatest_demands(problem: Problem, loading: Loading) -> dict[str, float]:
    """Demands by junction that are positive wherever some case of the loading may draw water."""
    demands = problem.demands_in(loading)
    if loading.fire_flow is not None:
        hydrants = hydrants_of(problem.network, loading, problem.limits_in(loading))
        return demands | dict.fromkeys(hydrants, math.inf)
    varying = (j.id for j in problem.network.junctions if j.demands)
    return demands if loading.hours is None else demands | dict.fromkeys(varying, math.inf)


def build_checks(problem: Problem, systems: Sequence[System], ratings: Ratings) -> Records:
    """Build the table of limits, `Run.checks`, with the rows in the order of the loadings.

    A loading's rows start with those of the ratings, and end with those of the pumps' starts.
    """
    rows = []
    rated = zip(ratings.nodes.tolist(), ratings.heads(None).tolist(), strict=True)
    rating_rows: list[_Row] = [(Limit.MAX_PRESSURE, node, head, -1) for node, head in rated]
    for position, (loading, system) in enumerate(zip(problem.loadings, systems, strict=True)):
        limits = problem.limits_in(loading)
        own = [*rating_rows, *_rows(limits, _greatest_demands(problem, loading), system)]
        own += () if loading.hours is None else _tank_rows(limits, loading, system)
        if loading.hours and (most := limits.max_pump_starts) is not None:
            pumps = np.flatnonzero(system.is_pump).tolist()
            own += [(Limit.MAX_PUMP_STARTS, link, most, -1) for link in pumps]
        rows += [(position, *row) for row in own]
    return read_only(np.array(rows, CHECK))


def while_drawing(checks: Records, limits: Limits, graph: Graph) -> Bools:
    """Which of a loading's checks apply only in the cases in which their junction draws water."""
    general = np.zeros(len(checks), bool)
    for limit in _AT_JUNCTIONS if limits.applies_to == "demand-junctions" else ():
        named = getattr(limits, f"{limit.name.lower()}_at")
        rows = np.flatnonzero(checks["limit"] == limit)
        general[rows] = [graph.node_ids[node] not in named for node in checks["index"][rows]]
    return general
