"""Writes the patterns, controls, rules and times of a new .inp file."""

from collections.abc import Iterator

from netopt.io.inp.rules import QUANTITY_WORDS
from netopt.model import (
    Command,
    LevelControl,
    Network,
    Premise,
    PressureControl,
    Pump,
    Reservoir,
    Schedule,
    Tank,
    TimeControl,
)
from netopt.model.elements import demand_parts, head_series
from netopt.model.loading_start import rotated, varies
from netopt.model.schedule import (
    DAY,
    HOUR,
    LINK_QUANTITIES,
    NoChange,
    command_of,
    premise_unit,
    time_text,
)
from netopt.model.schedule_faults import operation_faults, tank_size_fault
from netopt.model.time_zero import after_commands, at_time_zero

Fields = tuple[str | float, ...]

_FACTORS_PER_ROW = 6
_QUANTITY_WORDS = {quantity: word for word, quantity in reversed(QUANTITY_WORDS.items())}


def has_consistent_size(tank: Tank) -> bool:
    """Whether a tank has a size, and that size agrees with its `can_fill` and `can_drain`."""
    if tank_size_fault(tank) or tank.max_level is None or min(tank.level, tank.min_level) < 0:
        return False
    ways = (tank.level < tank.max_level or tank.overflows, tank.level > tank.min_level)
    return (tank.can_fill, tank.can_drain) == ((True, True) if tank.diameter == 0 else ways)


def pattern_rows(name: str, factors: tuple[float, ...], schedule: Schedule) -> Iterator[Fields]:
    """The rows of [PATTERNS] for factors that start at time zero."""
    whole = rotated(factors, -(schedule.pattern_start // schedule.pattern_step))
    for first in range(0, len(whole), _FACTORS_PER_ROW):
        yield (name, *whole[first : first + _FACTORS_PER_ROW])


class ScheduleWriter:
    """Builds the rows of a new .inp file that depend on time.

    A schedule that no longer fits its network is left out.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._units = network.units
        self._links = {link.id: link for link in network.links}
        self._schedule = Schedule() if any(operation_faults(network)) else network.schedule
        self._patterns: dict[tuple[float, ...], str] = {}
        self._names: dict[int, tuple[tuple[float, ...], str]] = {}

    def _pattern(self, factors: tuple[float, ...]) -> Fields:
        """Register a pattern, and give its name as a field, or no field if it is empty.

        No pattern is named "1", which would be the default for every demand without one.
        """
        if not factors:
            return ()
        if id(factors) not in self._names:
            name = self._patterns.setdefault(factors, f"pattern{len(self._patterns) + 1}")
            self._names[id(factors)] = factors, name
        return (self._names[id(factors)][1],)

    def patterns(self) -> Iterator[Fields]:
        for factors, name in self._patterns.items():
            yield from pattern_rows(name, factors, self._schedule)

    def demands(self) -> Iterator[Fields]:
        for junction in self._network.junctions:
            for part in demand_parts(junction) if junction.demands else ():
                yield (junction.id, part.base / self._units.flow.size, *self._pattern(part.pattern))

    def reservoir(self, reservoir: Reservoir) -> Fields:
        length, base = self._units.length.size, reservoir.head or 1.0
        if not reservoir.heads:
            return reservoir.id, reservoir.head / length
        return (
            reservoir.id,
            base / length,
            *self._pattern(tuple(h / base for h in head_series(reservoir))),
        )

    def speed_pattern(self, pump: Pump) -> Fields:
        return ("PATTERN", *self._pattern(pump.speeds)) if pump.speeds else ()

    def action_word(self, command: Command | PressureControl) -> str | float:
        """A command as the file writes it: Open, Closed, Active or a setting."""
        link = self._links[command.link]
        if isinstance(command, NoChange):
            return "Active"
        if command.closed or command.setting is None:
            return "Closed" if command.closed else "Open"
        return command.setting / premise_unit("setting", link, self._units)

    def statuses(self) -> Iterator[Fields]:
        return ((command.link, self.action_word(command)) for command in self._schedule.initial)

    def controls(self) -> Iterator[Fields]:
        """The rows of [CONTROLS] for times and tank levels.

        Controls at time zero are added where needed, so that each link starts as the network has
        it.
        """
        network, schedule = self._network, self._schedule
        before = after_commands(network.links, schedule.initial).values()
        started = at_time_zero(before, network.nodes, schedule)
        overruled = (command_of(link) for link in network.links if link != started[link.id])
        at_start = [
            TimeControl(c.link, closed=c.closed, setting=c.setting, seconds=0) for c in overruled
        ]
        return map(self.control, (*schedule.controls, *at_start))

    def control(self, control: LevelControl | TimeControl | PressureControl) -> Fields:
        """A control's row of [CONTROLS]."""
        when: Fields
        if isinstance(control, TimeControl):
            seconds = control.seconds % DAY if control.daily else control.seconds
            when = ("AT", "CLOCKTIME" if control.daily else "TIME", _time(seconds))
        else:
            if isinstance(control, LevelControl):
                node, value = control.tank, self._units.length.from_si(control.level)
            else:
                node, value = control.junction, self._units.pressure.from_si(control.pressure)
            when = ("IF", "NODE", node, "ABOVE" if control.above else "BELOW", value)
        return ("LINK", control.link, self.action_word(control), *when)

    def _premise(self, premise: Premise) -> Fields:
        of_link, value = premise.quantity in LINK_QUANTITIES, premise.value
        place = ("SYSTEM",) if premise.at is None else ("LINK" if of_link else "NODE", premise.at)
        if isinstance(value, str):
            value = value.upper()
        elif premise.quantity in ("time", "clock"):
            value = _time(value)
        else:
            value /= premise_unit(premise.quantity, self._links.get(premise.at or ""), self._units)
        return (*place, _QUANTITY_WORDS[premise.quantity], premise.relation, value)

    def rules(self) -> Iterator[Fields]:
        for number, rule in enumerate(self._schedule.rules, start=1):
            yield "RULE", number
            for position, premise in enumerate(rule.premises):
                yield (
                    "IF" if not position else "OR" if premise.alternative else "AND",
                    *self._premise(premise),
                )
            # EPANET wants an action after THEN.
            idle = NoChange(rule.otherwise[0].link if rule.otherwise else next(iter(self._links)))
            for clause, commands in (("THEN", rule.then or [idle]), ("ELSE", rule.otherwise)):
                for position, command in enumerate(commands):
                    action_word = self.action_word(command)
                    kind = "STATUS" if isinstance(action_word, str) else "SETTING"
                    yield (
                        "AND" if position else clause,
                        "LINK",
                        command.link,
                        kind,
                        "IS",
                        action_word,
                    )
            yield "PRIORITY", rule.priority

    def times(self) -> Iterator[Fields]:
        schedule = self._schedule
        if not varies(self._network):
            return
        yield "Hydraulic", "Timestep", time_text(schedule.step)
        yield "Pattern", "Timestep", time_text(schedule.pattern_step)
        yield "Pattern", "Start", time_text(schedule.pattern_start)
        yield "Report", "Timestep", time_text(schedule.report_step)
        yield "Start", "ClockTime", time_text(schedule.clock_start)
        if schedule.rule_step:
            yield "Rule", "Timestep", time_text(schedule.rule_step)


def _time(seconds: float) -> str | float:
    """Format the time of a control or rule, so that EPANET's rounding down gives it back."""
    return time_text(int(seconds)) if seconds % (HOUR // 4) == 0 else (seconds + 0.25) / HOUR
