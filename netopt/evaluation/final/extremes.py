"""The worst pressure, margin and velocity at each place over a loading's cases, compiled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_record import Record, Records, Status
from netopt.model.readings import Quantity

# The least value so far, and the number of the case that has it. A greatest value is negated.
_LEAST = np.dtype([("value", "f8"), ("case", "i8")])


class Extremes(NamedTuple):
    """Running extremes: by junction, by link, and last by kind of limit.

    `tightest_rows` has, for the latest case, the row of the least margin of each kind, or -1.
    """

    checks: Records
    elevations: Floats
    lowest_pressure: Records
    highest_pressure: Records
    spare_head: Records
    highest_velocity: Records
    least_margin: Records
    tightest_rows: Ints


def no_extremes(graph: Graph, checks: Records, kinds: int) -> Extremes:
    """The starting `Extremes` for so many kinds of limit, before any case is added."""
    sizes = (*[graph.junction_count] * 3, graph.link_count, kinds)
    tables = [np.full(size, np.array((np.inf, -1), _LEAST)) for size in sizes]
    rows = np.full(kinds, -1, np.int64)
    return Extremes(checks.copy(), graph.elevations.copy(), *tables, rows)  # type: ignore[call-arg]


@inlined
def _lower(least: Record, value: float, case: int) -> None:
    if value < least.value:
        least.value, least.case = value, case


@inlined
def _add_margins(extremes: Extremes, margins: Floats, case: int) -> None:
    rows = extremes.tightest_rows
    for kind in range(len(rows)):
        rows[kind] = -1
    for row in range(len(margins)):
        check, margin = extremes.checks[row], margins[row]
        if margin < (math.inf if rows[check.limit] < 0 else margins[rows[check.limit]]):
            rows[check.limit] = row
            _lower(extremes.least_margin[check.limit], margin, case)
        # Spare head is that above the minimum or, where the maximum is passed, minus the excess.
        is_junction = check.quantity == Quantity.HEAD and check.index < len(extremes.spare_head)
        if check.needs_head or (is_junction and margin < 0):
            _lower(extremes.spare_head[check.index], margin, case)


@compiled
def add_case(
    extremes: Extremes,
    case: int,
    flows: Floats,
    heads: Floats,
    status: NDArray[np.int8],
    diameters: Floats,
    margins: Floats,
    unsupplied: Bools,
) -> None:
    """Take one case into the extremes. The pressures of `unsupplied` junctions do not count."""
    for node in range(len(unsupplied)):
        if not unsupplied[node]:
            pressure = heads[node] - extremes.elevations[node]
            _lower(extremes.lowest_pressure[node], pressure, case)
            _lower(extremes.highest_pressure[node], -pressure, case)
    for k in range(len(flows)):
        if diameters[k] > 0:
            flow = 0.0 if status[k] == Status.CLOSED else abs(flows[k])
            _lower(extremes.highest_velocity[k], -flow / (math.pi / 4 * diameters[k] ** 2), case)
    _add_margins(extremes, margins, case)
