"""How a network is operated through time: its clock, its controls and its rules."""

from typing import Literal, TypeAlias

from attrs import evolve, field, frozen

from netopt.model.converters import as_tuple
from netopt.model.elements import Link, PressureControl, Pump, Valve, ValveKind
from netopt.model.units import Units

HOUR = 3600
DAY = 24 * HOUR
# Of one period: a year in steps of a minute has half as many.
MOST_STEPS = 1_000_000

Quantity: TypeAlias = Literal[
    "time", "clock", "demand", "head", "level", "pressure", "fill_time", "drain_time",
    "flow", "setting", "status",
]  # fmt: skip
Relation: TypeAlias = Literal["=", "<>", "<", "<=", ">", ">="]
LINK_QUANTITIES = ("flow", "setting", "status")
STATUS_WORDS = ("closed", "open", "active")


@frozen
class Command:
    """Closes a link, opens it, or gives it a `setting`: a pump's speed, or a valve's setting.

    Opened without one, a pump runs at speed 1 and a valve is fixed open.
    """

    link: str
    closed: bool = field(default=False, kw_only=True)
    setting: float | None = field(default=None, kw_only=True)


@frozen
class NoChange(Command):
    """A rule's action STATUS IS ACTIVE. It changes nothing, but overrules lower priorities."""


@frozen
class LevelControl(Command):
    """A command that is given while a tank's level is above, or else below, `level`."""

    tank: str = field(kw_only=True)
    above: bool = field(kw_only=True)
    level: float = field(kw_only=True)


@frozen
class TimeControl(Command):
    """A command that is given `seconds` after time zero or, if `daily`, after each midnight."""

    seconds: int = field(kw_only=True)
    daily: bool = field(default=False, kw_only=True)


@frozen
class Premise:
    """A test of a quantity `at` a node or link. Time, clock and the total demand have no place.

    Times are in seconds. A status is "closed", "open" or "active". An `alternative` premise is
    joined to the one before it by OR, and the others by AND.
    """

    at: str | None
    quantity: Quantity
    relation: Relation
    value: float | str
    alternative: bool = field(default=False, kw_only=True)


@frozen
class Rule:
    """One of EPANET's rules. Where two command a link, the higher `priority` wins."""

    premises: tuple[Premise, ...] = field(converter=as_tuple)
    then: tuple[Command, ...] = field(converter=as_tuple)
    otherwise: tuple[Command, ...] = field(default=(), converter=as_tuple)
    priority: float = field(default=0.0, kw_only=True)


@frozen(kw_only=True)
class Schedule:
    """EPANET's [TIMES], [CONTROLS] and [RULES], in whole seconds.

    `initial` puts back the links that patterns and controls have changed by time zero, for a
    loading that starts from another hour or other levels. `pattern_start` only says how far into
    the patterns time zero lies: the series themselves begin at time zero.
    """

    controls: tuple[LevelControl | TimeControl, ...] = field(default=(), converter=as_tuple)
    rules: tuple[Rule, ...] = field(default=(), converter=as_tuple)
    initial: tuple[Command, ...] = field(default=(), converter=as_tuple)
    step: int = HOUR
    pattern_step: int = HOUR
    pattern_start: int = 0
    report_step: int = HOUR
    rule_step: int | None = None
    clock_start: int = 0


def longest_step(schedule: Schedule) -> int:
    return min(schedule.step, schedule.pattern_step, schedule.report_step)


def step_count(schedule: Schedule, hours: float) -> int:
    """The regular solves of a period, with that at time zero. Tanks and controls add others."""
    return -(-round(hours * HOUR) // longest_step(schedule)) + 1


def pattern_step_at(schedule: Schedule, hour: float) -> int:
    """How many pattern steps have begun since time zero."""
    start = schedule.pattern_start
    return (start + round(hour * HOUR)) // schedule.pattern_step - start // schedule.pattern_step


def all_commands(schedule: Schedule) -> list[Command]:
    """Every command that a control or a rule may give."""
    actions = (action for rule in schedule.rules for action in (*rule.then, *rule.otherwise))
    return [*schedule.controls, *(a for a in actions if not isinstance(a, NoChange))]


def commanded(link: Link, command: Command | PressureControl) -> Link:
    """The link after the command."""
    setting = command.setting
    if isinstance(link, Valve):
        fixed = command.closed or link.kind == "GPV"
        return evolve(link, closed=command.closed, setting=None if fixed else setting)
    if isinstance(link, Pump) and (setting is not None or not command.closed):
        link = evolve(link, speed=1.0 if setting is None else setting)
    return evolve(link, closed=command.closed or setting == 0)


def command_of(link: Link) -> Command:
    """The command that would leave a link as it is."""
    if isinstance(link, Pump):
        return Command(link.id, closed=link.closed, setting=link.speed)
    setting = link.setting if isinstance(link, Valve) else None
    return Command(link.id, closed=link.closed, setting=setting)


def setting_unit(kind: ValveKind, units: Units) -> float:
    if kind in ("PRV", "PSV", "PBV"):
        return units.pressure.size
    return units.flow.size if kind == "FCV" else 1.0


def premise_unit(quantity: Quantity, link: Link | None, units: Units) -> float:
    """The size of the unit in which a file gives it."""
    if quantity == "setting":
        return setting_unit(link.kind, units) if isinstance(link, Valve) else 1.0
    lengths = dict.fromkeys(("head", "level"), units.length.size)
    flows = dict.fromkeys(("demand", "flow"), units.flow.size)
    return (lengths | flows | {"pressure": units.pressure.size}).get(quantity, HOUR)


def time_text(seconds: int) -> str:
    text = f"{seconds // HOUR}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
