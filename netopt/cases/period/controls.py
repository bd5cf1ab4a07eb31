"""Patterns and simple controls, compiled."""

import math

from netopt.arrays import Floats
from netopt.cases.period.clockwork import Clockwork, Trigger
from netopt.cases.period.tanks import seconds_to
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_laws import starting_status
from netopt.hydraulics.link_record import CONTROL_TOLERANCE, Record, Status
from netopt.model.schedule import DAY


@inlined
def _differs(link: Record, shut: bool, setting: float) -> bool:
    both_unset = math.isnan(link.setting) and math.isnan(setting)
    return bool(link.shut != shut or not (both_unset or link.setting == setting))


@inlined
def command(works: Clockwork, k: int, shut: bool, setting: float) -> bool:
    """Says whether that changed the link."""
    link = works.links[k]
    if not _differs(link, shut, setting):
        return False
    link.shut, link.setting = shut, setting
    link.status = starting_status(link)
    works.status[k] = Status.CLOSED.value if shut else max(link.status, Status.OPEN.value)
    works.clock[0].links_changed = True
    return True


@inlined
def follow_patterns(works: Clockwork) -> None:
    clock = works.clock[0]
    count = (clock.now + clock.pattern_start) // clock.pattern_step
    count -= clock.pattern_start // clock.pattern_step
    if count != clock.pattern_count:
        clock.pattern_count = count
        for series in works.series:
            series.value = works.values[series.first + count % series.length]
        _draw_demands(works)
        for reservoir in works.reservoirs:
            works.fixed_heads[reservoir.index] = works.series[reservoir.series].value
    for pump in works.pumps:
        speed = works.series[pump.series].value
        command(works, pump.index, speed == 0, speed)


@inlined
def _draw_demands(works: Clockwork) -> None:
    for node in range(len(works.demands)):
        works.demands[node] = 0.0
    total = 0.0
    for part in works.demand_parts:
        drawn = part.scale * works.series[part.series].value
        works.demands[part.index] += drawn
        total += max(drawn, 0.0)
    works.clock[0].total_demand = total


@inlined
def _seconds_until(works: Clockwork, control: Record) -> int:
    """Until a timed control is due. It is negative for one that has passed."""
    clock = works.clock[0]
    if control.trigger == Trigger.CLOCK:
        return int((control.seconds - clock.now - clock.clock_start) % DAY)
    return int(control.seconds - clock.now)


@inlined
def _is_due(works: Clockwork, control: Record) -> bool:
    """A level counts as reached within a second's flow of it."""
    if control.trigger >= Trigger.TIME:
        return _seconds_until(works, control) == 0
    if control.trigger == Trigger.ALWAYS:
        return True
    tank = works.tanks[control.tank]
    past = tank.volume - control.volume
    past = past if control.trigger == Trigger.ABOVE else -past
    return bool(past >= -abs(works.inflows[tank.node]))


@inlined
def apply_controls(works: Clockwork) -> None:
    for control in works.controls:
        if _is_due(works, control):
            command(works, control.link, control.shut, control.setting)


@inlined
def seconds_to_act(works: Clockwork, control: Record) -> int:
    """Until the control would change its link, or 0 or less if that is not in sight."""
    link = works.links[control.link]
    as_commanded = control.shut or works.status[control.link] == max(link.status, Status.OPEN.value)
    if as_commanded and not _differs(link, control.shut, control.setting):
        return 0
    if control.trigger >= Trigger.TIME:
        return _seconds_until(works, control)
    if control.trigger == Trigger.ALWAYS:
        return 0
    tank = works.tanks[control.tank]
    rising = works.inflows[tank.node] > 0
    towards = rising == (control.trigger == Trigger.ABOVE)
    return seconds_to(works, tank, control.volume) if towards else 0


@compiled
def apply_pressure_controls(works: Clockwork, heads: Floats) -> bool:
    """Says whether any acted, so that the step must be solved again."""
    acted = False
    for control in works.pressure_controls:
        excess = heads[control.node] - control.head
        if (excess if control.above else -excess) >= -CONTROL_TOLERANCE:
            acted |= command(works, control.link, control.shut, control.setting)
    return acted
