"""Puts the parts of device options in place of a network's own."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, cast

from attrs import evolve

from netopt.model import Command
from netopt.model.devices import DeviceOption
from netopt.model.elements import Pump, Valve
from netopt.model.network import Network, unchecked_copy, with_links
from netopt.model.schedule import (
    DAY,
    HOUR,
    LevelControl,
    NoChange,
    Schedule,
    TimeControl,
    command_of,
)
from netopt.model.time_zero import after_commands, at_time_zero


def with_links_kept_closed(network: Network, links: Collection[str]) -> Network:
    """Copy the network so that every control and rule for these links closes them."""

    def closing(commands: Iterable[Any]) -> list[Any]:
        return [evolve(c, closed=True, setting=None) if c.link in links else c for c in commands]

    schedule = network.schedule
    rules = [
        evolve(r, then=closing(r.then), otherwise=closing(r.otherwise)) for r in schedule.rules
    ]
    initial = [command for command in schedule.initial if command.link not in links]
    schedule = evolve(schedule, controls=closing(schedule.controls), rules=rules, initial=initial)
    return unchecked_copy(network, controls=closing(network.controls), schedule=schedule)


def with_links_closed(network: Network, ids: Collection[str]) -> Network:
    """Copy the network with these links always closed."""
    closed: dict[str, Any] = {}
    for link in (link for link in network.links if link.id in ids):
        own: Any = {"speeds": ()} if isinstance(link, Pump) else {"check_valve": False}
        closed[link.id] = evolve(link, closed=True, **({} if isinstance(link, Valve) else own))
    return with_links_kept_closed(with_links(network, closed), ids) if closed else network


def _with_controls(schedule: Schedule, given: Sequence[LevelControl | TimeControl]) -> Schedule:
    """Put each new control where the one that it replaces stood, since order matters."""
    waiting: dict[tuple[type, str], list[LevelControl | TimeControl]] = {}
    for control in given:
        waiting.setdefault((type(control), control.link), []).append(control)
    controls = []
    for control in schedule.controls:
        own = waiting.get((type(control), control.link))
        if own is None:
            controls.append(control)
        elif own:
            controls.append(own.pop(0))
    return evolve(schedule, controls=[*controls, *(c for own in waiting.values() for c in own)])


def _without_commands(network: Network, pumps: frozenset[str]) -> Network:
    """Copy the network so that no control or rule acts on these pumps."""

    def idle(commands: Iterable[Command]) -> list[Command]:
        return [NoChange(own.link) if own.link in pumps else own for own in commands]

    schedule = network.schedule
    schedule = evolve(
        schedule,
        controls=[own for own in schedule.controls if own.link not in pumps],
        rules=[evolve(r, then=idle(r.then), otherwise=idle(r.otherwise)) for r in schedule.rules],
        _daily_pumps=pumps,
    )
    controls = [own for own in network.controls if own.link not in pumps]
    return unchecked_copy(network, controls=controls, schedule=schedule)


def _on_schedule(pump: Pump, speeds: Mapping[tuple[str, int], float], step: int) -> Pump:
    return evolve(pump, speeds=[speeds[pump.id, time // HOUR] for time in range(0, DAY, step)])


def with_options(network: Network, options: Iterable[DeviceOption]) -> Network:
    """Return the network with these options carried out, as it then is at time zero."""
    options = list(options)
    elements = [element for option in options for element in option.elements]
    controls = [control for option in options for control in option.controls]
    sources = {e.id: e for e in elements if not isinstance(e, Pump | Valve)}
    new = {e.id: e for e in elements if isinstance(e, Pump | Valve)}
    if speeds := {key: speed for option in options for key, speed in option.speeds.items()}:
        scheduled, step = frozenset(pump for pump, _ in speeds), network.schedule.pattern_step
        network = _without_commands(network, scheduled)
        for pump in (own for own in network.pumps if own.id in scheduled):
            new[pump.id] = _on_schedule(cast(Pump, new.get(pump.id, pump)), speeds, step)
    touched = new.keys() | {control.link for control in controls}
    own = {link.id: link for link in network.links if link.id in touched}
    # A link is first put back as it was before time zero's controls, unless it has a new setting.
    reset = {name for name, link in new.items() if command_of(link) != command_of(own[name])}
    undoing = [c for c in network.schedule.initial if c.link in touched - reset]
    before = after_commands((own | new).values(), undoing)
    schedule = _with_controls(network.schedule, controls)
    acting = Schedule(
        controls=[control for control in schedule.controls if control.link in touched],
        clock_start=schedule.clock_start,
    )
    started = at_time_zero(before.values(), network.sources, acting)
    initial = [command for command in schedule.initial if command.link not in touched]
    initial += [command_of(link) for name, link in before.items() if link != started[name]]
    changed = with_links(
        network,
        started,
        reservoirs=[sources.get(source.id, source) for source in network.reservoirs],
        tanks=[sources.get(tank.id, tank) for tank in network.tanks],
        schedule=evolve(schedule, initial=initial),
    )
    return with_links_closed(changed, {link for option in options for link in option.closed})
