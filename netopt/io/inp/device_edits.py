"""Writes a design's pumps, tanks, valves, sources and control levels into the user's .inp file."""

import math
from collections.abc import Iterator
from itertools import count

import attrs

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.patch import Patch
from netopt.io.inp.schedule_writer import Fields
from netopt.model import HeadCurve, LevelControl, Network, Pump, Valve
from netopt.model.schedule import setting_unit
from netopt.model.time_zero import after_commands

_TANK_DIAMETER, _VALVE_SETTING, _CONTROL_LEVEL = 5, 5, 7


def _before_controls(network: Network) -> dict[str, Pump | Valve]:
    """The pumps and valves as the file states them, before the controls of time zero act."""
    links = after_commands(network.links, network.schedule.initial).items()
    return {name: link for name, link in links if isinstance(link, Pump | Valve)}


class DeviceEdits:
    """Edits the rows of changed devices, and collects the `added` rows of each section."""

    def __init__(
        self, patch: Patch, document: Document, original: Network, designed: Network
    ) -> None:
        self._patch, self._document, self._units = patch, document, designed.units
        self._original, self._designed = original, designed
        self.added: dict[str, list[Fields]] = {"CURVES": [], "STATUS": [], "ENERGY": []}
        taken = {row.words[0].upper() for row in document.rows("CURVES")}
        self._curve_names = (n for k in count(1) if (n := f"design{k}").upper() not in taken)

    def _curve(self, points: list[tuple[float, float]]) -> str:
        name = next(self._curve_names)
        self.added["CURVES"] += [(name, x, y) for x, y in points]
        return name

    def edit_sources(self) -> None:
        rows = {row.words[0]: row for row in self._document.rows("RESERVOIRS", "TANKS")}
        length = self._units.length
        for old, new in zip(self._original.reservoirs, self._designed.reservoirs, strict=True):
            if old.head != new.head:  # a pattern may multiply the head that is written
                written = float(rows[new.id].words[1])
                head = written * new.head / old.head if old.head else length.from_si(new.head)
                self._patch.set_word(rows[new.id], 1, head)
        for was, tank in zip(self._original.tanks, self._designed.tanks, strict=True):
            if was.diameter != tank.diameter:
                self._patch.set_word(
                    rows[tank.id], _TANK_DIAMETER, length.from_si(tank.diameter or 0)
                )

    def edit_links(self) -> None:
        rows = {row.words[0]: row for row in self._document.rows("PUMPS", "VALVES")}
        before = _before_controls(self._original)
        for name, new in _before_controls(self._designed).items():
            old, row = before[name], rows[name]
            if isinstance(new, Pump) and isinstance(old, Pump):
                self._edit_pump(old, new, row)
            elif (
                isinstance(new, Valve) and new != old and new.setting is not None and not new.closed
            ):
                setting = new.setting / setting_unit(new.kind, self._units)
                self._patch.set_word(row, _VALVE_SETTING, setting)
                if any(
                    name in status.words[:1] or len(status.words) > 2
                    for status in self._document.rows("STATUS")
                ):
                    self.added["STATUS"].append((name, setting))
            if new.closed and not old.closed:
                self.added["STATUS"].append((name, "Closed"))

    def _edit_pump(self, old: Pump, new: Pump, row: Row) -> None:
        flow, head = self._units.flow.from_si, self._units.length.from_si
        has_new_curve = new.curve != old.curve and isinstance(new.curve, HeadCurve)
        if has_new_curve or (old.speeds and not new.speeds):
            words = [] if all(map(is_number, row.words[3:])) and has_new_curve else row.words[3:]
            dropped = ("HEAD", "POWER") * has_new_curve + ("PATT",) * (not new.speeds)
            pairs = zip(words[::2], words[1::2], strict=False)
            kept = [x for pair in pairs if not pair[0].upper().startswith(dropped) for x in pair]
            if has_new_curve and isinstance(new.curve, HeadCurve):
                kept[:0] = "HEAD", self._curve([(flow(q), head(h)) for q, h in new.curve.points])
            self._patch.set_words_from(row, 3, kept)
        if new.efficiency is not None:
            curve = self._curve([(1.0, 100 * new.efficiency)])
            self.added["ENERGY"].append(("Pump", new.id, "Efficiency", curve))

    def edit_levels(self) -> None:
        old, new = (
            {
                (c.link, c.tank, c.above): c.level
                for c in own.schedule.controls
                if isinstance(c, LevelControl)
            }
            for own in (self._original, self._designed)
        )
        own = set(self._original.schedule.controls)
        moved = {c.link for c in self._designed.schedule.controls if c not in own}
        for row in self._document.rows("CONTROLS"):
            if len(row.words) > _CONTROL_LEVEL and row.words[1] in moved:
                key = row.words[1], row.words[5], row.word(6) == "ABOVE"
                if key in new and key in old:
                    self._patch.set_word(row, _CONTROL_LEVEL, self._units.length.from_si(new[key]))


def _numbers_and_words(value: object) -> Iterator[object]:
    if attrs.has(kind := type(value)):
        names = (field.name for field in attrs.fields(kind) if field.name != "efficiency")
        value = [getattr(value, name) for name in names]
    if isinstance(value, list | tuple):
        for part in value:
            yield from _numbers_and_words(part)
    else:
        yield value


def has_same_devices(written: Network, designed: Network) -> bool:
    """Whether a network that was read back has the design's devices and controls."""
    first, second = (
        list(_numbers_and_words([n.sources, n.pumps, n.valves, n.schedule.controls]))
        for n in (written, designed)
    )
    return len(first) == len(second) and all(
        a == b
        or (
            isinstance(a, float) and isinstance(b, float | int) and math.isclose(a, b, rel_tol=1e-9)
        )
        for a, b in zip(first, second, strict=True)
    )
