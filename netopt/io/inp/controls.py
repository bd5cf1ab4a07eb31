"""Reads the [STATUS] and [CONTROLS] sections of an .inp file."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from attrs import asdict

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.settings import Settings
from netopt.io.inp.times import read_hours
from netopt.model import Junction, Network, Pipe, PressureControl, Pump, Valve
from netopt.model.elements import Link, Node
from netopt.model.schedule import (
    DAY,
    HOUR,
    Command,
    LevelControl,
    TimeControl,
    command_of,
    commanded,
    setting_unit,
)


def _leading_number(name: str) -> int:
    digits = re.match(r"[-+]?[0-9]{1,30}", name)
    return int(digits[0]) if digits else 0


def in_range(name: str, first: str, last: str) -> bool:
    """Whether an id is in a range of ids in [STATUS]. As in EPANET, 5a counts as 5."""
    low, high = _leading_number(first), _leading_number(last)
    return low <= _leading_number(name) <= high if low > 0 and high > 0 else first <= name <= last


def read_command(
    document: Document, settings: Settings, link: Link, row: Row, position: int
) -> Command | None:
    """Read a row's OPEN, CLOSED or setting as a command. ACTIVE gives None: no change."""
    word = row.word(position)
    if word.startswith("ACTIVE"):
        return None
    if word.startswith(("OPEN", "CLOSED")):
        return Command(link.id, closed=word.startswith("CLOSED"))
    value = document.number(row, position, f"link {link.id}: a setting other than Open or Closed")
    if value < 0 and not isinstance(link, Valve):
        document.fault(row, f"link {link.id}: its setting must not be negative")
    if isinstance(link, Pipe):
        return Command(link.id, closed=value == 0)
    value = max(value, 0.0) if isinstance(link, Pump) else value
    unit = setting_unit(link.kind, settings.units) if isinstance(link, Valve) else 1.0
    return Command(link.id, setting=value * unit)


def _is_disabled(control: Row) -> bool:
    return control.word(len(control.words) - 1) == "DISABLED"


def _is_timed(control: Row) -> bool:
    return control.word(4).startswith(("TIME", "CLOCK"))


def time_words(control: Row) -> list[str]:
    """The time of a timed control, and its unit if it has one."""
    return control.words[5 : max(len(control.words) - _is_disabled(control), 6)][:2]


def control_rows(
    document: Document, network: Network
) -> Iterator[tuple[Row, LevelControl | TimeControl | PressureControl]]:
    """Each control of a network that was read from this document, with its row."""
    junctions = {junction.id for junction in network.junctions}
    by_pressure, scheduled = iter(network.controls), iter(network.schedule.controls)
    for row in document.rows("CONTROLS"):
        if not _is_timed(row) and row.words[5] in junctions:
            yield row, next(by_pressure)
        elif not (_is_disabled(row) or row.word(2).startswith("ACTIVE")):
            yield row, next(scheduled)


class ControlReader:
    """Reads the initial statuses and the simple controls of an .inp file.

    `links` are the links after [STATUS]. `controls` act on a time or a tank's level, and
    `pressure_controls` on a junction's pressure.
    """

    def __init__(
        self,
        document: Document,
        settings: Settings,
        nodes: Mapping[str, Node],
        links: Iterable[Link],
    ) -> None:
        self._document, self._settings, self._nodes = document, settings, nodes
        self.links = {link.id: link for link in links}
        self.controls: list[LevelControl | TimeControl] = []
        self.pressure_controls: list[PressureControl] = []
        for row in document.rows("STATUS"):
            self._read_status(row)
        for row in document.rows("CONTROLS"):
            self._read_control(row)

    def _link(self, row: Row, position: int, label: str) -> Link | None:
        link = self.links.get(row.words[position])
        if link is None:
            self._document.unknown(row, label, "link", row.words[position], self.links)
        elif isinstance(link, Pipe) and link.check_valve:
            self._document.fault(
                row, f"{label}: pipe {link.id} is a check valve, and cannot be set"
            )
            return None
        return link

    def _command(self, link: Link, row: Row, position: int) -> Command | None:
        return read_command(self._document, self._settings, link, row, position)

    def _read_status(self, row: Row) -> None:
        if not self._document.has_fields(row, f"link {row.words[0]}", "status"):
            return
        last = len(row.words) - 1
        named: list[Link | None]
        if last == 1:
            named = [self._link(row, 0, "[STATUS]")]
        else:
            named = [k for name, k in self.links.items() if in_range(name, *row.words[:2])]
        for link in (found for found in named if found):
            if not (isinstance(link, Pipe) and (link.check_valve or is_number(row.words[last]))):
                command = self._command(link, row, last)
                self.links[link.id] = commanded(link, command) if command else link

    def _read_control(self, row: Row) -> None:
        timed = _is_timed(row)
        condition = "time" if timed else "node, ABOVE or BELOW, level"
        fields = f"link, status, IF or AT, NODE or TIME, {condition}"
        if not self._document.has_fields(row, "control", fields):
            return
        if link := self._link(row, 1, "control"):
            command = self._command(link, row, 2)
            action = asdict(command or command_of(link))
            control = self._by_time(row, action) if timed else self._by_node(row, action)
            if isinstance(control, PressureControl):  # EPANET runs even a disabled one
                self.pressure_controls.append(control)
            elif control and command and not _is_disabled(row):
                self.controls.append(control)

    def _by_time(self, row: Row, action: dict[str, Any]) -> TimeControl | None:
        if (hours := read_hours(self._document, row, "control", time_words(row))) is None:
            return None
        daily, nearest = not row.word(4).startswith("TIME"), round(HOUR * hours)
        # EPANET rounds down. That is followed, unless it would miss a control meant for the start.
        at_start = daily and nearest % DAY == self._settings.schedule.clock_start
        return TimeControl(
            **action, seconds=nearest if at_start else int(HOUR * hours), daily=daily
        )

    def _by_node(self, row: Row, action: dict[str, Any]) -> LevelControl | PressureControl | None:
        node, units = self._nodes.get(row.words[5]), self._settings.units
        value, above = self._document.number(row, 7, "control: level"), row.word(6) == "ABOVE"
        if not above and row.word(6) != "BELOW":
            self._document.fault(row, f"control: '{row.words[6][:40]}' must be ABOVE or BELOW")
        if node is None:
            self._document.unknown(row, "control", "node", row.words[5], self._nodes)
            return None
        if not isinstance(node, Junction):
            return LevelControl(
                **action, tank=node.id, above=above, level=units.length.to_si(value)
            )
        after = command_of(commanded(self.links[action["link"]], Command(**action)))
        return PressureControl(
            link=after.link,
            junction=node.id,
            above=above,
            pressure=units.pressure.to_si(value),
            closed=after.closed,
            setting=None if after.closed else after.setting,
        )
