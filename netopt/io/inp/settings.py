"""Reads the options, times, patterns and curves that an .inp file's elements depend on."""

from collections import defaultdict
from collections.abc import Collection
from difflib import get_close_matches

from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.times import read_times
from netopt.model import ChezyManning, DarcyWeisbach, HazenWilliams, Units
from netopt.model.converters import Point
from netopt.model.loading_start import rotated
from netopt.model.loss_laws import LossLaw
from netopt.model.units import FLOWS_PER_CFS

_PRESSURE_UNITS = ("PSI", "KPA", "BAR", "METERS", "FEET")
_HYDRAULIC_OPTIONS = (
    *("UNITS", "PRESSURE", "HEADLOSS", "VISCOSITY", "SPECIFIC", "PATTERN", "DEMAND", "MULTIPLIER"),
    *("EMITTER", "BACKFLOW"),
)
_TWO_WORD_OPTIONS = ("SPEC", "DEMA", "EMIT", "BACK")
_OTHER_OPTIONS = (
    *("HYDR", "QUAL", "DIFF", "TRIA", "ACCU", "HEADE", "FLOWC", "UNBA", "TOLE", "MAP", "CHECK"),
    *("MAXC", "DAMP", "MINI", "REQU", "SEGM", "VERI", "HTOL", "QTOL", "RQTOL", "PRECI"),
)


def _is_value(word: str) -> bool:
    return is_number(word) or word in ("DDA", "PDA", "YES", "NO")


def _may_set_hydraulics(row: Row) -> bool:
    """Whether an unknown option looks like EPANET 3's, or like a misspelt one that matters."""
    key = row.word(0)
    is_choice = row.word(1) in (*FLOWS_PER_CFS, "H-W", "D-W", "C-M")
    return "_" in key or is_choice or bool(get_close_matches(key, _HYDRAULIC_OPTIONS))


class Settings:
    """An .inp file's units, head loss formula, other options, times, patterns and curves."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._flow_unit, self._law_name = "GPM", "H-W"
        self._pressure_unit: str | None = None
        self._specific_gravity = self._viscosity = 1.0
        self.default_pattern = "1"
        self.demand_multiplier = 1.0
        self.pressure_driven_line = 0
        self.emitter_exponent, self.emitter_backflow = 0.5, True
        for row in document.rows("OPTIONS"):
            self._read_option(row)
        self.schedule = read_times(document)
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
        if key.startswith(_TWO_WORD_OPTIONS) and len(row.words) == 2 and _is_value(row.word(1)):
            self._refuse_option(row)
        elif key.startswith("UNIT"):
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
            is_driven = self._choice(row, 2, ("DDA", "PDA"), "DDA") == "PDA"
            self.pressure_driven_line = row.line if is_driven else 0
        elif key.startswith("DEMA"):
            self.demand_multiplier = self._document.number(row, 2, "the demand multiplier")
        elif key.startswith("BACK") or (key.startswith("EMIT") and row.word(1).startswith("BACK")):
            self.emitter_backflow = self._choice(row, 2, ("YES", "NO"), "YES") == "YES"
        elif key.startswith("EMIT"):
            self.emitter_exponent = self._positive(row, 2, 0.5)
        elif _may_set_hydraulics(row):
            self._refuse_option(row)
        else:
            cause = f"netopt ignores the unknown option '{row.words[0][:40]}'"
            self._document.note(
                row.line, cause + (", but EPANET refuses the file" if row.word(1) else "")
            )

    def _refuse_option(self, row: Row) -> None:
        remedy = "write it as in 'Units LPS' or 'Demand Multiplier 1.5'"
        self._document.fault(
            row, f"'{' '.join(row.words)[:60]}' is not an option of EPANET 2; {remedy}"
        )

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
