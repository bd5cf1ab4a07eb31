"""Splits an .inp file into sections and rows, and collects the input faults found in them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from netopt.errors import Fault, nearest_hint
from netopt.io.files import WESTERN_GUESS, decode, file_error
from netopt.model.network import SourceFile
from netopt.model.validation import MOST_HINTS

MOST_LINKS = 500_000
SECTIONS = (
    *("TITLE", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CONTROLS", "RULES"),
    *("DEMANDS", "SOURCES", "EMITTERS", "LEAKAGE", "PATTERNS", "CURVES", "QUALITY", "STATUS"),
    *("ROUGHNESS", "ENERGY", "REACTIONS", "MIXING", "REPORT", "TIMES", "OPTIONS", "COORDINATES"),
    *("VERTICES", "LABELS", "BACKDROP", "TAGS", "END"),
)

_SECTION_BY_PREFIX = {name[:4]: name for name in SECTIONS}
_BLANKS = " \t\r\n\0\x1a\ufeff"
_TOKEN = re.compile(f'"([^"\r\n]*)"?|([^{_BLANKS}]+)')
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


class Row(NamedTuple):
    """One line of an .inp file: its number, counted from 1, and its words."""

    line: int
    words: list[str]

    def word(self, position: int) -> str:
        """The word in upper case, or nothing if the row is shorter."""
        return self.words[position].upper() if position < len(self.words) else ""


def word_spans(line: str) -> list[tuple[int, int]]:
    """The start and end of each word of a line, before any comment."""
    return [match.span() for match in _TOKEN.finditer(line.partition(";")[0])]


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word)) and math.isfinite(float(word))


class Document:
    """An .inp file split into sections of rows, with its faults and warnings (`notes`).

    Rows of repeated sections are joined, and nothing after [END] is read, as in EPANET.
    """

    def __init__(self, source: SourceFile) -> None:
        if b"<EPANET2>" in source.content[:40]:
            remedy = "open it in EPANET, and write an .inp file with File > Export > Network"
            raise file_error(source.path, f"this is EPANET's binary .net format; {remedy}")
        self.source = source
        self.text = decode(source)
        self.lines = self.text.legible_lines()
        self.faults: list[Fault] = []
        self.time_faults: list[Fault] = []
        self.notes: list[Fault] = []
        self.end = len(self.lines)
        self.headers: dict[int, str] = {}
        self.misspelt_headers: dict[int, str] = {}
        self._numbers: dict[str, list[int]] = defaultdict(list)
        self._split()
        if source.encoding is None and (line := self.text.misdecoded_line):
            self.note(line, f"{WESTERN_GUESS}, or name its `encoding` in the problem file")
        if not self._numbers.keys() & set(SECTIONS):
            raise file_error(source.path, "this is not an EPANET input file: it has no [JUNCTIONS]")
        if sum(len(self._numbers[name]) for name in ("PIPES", "PUMPS", "VALVES")) > MOST_LINKS:
            raise file_error(source.path, f"it has more than the limit of {MOST_LINKS:,} links")

    def _split(self) -> None:
        numbers: list[int] = []
        for number, line in enumerate(self.lines, start=1):
            content = line.lstrip(_BLANKS)
            if content.startswith("["):
                name = content[1:].partition("]")[0].strip().upper()
                section = _SECTION_BY_PREFIX.get(name[:4])
                self.headers[number] = section or ""
                if section and not content.upper().startswith(f"[{section}]"):
                    self.misspelt_headers[number] = section
                if section == "END":
                    self.end = number - 1
                    return
                if section is None and numbers is not self._numbers.get("TITLE"):
                    self.note(number, f"the section [{name[:40]}] is unknown, and is ignored")
                numbers = self._numbers[section or ""]
            elif content and not content.startswith(";"):
                numbers.append(number)

    def raw_lines(self, section: str) -> list[str]:
        return [self.lines[number - 1].strip(_BLANKS) for number in self._numbers[section]]

    def rows(self, *sections: str) -> Iterator[Row]:
        for number in sorted(n for section in sections for n in self._numbers[section]):
            found = _TOKEN.findall(self.lines[number - 1].partition(";")[0])
            yield Row(number, [quoted or bare for quoted, bare in found])

    def fault(self, row: Row, cause: str) -> None:
        self.faults.append(Fault(cause, file=str(self.source.path), line=row.line))

    @contextmanager
    def after_time_zero(self) -> Iterator[None]:
        """Mark the faults found in this block as stopping only an extended-period simulation."""
        known = len(self.faults)
        yield
        self.time_faults += self.faults[known:]
        del self.faults[known:]

    def note(self, line: int | None, cause: str) -> None:
        """Record a warning."""
        self.notes.append(Fault(cause, file=str(self.source.path), line=line))

    def unknown(self, row: Row, label: str, kind: str, name: str, known: Iterable[str]) -> None:
        """Record the fault that a row names something unknown, and suggest the nearest name."""
        hint = nearest_hint(name, known) if len(self.faults) < MOST_HINTS else ""
        self.fault(row, f"{label}: there is no {kind} '{name}'{hint}")

    def has_fields(self, row: Row, label: str, fields: str) -> bool:
        """Whether the row has these comma-separated fields after its id. If not, a fault."""
        missing = fields.split(", ")[len(row.words) - 1 :]
        if missing:
            self.fault(row, f"{label}: the row is too short; it lacks {', '.join(missing)}")
        return not missing

    def number(self, row: Row, position: int, what: str, default: float = 1.0) -> float:
        """The number in the row, or `default` past its end. A bad one is a fault, and gives 1."""
        if position >= len(row.words):
            return default
        word = row.words[position]
        if is_number(word):
            return float(word)
        hint = "; write decimals with a point" if is_number(word.replace(",", ".")) else ""
        self.fault(row, f"{what} must be a finite number, not '{word[:40]}'{hint}")
        return 1.0
