"""The time steps, controls and rules of a network, for extended-period simulation."""

from functools import lru_cache
from typing import Literal, TypeAlias

from attrs import evolve, field, frozen

from netopt.model.converters import as_tuple
from netopt.model.elements import Link, PressureControl, Pump, Valve, ValveKind
from netopt.model.units import Units

HOUR = 3600
DAY = 24 * HOUR
# The most time steps in one period. A year in steps of a minute has half as many.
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
    """An action on a link: close it, open it, or change its setting.

    Attributes
    ----------
    link
        The id of the link.
    closed
        True to close the link, and false to open it.
    setting
        A pump's new speed, or a valve's new setting in the unit of `Valve.setting`. Without one, an
        opened pump runs at speed 1 and an opened valve is fixed open.
    """

    link: str
    closed: bool = field(default=False, kw_only=True)
    setting: float | None = field(default=None, kw_only=True)


@frozen
class NoChange(Command):
    """A rule's action STATUS IS ACTIVE. It changes nothing, but overrules lower priorities."""


@frozen
class LevelControl(Command):
    """A control that switches a link while a tank's level is above or below a value.

    `link`, `closed` and `setting` are as in `Command`.

    Attributes
    ----------
    tank
        The id of the tank to watch.
    above
        True to act while the level is above `level`, and false while it is below.
    level
        The depth of water (m) at which it acts.
    """

    tank: str = field(kw_only=True)
    above: bool = field(kw_only=True)
    level: float = field(kw_only=True)


@frozen
class TimeControl(Command):
    """A control that switches a link at a given time.

    `link`, `closed` and `setting` are as in `Command`.

    Attributes
    ----------
    seconds
        The time (s) after time zero or, if `daily`, after midnight.
    daily
        Whether it acts every day, by the clock.
    """

    seconds: int = field(kw_only=True)
    daily: bool = field(default=False, kw_only=True)


@frozen
class Premise:
    """One condition of a rule, such as that a tank's level is below 2 m.

    Attributes
    ----------
    at
        The id of the node or link. None for the time, the clock and the total demand.
    quantity
        `"time"` or `"clock"`; a node's `"demand"`, `"head"`, `"level"`, `"pressure"`, `"fill_time"`
        or `"drain_time"`; or a link's `"flow"`, `"setting"` or `"status"`.
    relation
        `"="`, `"<>"`, `"<"`, `"<="`, `">"` or `">="`.
    value
        A number in SI units, with times in seconds. A status is `"closed"`, `"open"` or `"active"`.
    alternative
        True to join it to the premise before it by OR, and false by AND.
    """

    at: str | None
    quantity: Quantity
    relation: Relation
    value: float | str
    alternative: bool = field(default=False, kw_only=True)


@frozen
class Rule:
    """One of EPANET's rule-based controls: IF premises THEN commands ELSE other commands.

    Attributes
    ----------
    premises
        The conditions.
    then
        The commands to give when the conditions are met.
    otherwise
        The commands to give when they are not.
    priority
        If two rules command one link, the higher priority wins.
    """

    premises: tuple[Premise, ...] = field(converter=as_tuple)
    then: tuple[Command, ...] = field(converter=as_tuple)
    otherwise: tuple[Command, ...] = field(default=(), converter=as_tuple)
    priority: float = field(default=0.0, kw_only=True)


@frozen(kw_only=True)
class Schedule:
    """A network's time steps, controls and rules: EPANET's `[TIMES]`, `[CONTROLS]` and `[RULES]`.

    All times are whole seconds.

    Attributes
    ----------
    controls
        The controls by tank level and by time. Those by pressure are `Network.controls`.
    rules
        The rule-based controls.
    initial
        Commands that undo what patterns and controls have done to the links by time zero. A loading
        that starts at another hour, or with other tank levels, needs them.
    step
        The hydraulic time step.
    pattern_step
        How long each value of a pattern lasts.
    pattern_start
        How far into the patterns time zero lies. The series themselves begin at time zero.
    report_step
        The reporting time step. The network is solved at each of these times too.
    rule_step
        The time between checks of the rules. None for EPANET's default.
    clock_start
        The time of day at time zero, after midnight.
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
    # The pumps that have a schedule, whose starts are counted round the clock.
    _daily_pumps: frozenset[str] = field(
        default=frozenset(), eq=False, repr=False, alias="_daily_pumps"
    )


def has_hourly_steps(schedule: Schedule) -> bool:
    """Whether a pattern step begins at every whole hour from time zero."""
    return not (HOUR % schedule.pattern_step or schedule.pattern_start % schedule.pattern_step)


def longest_step(schedule: Schedule) -> int:
    """Return the longest time (s) that can pass between two solves."""
    return min(schedule.step, schedule.pattern_step, schedule.report_step)


def step_count(schedule: Schedule, hours: float) -> int:
    """Count the regular solves of a period, time zero included. Tanks and controls add others."""
    return -(-round(hours * HOUR) // longest_step(schedule)) + 1


def pattern_step_at(schedule: Schedule, hour: float) -> int:
    """Count the pattern steps that have begun between time zero and this hour."""
    start = schedule.pattern_start
    return (start + round(hour * HOUR)) // schedule.pattern_step - start // schedule.pattern_step


def all_commands(schedule: Schedule) -> list[Command]:
    """Every command that a control or a rule may give."""
    actions = (action for rule in schedule.rules for action in (*rule.then, *rule.otherwise))
    return [*schedule.controls, *(a for a in actions if not isinstance(a, NoChange))]


def commanded(link: Link, command: Command | PressureControl) -> Link:
    """Return the link as it is after the command."""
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
    """Return the size, in SI, of the unit in which a file gives a valve's setting."""
    if kind in ("PRV", "PSV", "PBV"):
        return units.pressure.size
    return units.flow.size if kind == "FCV" else 1.0


def premise_unit(quantity: Quantity, link: Link | None, units: Units) -> float:
    """Return the size, in SI, of the unit in which a file gives a premise's value."""
    if quantity == "setting":
        return setting_unit(link.kind, units) if isinstance(link, Valve) else 1.0
    lengths = dict.fromkeys(("head", "level"), units.length.size)
    flows = dict.fromkeys(("demand", "flow"), units.flow.size)
    return (lengths | flows | {"pressure": units.pressure.size}).get(quantity, HOUR)


@lru_cache(maxsize=4096)
def time_text(seconds: int) -> str:
    """Format a time as H:MM, or as H:MM:SS if it has seconds."""
    text = f"{seconds // HOUR}:{seconds // 60 % 60:02}"
    return f"{text}:{seconds % 60:02}" if seconds % 60 else text
