"""Applies the pump speeds and controls that act at time zero to the links, in EPANET's order."""

from collections.abc import Iterable, Mapping

from netopt.model.elements import Link, Node, Pump, Tank
from netopt.model.schedule import DAY, Command, LevelControl, Schedule, TimeControl, commanded


def _acts(control: LevelControl | TimeControl, nodes: Mapping[str, Node], clock: int) -> bool:
    """Whether a control acts at time zero."""
    if isinstance(control, TimeControl):
        return control.seconds % DAY == clock if control.daily else control.seconds == 0
    tank = nodes[control.tank]
    if not isinstance(tank, Tank) or tank.diameter == 0:
        return True  # EPANET compares volumes, and a reservoir's is the same at every level
    return tank.level >= control.level if control.above else tank.level <= control.level


def after_commands(links: Iterable[Link], commands: Iterable[Command]) -> dict[str, Link]:
    """Return the links, by id, after the commands are applied in order."""
    by_id = {link.id: link for link in links}
    for command in commands:
        by_id[command.link] = commanded(by_id[command.link], command)
    return by_id


def at_time_zero(
    links: Iterable[Link], nodes: Iterable[Node], schedule: Schedule
) -> dict[str, Link]:
    """Return the links, by id, after the first pump speeds and the controls of time zero."""
    links, by_id = list(links), {node.id: node for node in nodes}
    speed_commands = [
        Command(k.id, setting=k.speeds[0]) for k in links if isinstance(k, Pump) and k.speeds
    ]
    due = [c for c in schedule.controls if _acts(c, by_id, schedule.clock_start)]
    return after_commands(links, [*speed_commands, *due])
