"""Finds input faults that prevent an extended-period simulation, but not a solve at time zero."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from numbers import Integral
from typing import get_args

from netopt.errors import Fault
from netopt.model.elements import Link, Pipe, Tank, level_range
from netopt.model.network import Network
from netopt.model.schedule import (
    LINK_QUANTITIES,
    STATUS_WORDS,
    Command,
    LevelControl,
    Premise,
    Quantity,
    Relation,
    Schedule,
    TimeControl,
)
from netopt.model.validation import FINITE, NOT_NEGATIVE, meets, number_faults, unknown_id_faults

_SUBJECT = ("schedule",)
CURVE_WITHOUT_DIAMETER = (
    "with a diameter of 0 it is an endless source, as in EPANET, and its volume curve is ignored; "
    "give it any diameter above 0 to use the curve"
)


def schedule_faults(network: Network) -> Iterator[Fault]:
    yield from network.file.time_faults if network.file else ()
    yield from _series_faults(network)
    for tank in network.tanks:
        if cause := tank_size_fault(tank):
            yield Fault(f"tank {tank.id}: {cause}", subject=("tanks", tank.id))
    yield from operation_faults(network)


def operation_faults(network: Network) -> Iterator[Fault]:
    """Yield the faults in the schedule's time steps, controls and rules."""
    schedule = network.schedule
    yield from _clock_faults(schedule)
    links = {link.id: link for link in network.links}
    actions = (action for rule in schedule.rules for action in (*rule.then, *rule.otherwise))
    for command in (*schedule.initial, *schedule.controls, *actions):
        yield from _command_faults(command, links)
    sources = {node.id for node in network.sources}
    watched = (c.tank for c in schedule.controls if isinstance(c, LevelControl))
    yield from unknown_id_faults(watched, sources, "tank", "control", _SUBJECT)
    nodes = {node.id for node in network.nodes}
    for rule in schedule.rules:
        if not rule.premises:
            yield Fault("rule: it needs a premise", subject=_SUBJECT)
        for premise in rule.premises:
            yield from _premise_faults(premise, nodes, set(links))


def tank_size_fault(tank: Tank) -> str | None:
    """Return what is wrong with a tank's levels and size for a period, or None."""
    if tank.diameter == 0:
        return CURVE_WITHOUT_DIAMETER if tank.volume_curve else None
    if (levels := level_range(tank)) is None:
        return (
            "for an extended-period simulation it needs a max_level, "
            "and a diameter or a volume_curve"
        )
    numbers = (*levels, tank.diameter or 0, *(x for point in tank.volume_curve for x in point))
    if not all(meets(number, FINITE) for number in numbers) or (tank.diameter or 0) < 0:
        return "its levels, diameter and volumes must be finite, and its diameter positive"
    if not levels[0] <= tank.level <= levels[1]:
        return "its level must lie between its minimum and maximum"
    rising = all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(tank.volume_curve))
    if len(tank.volume_curve) == 1 or not rising:
        return "its volume curve needs two points or more, with rising levels and volumes"
    return None


def _clock_faults(schedule: Schedule) -> Iterator[Fault]:
    least = {"step": 1, "pattern_step": 1, "report_step": 1, "pattern_start": 0, "clock_start": 0}
    least |= {} if schedule.rule_step is None else {"rule_step": 1}
    for name, lowest in least.items():
        if not isinstance(value := getattr(schedule, name), Integral) or int(value) < lowest:
            cause = f"schedule: {name} must be a whole number of seconds, {lowest} or more"
            yield Fault(cause, subject=_SUBJECT)


def _series_faults(network: Network) -> Iterator[Fault]:
    patterns = {id(d.pattern): (j, d.pattern) for j in network.junctions for d in j.demands}
    series = [
        *((f"junction {j.id}", "pattern", pattern, FINITE) for j, pattern in patterns.values()),
        *((f"reservoir {r.id}", "heads", r.heads, FINITE) for r in network.reservoirs),
        *((f"pump {p.id}", "speeds", p.speeds, NOT_NEGATIVE) for p in network.pumps),
    ]
    for label, name, values, rule in series:
        if not all(meets(value, rule) for value in values):
            yield Fault(f"{label}: each value of its {name} must be {rule[0]}", subject=_SUBJECT)


def _command_faults(command: Command, links: Mapping[str, Link]) -> Iterator[Fault]:
    yield from unknown_id_faults([command.link], links, "link", "command", _SUBJECT)
    if isinstance(link := links.get(command.link), Pipe) and link.check_valve:
        cause = f"pipe {link.id} is a check valve, so no control or rule can open or close it"
        yield Fault(f"command: {cause}", subject=_SUBJECT)
    rules = {} if command.setting is None else {"setting": FINITE}
    rules |= {"level": FINITE} if isinstance(command, LevelControl) else {}
    rules |= {"seconds": NOT_NEGATIVE} if isinstance(command, TimeControl) else {}
    yield from number_faults(command, f"command for {command.link}", _SUBJECT, **rules)


def _premise_faults(premise: Premise, nodes: set[str], links: set[str]) -> Iterator[Fault]:
    def unknown(word: object, known: tuple[str, ...] | set[str], kind: str) -> Iterator[Fault]:
        return unknown_id_faults([str(word)], known, kind, "premise", _SUBJECT)

    yield from unknown(premise.quantity, get_args(Quantity), "quantity")
    yield from unknown(premise.relation, get_args(Relation), "relation")
    if premise.quantity in LINK_QUANTITIES:
        yield from unknown(premise.at, links, "link")
    elif premise.at is not None or premise.quantity not in ("time", "clock", "demand"):
        yield from unknown(premise.at, nodes, "node")
    if premise.quantity == "status":
        yield from unknown(premise.value, STATUS_WORDS, "status")
    else:
        yield from number_faults(premise, "premise", _SUBJECT, value=FINITE)
