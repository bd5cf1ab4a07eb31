"""Kernels that apply time patterns and simple controls in an extended-period simulation."""

import math

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.cases.period.state import PeriodState, Trigger
from netopt.evaluation.cases.period.tanks import seconds_to
from netopt.hydraulics.compiling import inlined
from netopt.hydraulics.link_laws import starting_status
from netopt.hydraulics.link_record import CONTROL_TOLERANCE, Kind, Record, Status
from netopt.model.schedule import DAY


@inlined
def _same_setting(link: Record, setting: float) -> bool:
    return bool(link.setting == setting or (math.isnan(link.setting) and math.isnan(setting)))


@inlined
def _differs(link: Record, shut: bool, setting: float) -> bool:
    return bool(link.shut != shut or not _same_setting(link, setting))


@inlined
def commanded_status(link: Record) -> int:
    """EPANET's status of a link that has just been commanded. A valve with a setting is ACTIVE."""
    if link.shut:
        return Status.CLOSED.value
    has_setting = link.kind >= Kind.PRV and not math.isnan(link.setting)
    return Status.ACTIVE.value if has_setting else Status.OPEN.value


@inlined
def command(period: PeriodState, k: int, shut: bool, setting: float) -> bool:
    """Close, open or set link k, and return whether that changed the link."""
    link = period.links[k]
    changes = _differs(link, shut, setting)
    link.shut, link.setting = shut, setting
    link.status, period.status[k] = starting_status(link), commanded_status(link)
    period.clock[0].links_changed |= changes
    return changes


@inlined
def follow_patterns(period: PeriodState) -> None:
    """Set demands, reservoir heads and pump speeds to their patterns' values at this time."""
    clock = period.clock[0]
    count = (clock.now + clock.pattern_start) // clock.pattern_step
    count -= clock.pattern_start // clock.pattern_step
    if count != clock.pattern_count:
        clock.pattern_count = count
        for series in period.series:
            series.value = period.values[series.first + count % series.length]
        _draw_demands(period)
        for reservoir in period.reservoirs:
            period.fixed_heads[reservoir.index] = period.series[reservoir.series].value
    for pump in period.pumps:
        speed = period.series[pump.series].value
        command(period, pump.index, speed == 0, speed)


@inlined
def _draw_demands(period: PeriodState) -> None:
    for node in range(len(period.demands)):
        period.demands[node] = 0.0
    total = 0.0
    for part in period.demand_parts:
        drawn = part.scale * period.series[np.uint64(part.series)].value
        period.demands[np.uint64(part.index)] += drawn
        total += max(drawn, 0.0)
    period.clock[0].total_demand = total


@inlined
def _seconds_until(period: PeriodState, control: Record) -> int:
    """The seconds until a timed control is due. It is negative for one that has passed."""
    clock = period.clock[0]
    if control.trigger == Trigger.CLOCK:
        return int((control.seconds - clock.now - clock.clock_start) % DAY)
    return int(control.seconds - clock.now)


@inlined
def _is_due(period: PeriodState, control: Record) -> bool:
    """Whether a control's time or level is reached. A level may be a second's flow short."""
    if control.trigger >= Trigger.TIME:
        return _seconds_until(period, control) == 0
    if control.trigger == Trigger.ALWAYS:
        return True
    tank = period.tanks[control.tank]
    past = tank.volume - control.volume
    past = past if control.trigger == Trigger.ABOVE else -past
    return bool(past >= -abs(period.inflows[tank.node]))


@inlined
def apply_controls(period: PeriodState) -> None:
    """Carry out each control on a time or a tank level that is due now."""
    for control in period.controls:
        # As in EPANET, a link that a full or empty tank has closed ignores an order to close.
        is_closed = control.shut and period.status[control.link] == Status.CLOSED
        is_ignored = is_closed and _same_setting(period.links[control.link], control.setting)
        if _is_due(period, control) and not is_ignored:
            command(period, control.link, control.shut, control.setting)


@inlined
def seconds_to_act(period: PeriodState, control: Record) -> int:
    """The seconds until a control would change its link, or 0 or less if none is expected."""
    link = period.links[control.link]
    as_commanded = period.status[control.link] == commanded_status(link)
    if as_commanded and not _differs(link, control.shut, control.setting):
        return 0
    if control.trigger >= Trigger.TIME:
        return _seconds_until(period, control)
    if control.trigger == Trigger.ALWAYS:
        return 0
    tank = period.tanks[control.tank]
    rising = period.inflows[tank.node] > 0
    towards = rising == (control.trigger == Trigger.ABOVE)
    return seconds_to(period, tank, control.volume) if towards else 0


@inlined
def apply_pressure_controls(period: PeriodState, heads: Floats) -> bool:
    """Carry out the controls on junction pressures, and return whether any changed a link.

    If one did, the step must be solved again.
    """
    acted = False
    for control in period.pressure_controls:
        excess = heads[control.node] - control.head
        link = period.links[control.link]
        # EPANET goes by a pump's speed alone, so this does not restart one that has stalled.
        is_stalled = link.kind == Kind.POWER_PUMP and link.setting == control.setting
        if (excess if control.above else -excess) >= -CONTROL_TOLERANCE and not is_stalled:
            acted |= command(period, control.link, control.shut, control.setting)
    return acted
