"""A problem's limits as a table, with one row for each limit at each place in each loading."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum

import numpy as np

from netopt.arrays import Floats, read_only
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_record import Record, Records
from netopt.hydraulics.system import System
from netopt.model import Limits, Problem


class Limit(IntEnum):
    """The first three hold at a node, the last two in a link."""

    MIN_PRESSURE = 0
    MIN_HEAD = 1
    MAX_PRESSURE = 2
    MAX_VELOCITY = 3
    MAX_PUMP_FLOW = 4


# margin = scale · (value − bound), where the value is a head, a velocity or a flow.
CHECK = np.dtype(
    [("loading", "i2"), ("limit", "i2"), ("index", "u4"), ("bound", "f8"), ("scale", "f8")]
)

# Margins are in metres. Twice the allowed velocity or pump flow counts as this many too few.
_METRES_PER_LIMIT = 10.0


def _rows(
    limits: Limits, demands: dict[str, float], system: System
) -> Iterator[tuple[Limit, int, float, float]]:
    graph = system.graph
    position = {name: i for i, name in enumerate(demands)}
    for limit in (Limit.MIN_PRESSURE, Limit.MIN_HEAD, Limit.MAX_PRESSURE):
        for name, bound in limits.at_junctions(limit.name.lower(), demands).items():
            ground = 0.0 if limit is Limit.MIN_HEAD else graph.elevations[position[name]]
            yield limit, position[name], ground + bound, -1 if limit is Limit.MAX_PRESSURE else 1
    if fastest := limits.max_velocity:
        for link in np.flatnonzero(system.is_pipe).tolist():
            yield Limit.MAX_VELOCITY, link, fastest, -_METRES_PER_LIMIT / fastest
    for name, most in limits.max_pump_flow_at.items():
        yield Limit.MAX_PUMP_FLOW, graph.link_ids.index(name), most, -_METRES_PER_LIMIT / most


def build_checks(problem: Problem, systems: Sequence[System]) -> Records:
    """The table of checks, loading by loading."""
    rows = [
        (position, *row)
        for position, (loading, system) in enumerate(zip(problem.loadings, systems, strict=True))
        for row in _rows(problem.limits_in(loading), problem.demands_in(loading), system)
    ]
    return read_only(np.array(rows, CHECK))


@inlined
def _value(check: Record, flows: Floats, heads: Floats, diameters: Floats) -> float:
    if check.limit <= Limit.MAX_PRESSURE:
        return float(heads[check.index])
    if check.limit == Limit.MAX_PUMP_FLOW:
        return float(flows[check.index])
    diameter = diameters[check.index]
    return float(abs(flows[check.index]) / (math.pi / 4 * diameter**2)) if diameter > 0 else 0.0


@compiled
def fill_margins(
    checks: Records, flows: Floats, heads: Floats, diameters: Floats, margins: Floats
) -> tuple[float, float]:
    """Fill in one loading's margins. Gives the least, and the sum of those below zero."""
    least, shortfall = math.inf, 0.0
    for row in range(len(checks)):
        check = checks[row]
        margin = check.scale * (_value(check, flows, heads, diameters) - check.bound)
        margins[row] = margin
        least = min(least, margin)
        if not margin >= 0:
            shortfall -= margin
    return least, shortfall
