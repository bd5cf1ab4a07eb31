"""Works out a scenario's start: its demands, tank levels, link statuses, hydrants and outages."""

from collections.abc import Iterable

from attrs import evolve

from netopt.model.elements import (
    Demand,
    Junction,
    PressureControl,
    Tank,
    demand_in,
    demand_parts,
    head_series,
    level_range,
    value_in,
)
from netopt.model.network import Network, unchecked_copy, with_links
from netopt.model.requirements import WEEK_HOURS, Limits, Loading
from netopt.model.schedule import (
    DAY,
    HOUR,
    Command,
    LevelControl,
    Schedule,
    TimeControl,
    all_commands,
    pattern_step_at,
)
from netopt.model.time_zero import after_commands, at_time_zero

# The fields of a loading that set its start.
_START = (
    "demand_multiplier",
    "demand_at",
    "extra_demand_at",
    "closed",
    "open",
    "hour",
    "tank_fill",
    "tank_fill_at",
    "pressure_driven",
)


def period_of(loading: Loading, loadings: Iterable[Loading]) -> Loading | None:
    """Return the period during which a loading's fires or outages come, if there is one."""
    return next((own for own in loadings if own.name == loading.during and own.is_period), None)


def with_start_of_period(loading: Loading, loadings: Iterable[Loading]) -> Loading:
    """Return a loading with the start of the period that it is `during`, unless it has its own."""
    if loading.during is None or (period := period_of(loading, loadings)) is None:
        return loading
    plain = Loading()
    unset = (key for key in _START if getattr(loading, key) == getattr(plain, key))
    return evolve(loading, **{key: getattr(period, key) for key in unset})


def opened_links(network: Network) -> set[str]:
    """The links that some control or rule opens."""
    commands: tuple[Command | PressureControl, ...] = (
        *network.controls,
        *all_commands(network.schedule),
    )
    return {command.link for command in commands if not command.closed}


def varies(network: Network) -> bool:
    """Whether anything in the network changes through time."""
    patterns = {id(d.pattern): d.pattern for j in network.junctions for d in j.demands}
    series = (
        *patterns.values(),
        *(reservoir.heads for reservoir in network.reservoirs),
        *(pump.speeds for pump in network.pumps),
    )
    moving = any(map(level_range, network.tanks)) or bool(all_commands(network.schedule))
    return moving or any(len(set(values)) > 1 for values in series)


def needs_schedule(loading: Loading) -> bool:
    """Whether a loading uses time, tank levels or opened links, and so needs the schedule."""
    timed = loading.hours is not None or loading.hour or loading.open
    return bool(timed or loading.tank_fill is not None or loading.tank_fill_at)


def demands_at_start(network: Network, loading: Loading) -> dict[str, float]:
    """Return each junction's demand (m³/s) at the start of a loading, before any fire."""
    step = pattern_step_at(network.schedule, loading.hour)
    return {j.id: loading.demand(j.id, demand_in(j, step)) for j in network.junctions}


def network_at_start(network: Network, loading: Loading) -> Network:
    """Return the network with its time zero, tanks and links set to the start of a loading.

    The loading's own changes to the demands are not applied.
    """
    if not needs_schedule(loading):
        return network
    network = _shifted(network, loading.hour) if loading.hour else network
    tanks = [_filled(t, loading.tank_fill_at.get(t.id, loading.tank_fill)) for t in network.tanks]
    opening = [*network.schedule.initial, *map(Command, loading.open)]
    links = after_commands(network.links, opening).values()
    started = at_time_zero(links, (*network.reservoirs, *tanks), network.schedule)
    return with_links(network, started, tanks=tanks)


def _filled(tank: Tank, fill: float | None) -> Tank:
    """Copy a tank with its level at this share of its range. None keeps the level."""
    if (levels := level_range(tank)) is None:
        return tank
    lowest, highest = levels
    level = tank.level if fill is None else min(lowest + fill * (highest - lowest), highest)
    can_fill = level < highest or tank.overflows
    return evolve(tank, level=level, can_fill=can_fill, can_drain=level > lowest)


def rotated(series: tuple[float, ...], steps: int) -> tuple[float, ...]:
    """Return a repeating series that starts so many steps later."""
    first = steps % len(series) if series else 0
    return series[first:] + series[:first]


def _shifted(network: Network, hour: float) -> Network:
    """Copy the network with its time zero moved to this hour."""
    schedule = network.schedule
    steps = pattern_step_at(schedule, hour)
    shared = {id(d.pattern): d.pattern for j in network.junctions for d in j.demands}
    patterns = {key: rotated(pattern, steps) for key, pattern in shared.items()}

    def later(junction: Junction) -> Junction:
        parts = [evolve(d, pattern=patterns.get(id(d.pattern), ())) for d in demand_parts(junction)]
        return evolve(junction, demand=demand_in(junction, steps), demands=parts)

    heads = [head_series(reservoir) or (reservoir.head,) for reservoir in network.reservoirs]
    return unchecked_copy(
        network,
        junctions=map(later, network.junctions),
        reservoirs=[
            evolve(reservoir, head=value_in(own, steps), heads=rotated(own, steps))
            for reservoir, own in zip(network.reservoirs, heads, strict=True)
        ],
        pumps=[evolve(pump, speeds=rotated(pump.speeds, steps)) for pump in network.pumps],
        schedule=_later_schedule(network, round(hour * HOUR)),
    )


def _last_due(control: TimeControl, seconds: int, clock_start: int) -> int:
    """Return the last time, up to `seconds`, at which the control acted. Negative if never."""
    if control.daily:
        return seconds - (clock_start + seconds - control.seconds) % DAY
    return control.seconds if control.seconds <= seconds else -1


def _later_schedule(network: Network, seconds: int) -> Schedule:
    """Return the schedule from `seconds` on. Links start as the timed controls have left them."""
    schedule = network.schedule
    timed = [control for control in schedule.controls if isinstance(control, TimeControl)]
    due = [(_last_due(control, seconds, schedule.clock_start), control) for control in timed]
    given = [control for time, control in sorted(due, key=lambda pair: pair[0]) if time >= 0]
    controls: list[LevelControl | TimeControl] = []
    for control in schedule.controls:
        if not isinstance(control, TimeControl) or control.daily:
            controls.append(control)
        elif control.seconds > seconds:
            controls.append(evolve(control, seconds=control.seconds - seconds))
    return evolve(
        schedule,
        controls=controls,
        initial=[
            *schedule.initial,
            *(Command(c.link, closed=c.closed, setting=c.setting) for c in given),
        ],
        pattern_start=schedule.pattern_start + seconds,
        clock_start=(schedule.clock_start + seconds) % DAY,
    )


def hydrants_of(network: Network, loading: Loading, limits: Limits) -> tuple[str, ...]:
    """Return the ids of the junctions at which a loading tries a fire."""
    if not isinstance(loading.hydrants, str):
        return tuple(dict.fromkeys(loading.hydrants))
    includes_all, exempt = loading.hydrants == "all-junctions", set(limits.exempt)
    hours = WEEK_HOURS if loading.during else loading.hours or 0
    first, last = (pattern_step_at(network.schedule, loading.hour + own) for own in (0, hours))

    def draws(junction: Junction) -> bool:
        steps = range(first, last + 1 if junction.demands else first + 1)
        return any(loading.demand(junction.id, demand_in(junction, step)) > 0 for step in steps)

    return tuple(
        j.id for j in network.junctions if j.id not in exempt and (includes_all or draws(j))
    )


def outages_of(network: Network, loading: Loading) -> tuple[str, ...]:
    """Return the ids of the pipes and pumps that a loading closes in turn."""
    return network.select() if loading.outages == "all" else tuple(dict.fromkeys(loading.outages))


def peak_hour(network: Network, hours: float) -> float:
    """Return the first time (h), within `hours`, at which the total demand is highest."""
    totals: dict[int, Demand] = {}
    for part in (part for junction in network.junctions for part in demand_parts(junction)):
        known = totals.get(id(part.pattern), Demand(0.0))
        totals[id(part.pattern)] = Demand(known.base + part.base, part.pattern)
    schedule = network.schedule
    steps = range(pattern_step_at(schedule, hours) or 1)
    peak = max(
        steps, key=lambda step: sum(d.base * value_in(d.pattern, step) for d in totals.values())
    )
    return (
        max(peak * schedule.pattern_step - schedule.pattern_start % schedule.pattern_step, 0) / HOUR
    )
