"""Kernels that fill and drain tanks in an extended-period simulation."""

import math

from netopt.arrays import Floats
from netopt.evaluation.cases.period.state import PeriodState
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.link_record import Record, Status
from netopt.model.units import CUBIC_FOOT

# EPANET treats a smaller flow as zero.
ZERO_FLOW = 1e-6 * CUBIC_FOOT


@inlined
def update_inflows(period: PeriodState, flows: Floats) -> None:
    """Sum the net flow into each tank, and into each node whose demand a rule tests."""
    for k in period.inflow_links:
        period.inflows[period.links[k].start] = period.inflows[period.links[k].end] = 0.0
    for k in period.inflow_links:
        if period.status[k] != Status.CLOSED:
            period.inflows[period.links[k].start] -= flows[k]
            period.inflows[period.links[k].end] += flows[k]


@inlined
def seconds_to(period: PeriodState, tank: Record, volume: float) -> int:
    """The seconds until the tank holds this volume, or 0 if it is not on its way there."""
    inflow = period.inflows[tank.node]
    if abs(inflow) <= ZERO_FLOW:
        return 0
    return math.floor(min(max((volume - tank.volume) / inflow, 0.0), 1e12) + 0.5)


@inlined
def _head(points: Floats, tank: Record) -> float:
    """The head of a tank at its current volume."""
    row = tank.first
    while row + 2 < tank.stop and points[row + 1, 1] < tank.volume:
        row += 1
    held = points[row + 1, 1] - points[row, 1]
    share = (tank.volume - points[row, 1]) / held if held > 0 else 0.0
    return float(points[row, 0] + share * (points[row + 1, 0] - points[row, 0]))


@inlined
def advance_tanks(period: PeriodState, seconds: int) -> None:
    """Update the volume and head of each tank after so many seconds of its inflow.

    A tank within a second's flow of full is set to full. As in EPANET, one is set to empty only
    once it has passed that. So a tank that a step leaves a moment short of empty supplies the whole
    next step.
    """
    for tank in period.tanks:
        inflow = period.inflows[tank.node]
        if abs(inflow) > ZERO_FLOW:
            tank.volume += inflow * seconds
            if tank.volume + inflow >= tank.most:
                tank.volume = tank.most
            elif tank.volume - inflow <= tank.least:
                tank.volume = tank.least
            period.fixed_heads[tank.node] = _head(period.points, tank)


@inlined
def _block_directions(period: PeriodState) -> None:
    """Set `no_forward` and `no_backward` of each link at a tank, by whether it is full or empty."""
    for tank_link in period.tank_links:
        link = period.links[tank_link.link]
        link.no_forward, link.no_backward = False, link.check_valve
    for tank_link in period.tank_links:
        link, tank = period.links[tank_link.link], period.tanks[tank_link.tank]
        link.no_forward |= tank.full if tank_link.ends_there else tank.empty
        link.no_backward |= tank.empty if tank_link.ends_there else tank.full


@inlined
def close_full_and_empty_tanks(period: PeriodState) -> None:
    """Let no water into a full tank, and none out of an empty one."""
    changed = False
    for tank in period.tanks:
        full = tank.volume >= tank.most and not tank.overflows
        empty = tank.volume <= tank.least
        changed |= full != tank.full or empty != tank.empty
        tank.full, tank.empty = full, empty
    if changed:
        _block_directions(period)
        period.clock[0].links_changed = True
