"""The options, times, patterns and curves that an .inp file's elements depend on."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from netopt.io.inp.document import Document, Row, is_number
from netopt.model import ChezyManning, DarcyWeisbach, HazenWilliams, Units
from netopt.model.converters import Point
from netopt.model.loading_start import rotated
from netopt.model.loss_laws import LossLaw
from netopt.model.schedule import DAY, HOUR, Schedule
from netopt.model.units import FLOWS_PER_CFS

_SECONDS_PER = {"SEC": 1, "MIN": 60, "HOU": 3600, "DAY": DAY}
_TIME_KEYS = {"HYDR": "step", "PATT": "pattern_step", "REPO": "report_step", "RULE": "rule_step"}
_PRESSURE_UNITS = ("PSI", "KPA", "BAR", "METERS", "FEET")
_OTHER_OPTIONS = (
    *("HYDR", "QUAL", "DIFF", "TRIA", "ACCU", "HEADE", "FLOWC", "UNBA", "TOLE", "MAP", "CHECK"),
    *("MAXC", "DAMP", "MINI", "REQU", "SEGM", "VERI", "HTOL", "QTOL", "RQTOL", "PRECI"),
)


def hours_in(row: Row, position: int) -> float | None:
    """The time that starts at this word: hours or h:m:s, and then perhaps a unit, AM or PM."""
    parts, unit = row.word(position).split(":"), row.word(position + 1)
    if len(parts) > 3 or not all(is_number(part) and 0 <= float(part) < 1e9 for part in parts):
        return None
    hours: float = sum(float(part) / 60**place for place, part in enumerate(parts))
    if unit in ("AM", "PM"):
        hours = hours % 12 + 12 * (unit == "PM")
    return hours * (_SECONDS_PER.get(unit[:3], HOUR) / HOUR if len(parts) == 1 else 1)


def seconds_in(row: Row, position: int) -> int | None:
    return None if (hours := hours_in(row, position)) is None else round(HOUR * hours)


class Settings:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._flow_unit, self._law_name = "GPM", "H-W"
        self._pressure_unit: str | None = None
        self._specific_gravity = self._viscosity = 1.0
        self._times: dict[str, int] = {}
        self.default_pattern = "1"
        self.demand_multiplier = 1.0
        self.emitter_exponent, self.emitter_backflow = 0.5, True
        for row in document.rows("OPTIONS"):
            self._read_option(row)
        for row in document.rows("TIMES"):
            self._read_time(row)
        self.schedule = self._clock()
        pressure = self._pressure_unit or Units(self._flow_unit).pressure_keyword
        self.units = Units(self._flow_unit, pressure, self._specific_gravity)
        self._patterns = self._read_patterns()
        self._curves = self._read_curves()

    @property
    def loss_law(self) -> LossLaw:
        if self._law_name != "D-W":
            return HazenWilliams() if self._law_name == "H-W" else ChezyManning()
        unit = DarcyWeisbach().viscosity if self._viscosity > 1e-3 else self.units.length.size**2
        return DarcyWeisbach(self._viscosity * unit)

    @property
    def default_factors(self) -> tuple[float, ...]:
        return self._patterns.get(self.default_pattern, ())

    def factors(self, row: Row, position: int, label: str) -> tuple[float, ...]:
        """The factors, from time zero on, of the pattern that the row names, if it names one."""
        if not row.word(position):
            return ()
        if (name := row.words[position]) not in self._patterns:
            self._document.unknown(row, label, "pattern", name, self._patterns)
        return self._patterns.get(name, ())

    def curve(self, row: Row, position: int, label: str, x: float, y: float) -> list[Point]:
        """The curve that the row names, its axes multiplied by x and y."""
        if (name := row.words[position]) not in self._curves:
            self._document.unknown(row, label, "curve", name, self._curves)
        return [(a * x, b * y) for a, b in self._curves.get(name, [(1.0, 1.0)])]

    def _choice(self, row: Row, position: int, choices: Collection[str], default: str) -> str:
        word = row.word(position)
        chosen = next((choice for choice in choices if word.startswith(choice)), None)
        if word and chosen is None:
            option = " ".join(row.words[:position])
            self._document.fault(row, f"{option} must be one of {', '.join(choices)}, not '{word}'")
        return chosen or default

    def _positive(self, row: Row, position: int, default: float) -> float:
        option = " ".join(row.words[:position])
        value = self._document.number(row, position, option, default)
        if value <= 0:
            self._document.fault(row, f"{option} must be a positive number")
        return value if value > 0 else default

    def _read_option(self, row: Row) -> None:
        key = row.word(0)
        if key.startswith("UNIT"):
            unit = self._choice(row, 1, (*FLOWS_PER_CFS, "SI"), self._flow_unit)
            self._flow_unit = "LPS" if unit == "SI" else unit
        elif key.startswith("PRES"):
            if not row.word(1).startswith("EXP"):
                self._pressure_unit = self._choice(row, 1, _PRESSURE_UNITS, "") or None
        elif key.startswith("HEADL"):
            self._law_name = self._choice(row, 1, ("H-W", "D-W", "C-M"), self._law_name)
        elif key.startswith("VISC"):
            self._viscosity = self._positive(row, 1, 1.0)
        elif key.startswith("SPEC"):
            self._specific_gravity = self._positive(row, 2, 1.0)
        elif not key.startswith(_OTHER_OPTIONS):
            self._read_outflow_option(row)

    def _read_outflow_option(self, row: Row) -> None:
        key = row.word(0)
        if key.startswith("PATT"):
            self.default_pattern = row.words[1] if len(row.words) > 1 else self.default_pattern
        elif key.startswith("DEMA") and row.word(1).startswith("MODEL"):
            if self._choice(row, 2, ("DDA", "PDA"), "DDA") == "PDA":
                cause = "pressure-driven demand (DEMAND MODEL PDA) is not modelled; use DDA"
                self._document.fault(row, cause)
        elif key.startswith("DEMA"):
            self.demand_multiplier = self._document.number(row, 2, "the demand multiplier")
        elif key.startswith("BACK") or (key.startswith("EMIT") and row.word(1).startswith("BACK")):
            self.emitter_backflow = self._choice(row, 2, ("YES", "NO"), "YES") == "YES"
        elif key.startswith("EMIT"):
            self.emitter_exponent = self._positive(row, 2, 0.5)
        else:
            self._document.note(row.line, f"the option '{key[:40]}' is unknown, and is passed over")

    def _read_time(self, row: Row) -> None:
        key, is_start = row.word(0)[:4], row.word(1).startswith("STAR")
        if key not in (*_TIME_KEYS, "STAR") or (key == "REPO" and is_start):
            return
        last = row.word(len(row.words) - 1)
        position = len(row.words) - (1 if last.lstrip(".")[:1].isdigit() else 2)
        seconds = seconds_in(row, max(position, 0))
        if seconds is None:
            text = " ".join(row.words)[:60]
            self._document.note(row.line, f"'{text}' does not end in a time, and is passed over")
        elif key == "STAR":
            self._times["clock_start"] = seconds % DAY
        else:
            self._times["pattern_start" if is_start else _TIME_KEYS[key]] = seconds

    def _clock(self) -> Schedule:
        """A step of 0 stands for its default, which for reports is then the patterns' step."""
        given: dict[str, Any] = {key: value for key, value in self._times.items() if value}
        if self._times.get("report_step") == 0:
            given["report_step"] = given.get("pattern_step", HOUR)
        return Schedule(**given)

    def _read_patterns(self) -> dict[str, tuple[float, ...]]:
        patterns: dict[str, list[float]] = defaultdict(list)
        for row in self._document.rows("PATTERNS"):
            what = f"pattern {row.words[0]}: a factor"
            positions = range(1, len(row.words))
            patterns[row.words[0]] += [self._document.number(row, i, what) for i in positions]
        steps = self.schedule.pattern_start // self.schedule.pattern_step
        return {name: rotated(tuple(row), steps) or (1.0,) for name, row in patterns.items()}

    def _read_curves(self) -> dict[str, list[Point]]:
        curves: dict[str, list[Point]] = defaultdict(list)
        for row in self._document.rows("CURVES"):
            label = f"curve {row.words[0]}"
            if self._document.has_fields(row, label, "x, y"):
                x, y = (self._document.number(row, i, f"{label}: a value") for i in (1, 2))
                curves[row.words[0]].append((x, y))
        return dict(curves)
