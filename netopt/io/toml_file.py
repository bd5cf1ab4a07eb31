"""Reads TOML files, checks the types of their values, and finds the line of each fault."""

import json
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from attrs import evolve

from netopt.errors import Fault, nearest_hint, raise_any, warn
from netopt.io.files import WESTERN_GUESS, PathLike, decode, file_error, read_source
from netopt.model.validation import FINITE, Subject, meets

_DEEPEST = 40
_HINTS = {
    "“": "use straight quotes, not curly ones",
    "\\": "write a Windows path with / or in 'single quotes'",
    "\xa0": "it has a no-break space",
}
_QUOTED_PATH = re.compile(r'(\b(?:network|file)\s*=\s*")([^"\r\n]*\\[^"\r\n]*)"')


def _forward_slashes(match: re.Match[str]) -> str:
    """Replace the backslashes of a pasted Windows path, which TOML would read as escapes."""
    if re.search(r"\\u[0-9a-fA-F]{4}", match[2]):
        return match[0]
    return match[1] + re.sub(r"\\\\?", "/", match[2]) + '"'


def quoted(text: str) -> str:
    """Write a text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _is_too_deep(data: object) -> bool:
    level = [data]
    for _ in range(_DEEPEST + 1):
        groups = (
            x.values() if isinstance(x, dict) else x for x in level if isinstance(x, dict | list)
        )
        level = [inner for group in groups for inner in group]
    return bool(level)


class TomlFile:
    """A parsed TOML file, which collects input faults so that all are reported at once."""

    def __init__(self, path: PathLike) -> None:
        self.source = read_source(path)
        self.faults: list[Fault] = []
        self._typed_as: dict[int, str] = {}  # the text of each decimal number, by its identity
        text = decode(self.source)
        self._lines = [line.rstrip("\r\n") for line in text.legible_lines()]
        if misdecoded := text.misdecoded_line:
            warn(Fault(WESTERN_GUESS, file=str(path), line=misdecoded))
        try:
            content = _QUOTED_PATH.sub(_forward_slashes, "\n".join(self._lines))
            data = tomllib.loads(content, parse_float=self._decimal)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            place = re.search(r" \(at line (\d+), column \d+\)", str(error))
            line = int(place[1]) if place else len(self._lines)
            cause = str(error).replace(place[0], "") if place else str(error)
            hints = [hint for sign, hint in _HINTS.items() if sign in self._lines[line - 1]]
            raise file_error(path, "; ".join([f"not valid TOML: {cause}", *hints]), line) from None
        if _is_too_deep(data):
            deepest = max(self._lines, key=lambda line: sum(map(line.count, ".[{")))
            cause = f"keys or lists are nested more than {_DEEPEST} deep"
            raise file_error(path, cause, self._lines.index(deepest) + 1)
        self.root = Table(self, data, ())

    def _decimal(self, text: str) -> float:
        value = float(text)
        self._typed_as[id(value)] = text
        return value

    def as_name(self, value: object, subject: Subject) -> str:
        """A value as an id. Warn if it was typed as a number, and has lost a digit as such."""
        typed = self._typed_as.get(id(value)) if isinstance(value, float) else None
        if typed not in (None, str(value)):
            cause = (
                f'{typed} is a number, and is read as "{value}"; put it in quotes if it is an id'
            )
            warn(self.locate(Fault(cause, subject=subject)))
        return str(value)

    def expect_format(self, readable: int) -> None:
        """Raise at once if the file has another `format`, whose keys would give false faults."""
        if (found := self.root.integer("format")) not in (readable, None):
            self.root.fault(f"this netopt reads format {readable}, not {found}", "format")
            self.raise_faults()

    def line_of(self, subject: Subject) -> int | None:
        """The line of a path of keys, or of the deepest part of it that can be found."""
        found, previous = None, ""
        for part in subject:
            first = found or 0
            if isinstance(part, int):
                headers = self._matches(rf"^\s*\[\[\s*{re.escape(previous)}\s*\]\]", first)
                found = headers[part] if part < len(headers) else found
                continue
            name, previous = re.escape(part), part
            as_key = rf"""(^|[\[{{,.])\s*["']?{name}["']?\s*[=.]"""
            as_key += rf"""|^\s*\[(.*[\[.])?\s*["']?{name}["']?\s*\]"""
            as_value = rf"""["']{name}["']|[\[,\s]{name}\s*([,\]]|$)"""
            matches = [] if found is not None else self._matches(rf"^\s*\[+\s*{name}\s*[\].]", 0)
            matches = matches or self._matches(as_key, first) or self._matches(as_value, first)
            found = matches[0] if matches else found
        return None if found is None else found + 1

    def _matches(self, pattern: str, first: int) -> list[int]:
        search = re.compile(pattern).search
        numbered = enumerate(self._lines[first:], start=first)
        return [n for n, line in numbered if search(line) and not line.lstrip().startswith("#")]

    def locate(self, fault: Fault) -> Fault:
        """Give a fault this file's name and the line of its subject."""
        if fault.file:
            return fault
        return evolve(fault, file=str(self.source.path), line=self.line_of(fault.subject))

    def raise_faults(self, more: Iterable[Fault] = (), most_located: int = 50) -> None:
        """Raise an `InputError` with the collected faults and `more`, if there are any."""
        faults = [*self.faults, *more]
        raise_any([*dict.fromkeys(map(self.locate, faults[:most_located])), *faults[most_located:]])


class Table:
    """A TOML table with typed getters. A value of the wrong type is a fault and is ignored."""

    def __init__(self, file: TomlFile, data: Mapping[str, Any], subject: Subject) -> None:
        self.file, self.data, self.subject = file, data, subject

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def fault(self, cause: str, *keys: str) -> None:
        self.file.faults.append(Fault(cause, subject=(*self.subject, *keys)))

    def expect(self, known: Collection[str], required: Collection[str] = ()) -> None:
        """Record a fault for each unknown key, and each required key that is missing."""
        for key in self.data:
            if key not in known and key not in required:
                self.fault(f"there is no key '{key}'{nearest_hint(key, [*known, *required])}", key)
        for key in required:
            if key not in self.data:
                place = ".".join(part for part in self.subject if isinstance(part, str))
                self.fault(f"{place or 'the file'} needs the key '{key}'")

    def _typed(self, key: str, fits: bool, wanted: str) -> Any:
        if key in self.data and not fits:
            self.fault(f"{key} must be {wanted}, not {repr(self.data[key])[:60]}", key)
        return self.data.get(key) if fits else None

    def number(self, key: str, unit: float = 1.0) -> float | None:
        value = self._typed(key, is_number(self.data.get(key)), "a finite number")
        return None if value is None else float(value) * unit

    def given_numbers(self, units: Mapping[str, float]) -> dict[str, Any]:
        """Read the numbers of those keys that are present, each multiplied by its unit."""
        values = {key: self.number(key, unit) for key, unit in units.items()}
        return {key: value for key, value in values.items() if value is not None}

    def integer(self, key: str) -> int | None:
        value: int | None = self._typed(key, type(self.data.get(key)) is int, "a whole number")
        return value

    def flag(self, key: str) -> bool:
        return bool(self._typed(key, isinstance(self.data.get(key), bool), "true or false"))

    def text(self, key: str) -> str | None:
        value = self._typed(key, _is_name(self.data.get(key)), "text in quotes")
        return None if value is None else self.file.as_name(value, (*self.subject, key))

    def names(self, key: str) -> list[str]:
        """A list of ids or words. One may stand alone, and ids may be typed as numbers."""
        values = self.data.get(key)
        values = values if isinstance(values, list) else [values]
        fits = self._typed(key, all(map(_is_name, values)), "a list of names")
        subject = (*self.subject, key)
        return [] if fits is None else [self.file.as_name(value, subject) for value in values]

    def numbers(self, key: str) -> list[float]:
        values = self.data.get(key)
        fits = isinstance(values, list) and all(map(is_number, values))
        return [float(value) for value in self._typed(key, fits, "a list of numbers") or ()]

    def table(self, key: str) -> "Table":
        data = self._typed(key, isinstance(self.data.get(key), dict), "a table")
        return Table(self.file, data or {}, (*self.subject, key))

    def tables(self, key: str) -> list["Table"]:
        rows = self.data.get(key)
        rows = [rows] if isinstance(rows, dict) else rows
        fits = isinstance(rows, list) and all(isinstance(row, dict) for row in rows)
        rows = rows if self._typed(key, fits, "a list of tables") is not None else []
        return [Table(self.file, row, (*self.subject, key, n)) for n, row in enumerate(rows or ())]

    def flattened(self, key: str) -> "Table":
        """The table with dotted keys joined again, as an unquoted id such as J.1 splits in two."""
        return Table(self.file, dict(_flatten(self.table(key).data)), (*self.subject, key))

    def numbers_by_id(self, key: str, unit: float = 1.0) -> dict[str, float]:
        table = self.flattened(key)
        values = {name: table.number(name, unit) for name in table.data}
        return {name: value for name, value in values.items() if value is not None}


def _flatten(data: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e300 and meets(value, FINITE)


def _is_name(value: Any) -> bool:
    return type(value) in (str, int, float)
