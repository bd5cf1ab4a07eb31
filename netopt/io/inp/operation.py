"""What [STATUS], pump patterns and [CONTROLS] do to the links by time zero, in EPANET's order."""

from collections.abc import Iterable, Mapping

from attrs import evolve

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.links import pump_value_positions, setting_unit
from netopt.io.inp.settings import SECONDS_PER_DAY, Settings, seconds_in
from netopt.model import Junction, Pipe, PressureControl, Pump, Tank, Valve
from netopt.model.elements import Link, Node


def _in_range(name: str, first: str, last: str) -> bool:
    if first.isdecimal() and last.isdecimal():
        return name.isdecimal() and int(first[:30]) <= int(name[:30]) <= int(last[:30])
    return first <= name <= last


class Operation:
    """`links` are the links after all that, and `controls` those that depend on the solution."""

    def __init__(
        self,
        document: Document,
        settings: Settings,
        nodes: Mapping[str, Node],
        links: Iterable[Link],
    ) -> None:
        self._document, self._settings, self._nodes = document, settings, nodes
        self.links = {link.id: link for link in links}
        self.controls: list[PressureControl] = []
        for row in document.rows("STATUS"):
            self._read_status(row)
        for row in document.rows("PUMPS"):
            self._apply_pump_pattern(row)
        for row in document.rows("CONTROLS"):
            self._read_control(row)

    def _link(self, row: Row, position: int, label: str) -> Link | None:
        link = self.links.get(row.words[position])
        if link is None:
            self._document.unknown(row, label, "link", row.words[position], self.links)
        elif isinstance(link, Pipe) and link.check_valve:
            self._document.fault(row, f"{label}: pipe {link.id} is a check valve, and sets itself")
            return None
        return link

    def _commanded(self, link: Link, row: Row, position: int) -> Link:
        """The link after the row's OPEN, CLOSED or number."""
        word = row.word(position)
        if word.startswith("ACTIVE"):
            return link
        if word.startswith(("OPEN", "CLOSED")):
            closed = word.startswith("CLOSED")
            if isinstance(link, Pump) and not closed:
                return evolve(link, closed=False, speed=1.0)
            fixed = evolve(link, setting=None) if isinstance(link, Valve) else link
            return evolve(fixed, closed=closed)
        value = self._document.number(row, position, f"link {link.id}: if not Open or Closed, it")
        if isinstance(link, Valve):
            setting = value * setting_unit(link.kind, self._settings.units)
            return evolve(link, closed=False, setting=None if link.kind == "GPV" else setting)
        sped = evolve(link, speed=value) if isinstance(link, Pump) else link
        return evolve(sped, closed=value == 0)

    def _read_status(self, row: Row) -> None:
        if not self._document.has_fields(row, f"link {row.words[0]}", "status"):
            return
        last = len(row.words) - 1
        named: list[Link | None]
        if last == 1:
            named = [self._link(row, 0, "[STATUS]")]
        else:
            named = [k for name, k in self.links.items() if _in_range(name, *row.words[:2])]
        for link in (found for found in named if found):
            if not (isinstance(link, Pipe) and (link.check_valve or is_number(row.words[last]))):
                self.links[link.id] = self._commanded(link, row, last)

    def _apply_pump_pattern(self, row: Row) -> None:
        position, pump = pump_value_positions(row).get("PATT"), self.links.get(row.words[0])
        if position and isinstance(pump, Pump):
            speed = self._settings.factor(row, position, f"pump {pump.id}")
            self.links[pump.id] = evolve(pump, speed=speed, closed=speed == 0)

    def _read_control(self, row: Row) -> None:
        timed = row.word(4).startswith(("TIME", "CLOCK"))
        condition = "time" if timed else "node, ABOVE or BELOW, level"
        fields = f"link, status, IF or AT, NODE or TIME, {condition}"
        if not self._document.has_fields(row, "control", fields):
            return
        if link := self._link(row, 1, "control"):
            changed = self._commanded(link, row, 2)
            acts = self._is_due(row) if timed else self._is_met(row, changed)
            if acts and row.word(len(row.words) - 1) != "DISABLED":
                self.links[link.id] = changed

    def _is_due(self, row: Row) -> bool:
        seconds = seconds_in(row, 5)
        if seconds is None:
            self._document.fault(row, f"control: '{row.words[5][:40]}' is not a time")
            return False
        if row.word(4).startswith("TIME"):
            return seconds == 0
        return seconds % SECONDS_PER_DAY == self._settings.clock_start

    def _is_met(self, row: Row, changed: Link) -> bool:
        """Whether a level condition holds. One on a junction is kept for the solver."""
        node, units = self._nodes.get(row.words[5]), self._settings.units
        value, above = self._document.number(row, 7, "control: level"), row.word(6) == "ABOVE"
        if not above and row.word(6) != "BELOW":
            self._document.fault(row, f"control: '{row.words[6][:40]}' must be ABOVE or BELOW")
        if node is None:
            self._document.unknown(row, "control", "node", row.words[5], self._nodes)
            return False
        if isinstance(node, Junction):
            control = PressureControl(
                link=changed.id,
                junction=node.id,
                above=above,
                pressure=units.pressure.to_si(value),
                closed=changed.closed,
                setting=None if changed.closed else setting_of(changed),
            )
            self.controls.append(control)
            return False
        if not isinstance(node, Tank):
            return True  # EPANET compares volumes, and a reservoir's are all alike
        level = units.length.to_si(value)
        return node.level >= level if above else node.level <= level


def setting_of(link: Link) -> float | None:
    if isinstance(link, Pipe):
        return None
    return link.speed if isinstance(link, Pump) else link.setting
