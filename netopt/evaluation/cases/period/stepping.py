"""Kernels that choose the length of the next time step, and advance a simulation by it."""

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats
from netopt.evaluation.cases.period.controls import apply_controls, follow_patterns, seconds_to_act
from netopt.evaluation.cases.period.stalled_pumps import shut_stalled_pumps
from netopt.evaluation.cases.period.state import PeriodState, Trigger
from netopt.evaluation.cases.period.tanks import (
    advance_tanks,
    close_full_and_empty_tanks,
    seconds_to,
    update_inflows,
)
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.link_record import Kind, Status


@inlined
def _regular_step(period: PeriodState) -> int:
    """The seconds until the next hydraulic, pattern or report step.

    As in EPANET, `pattern_start` is not subtracted from the time of the next pattern step.
    """
    clock = period.clock[0]
    next_pattern = (
        (clock.now + clock.pattern_start) // clock.pattern_step + 1
    ) * clock.pattern_step
    to_report = clock.report_step - clock.now % clock.report_step
    return int(min(clock.step, next_pattern - clock.now, to_report))


@inlined
def _take_statuses(period: PeriodState, status: NDArray[np.int8]) -> None:
    """Take a solve's statuses."""
    own = period.status
    for k in range(len(status)):  # without a branch, so that it is done in vectors
        own[k] = own[k] if own[k] == Status.ACTIVE else status[k]
    for k in period.changing_links:
        # A solver cannot tell a TCV, PBV or PCV that EPANET calls ACTIVE from one that is OPEN.
        if status[k] == Status.CLOSED or period.links[k].kind < Kind.TCV:
            own[k] = status[k]


@inlined
def plan_step(period: PeriodState, flows: Floats, status: NDArray[np.int8]) -> int:
    """The seconds until the next regular solve, or until a tank or a control calls for one."""
    _take_statuses(period, status)
    shut_stalled_pumps(period)
    update_inflows(period, flows)
    clock, step = period.clock[0], _regular_step(period)
    clock.trigger = -1
    for tank in period.tanks:
        seconds = seconds_to(
            period, tank, tank.most if period.inflows[tank.node] > 0 else tank.least
        )
        if 0 < seconds < step:
            step, clock.trigger = seconds, tank.node
    for control in period.controls:
        seconds = seconds_to_act(period, control)
        if 0 < seconds < step:
            step = seconds
            clock.trigger = (
                period.tanks[control.tank].node if control.trigger < Trigger.TIME else -1
            )
    return step


@inlined
def take_step(period: PeriodState, seconds: int) -> None:
    """Advance the simulation by so many seconds, and set up the next solve."""
    clock = period.clock[0]
    if seconds:
        clock.now += seconds
        advance_tanks(period, seconds)
    follow_patterns(period)
    apply_controls(period)
    close_full_and_empty_tanks(period)
