"""Writes a design's pumps, tanks, valves and reservoirs into the user's .inp file."""

from collections.abc import Iterable, Sequence
from itertools import count

from netopt.io.inp.controls import in_range
from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.patch import Patch
from netopt.io.inp.rules import QUANTITY_WORDS
from netopt.io.inp.schedule_writer import Fields, pattern_rows
from netopt.io.inp.tank_rounding import closing_size
from netopt.model import HeadCurve, Network, Pump, Reservoir, Valve
from netopt.model.converters import Point
from netopt.model.network import with_links
from netopt.model.schedule import setting_unit
from netopt.model.time_zero import after_commands

_RESERVOIR_HEAD, _VALVE_SETTING = 1, 5


def before_controls(network: Network) -> Network:
    """The network with its links as the file states them, before the controls of time zero act."""
    return with_links(network, after_commands(network.links, network.schedule.initial))


class DeviceEdits:
    """Edits the rows of changed devices, and collects the `added` rows of each section.

    A new curve or pattern gets a new name, since other devices may share the old one.
    """

    def __init__(
        self, patch: Patch, document: Document, original: Network, designed: Network
    ) -> None:
        self._patch, self._document, self._units = patch, document, designed.units
        self._original, self._designed = before_controls(original), before_controls(designed)
        self.added: dict[str, list[Fields]] = {
            section: [] for section in ("CURVES", "PATTERNS", "STATUS", "ENERGY")
        }
        self._statuses = list(document.rows("STATUS"))
        taken = {row.word(0) for row in document.rows("CURVES", "PATTERNS")}
        self._names = (n for k in count(1) if (n := f"design{k}").upper() not in taken)

    def _curve(self, points: Iterable[Point], y_unit: float) -> str:
        """Add a curve against the flow, and give its name."""
        name = next(self._names)
        self.added["CURVES"] += [(name, self._units.flow.from_si(q), y / y_unit) for q, y in points]
        return name

    def _pattern(self, factors: tuple[float, ...]) -> str:
        name = next(self._names)
        self.added["PATTERNS"] += pattern_rows(name, factors, self._designed.schedule)
        return name

    def edit_sources(self) -> None:
        rows = {row.words[0]: row for row in self._document.rows("RESERVOIRS", "TANKS")}
        for old, new in zip(self._original.reservoirs, self._designed.reservoirs, strict=True):
            if old != new:
                self._edit_reservoir(old, new, rows[new.id])
        for was, tank in zip(self._original.tanks, self._designed.tanks, strict=True):
            if was.diameter != tank.diameter:
                row, diameter = rows[tank.id], self._units.length.from_si(tank.diameter or 0)
                for position, value in closing_size(row, diameter, self._units).items():
                    self._patch.set_word(row, position, value)

    def _edit_reservoir(self, old: Reservoir, new: Reservoir, row: Row) -> None:
        # A pattern may multiply the head that is written, and some of its factors may be 0.
        pairs = zip((old.head, *old.heads), (new.head, *new.heads), strict=False)
        ratio = next((after / before for before, after in pairs if before), None)
        written = float(row.words[_RESERVOIR_HEAD])
        head = self._units.length.from_si(new.head) if ratio is None else written * ratio
        self._patch.set_word(row, _RESERVOIR_HEAD, head)
        # A rule's level is measured from the head in the row, so it would move with that head.
        for premise in self._document.rows("RULES"):
            quantity = QUANTITY_WORDS.get(premise.word(3))
            is_relative = quantity in ("level", "pressure")
            if is_relative and premise.words[2] == new.id and is_number(premise.word(5)):
                unit = self._units.length if quantity == "level" else self._units.pressure
                level = self._units.length.from_si(unit.to_si(float(premise.words[5])))
                self._patch.set_word(premise, 3, "HEAD")
                self._patch.set_word(premise, 5, written + level)

    def edit_links(self) -> None:
        rows = {row.words[0]: row for row in self._document.rows("PUMPS", "VALVES")}
        for old, new in zip(self._original.pumps, self._designed.pumps, strict=True):
            self._edit_pump(old, new, rows[new.id])
            if new.efficiency is not None:
                self._edit_efficiency(new.id, new.efficiency)
        for was, valve in zip(self._original.valves, self._designed.valves, strict=True):
            self._edit_valve(was, valve, rows[valve.id])

    def _set_status(self, link: str, status: str | float, is_in_own_row: bool = False) -> None:
        """Give a link this status or setting, whatever [STATUS] says of it now."""
        rows = [
            row
            for row in self._statuses
            if (in_range(link, *row.words[:2]) if len(row.words) > 2 else row.words[0] == link)
        ]
        if rows and len(rows[-1].words) == 2:
            self._patch.set_word(rows[-1], 1, status)
        elif rows or not is_in_own_row:
            self.added["STATUS"].append((link, status))

    def _edit_valve(self, old: Valve, new: Valve, row: Row) -> None:
        if (new.closed, new.setting) == (old.closed, old.setting):
            return
        if new.closed or new.setting is None:
            self._set_status(new.id, "Closed" if new.closed else "Open")
        else:
            setting = new.setting / setting_unit(new.kind, self._units)
            self._patch.set_word(row, _VALVE_SETTING, setting)
            self._set_status(new.id, setting, is_in_own_row=True)

    def _edit_pump(self, old: Pump, new: Pump, row: Row) -> None:
        dropped: list[str] = []
        added: list[str] = []
        if new.curve != old.curve and isinstance(new.curve, HeadCurve):
            dropped += "HEAD", "POWER"
            added += "HEAD", self._curve(new.curve.points, self._units.length.size)
        if new.speeds != old.speeds:
            dropped.append("PATT")
            added += ("PATTERN", self._pattern(new.speeds)) if new.speeds else ()
        if dropped:
            # EPANET 1 gives a curve as bare numbers.
            words = [] if all(map(is_number, row.words[3:])) else row.words[3:]
            pairs = zip(words[::2], words[1::2], strict=False)
            kept = [
                x for pair in pairs if not pair[0].upper().startswith((*dropped,)) for x in pair
            ]
            self._patch.set_words_from(row, 3, [*added, *kept])
        if new.closed:
            if not old.closed:
                self._set_status(new.id, "Closed")
        elif (old.closed or new.speed != old.speed) and not new.speeds:
            self._set_status(new.id, new.speed)

    def _edit_efficiency(self, pump: str, efficiency: float | Sequence[Point]) -> None:
        # EPANET takes one pump's own efficiency only as a curve.
        points = (
            efficiency
            if isinstance(efficiency, Sequence)
            else [(self._units.flow.size, efficiency)]
        )
        curve = self._curve(points, 0.01)
        rows = [
            row
            for row in self._document.rows("ENERGY")
            if row.words[1:2] == [pump]
            and row.word(0).startswith("PUMP")
            and row.word(2).startswith("EFFI")
        ]
        if rows:
            self._patch.set_word(rows[-1], 3, curve)
        else:
            self.added["ENERGY"].append(("Pump", pump, "Efficiency", curve))
