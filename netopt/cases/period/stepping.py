"""From one solve of a period to the next, compiled."""

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats
from netopt.cases.period.clockwork import Clockwork, Trigger
from netopt.cases.period.controls import apply_controls, follow_patterns, seconds_to_act
from netopt.cases.period.tanks import guard_tanks, meter_inflows, run_tanks, seconds_to
from netopt.hydraulics.compiling import compiled, inlined


@inlined
def _regular_step(works: Clockwork) -> int:
    """As in EPANET, the time to the next pattern step leaves `pattern_start` in."""
    clock = works.clock[0]
    next_pattern = (
        (clock.now + clock.pattern_start) // clock.pattern_step + 1
    ) * clock.pattern_step
    to_report = clock.report_step - clock.now % clock.report_step
    return int(min(clock.step, next_pattern - clock.now, to_report))


@compiled
def plan_step(works: Clockwork, flows: Floats, status: NDArray[np.int8]) -> int:
    """The seconds until the next regular solve, or until a tank or a control calls for one."""
    for k in range(len(status)):
        works.status[k] = status[k]
    meter_inflows(works, flows)
    clock, step = works.clock[0], _regular_step(works)
    clock.trigger = -1
    for tank in works.tanks:
        seconds = seconds_to(works, tank, tank.most if works.inflows[tank.node] > 0 else tank.least)
        if 0 < seconds < step:
            step, clock.trigger = seconds, tank.node
    for control in works.controls:
        seconds = seconds_to_act(works, control)
        if 0 < seconds < step:
            step = seconds
            clock.trigger = works.tanks[control.tank].node if control.trigger < Trigger.TIME else -1
    return step


@compiled
def take_step(works: Clockwork, seconds: int) -> tuple[int, int, bool]:
    """Let the seconds pass and set up the next solve. Gives the clock's time, trigger and news."""
    clock = works.clock[0]
    if seconds:
        clock.now += seconds
        run_tanks(works, seconds)
    follow_patterns(works)
    apply_controls(works)
    guard_tanks(works)
    changed, clock.links_changed = clock.links_changed, False
    return clock.now, clock.trigger, changed
