"""Reads times as an .inp file writes them, and the [TIMES] section."""

from collections.abc import Sequence
from typing import Any

from netopt.io.inp.document import Document, Row, is_number
from netopt.model.schedule import DAY, HOUR, Schedule

TIME_FORMS = "write hours, h:mm, a number with SEC, MIN, HOURS or DAYS, or a time with AM or PM"

_STEPS = {"HYDR": "step", "PATT": "pattern_step", "REPO": "report_step", "RULE": "rule_step"}
_UNUSED_KEYS = ("DURA", "QUAL", "STAT", "MINI")


def hours_in(words: Sequence[str]) -> float | None:
    """Parse a time, with its unit if it has one, into hours. None if it is not a time.

    The arithmetic is EPANET's, because it rounds the times of controls and rules down.
    """
    parts, unit = words[0].split(":"), "".join(words[1:]).upper()
    if len(parts) > 3 and not "".join(parts[3:]).strip("0"):  # as in 0:00:00:00
        del parts[3:]
    if len(parts) > 3 or not all(is_number(part) and 0 <= float(part) < 1e9 for part in parts):
        return None
    hours = 0.0
    for place, part in enumerate(parts):
        hours += float(part) / 60**place
    if unit in ("AM", "PM"):
        if hours >= 13:
            return hours if unit == "PM" and hours < 24 else None
        return hours + 12 * ((unit == "PM") - (hours >= 12))
    if not unit or unit.startswith("HOU"):
        return hours
    in_hours = {"SEC": hours / HOUR, "MIN": hours / 60, "DAY": hours * 24}
    return in_hours.get(unit[:3]) if len(parts) == 1 else None


def read_hours(document: Document, row: Row, label: str, words: Sequence[str]) -> float | None:
    """The hours in these words of a row. If they are no time, the document gets a fault."""
    text = " ".join(words)[:40]
    if (hours := hours_in(words)) is None:
        document.fault(row, f"{label}: '{text}' is not a time; {TIME_FORMS}")
    elif len(words) > 1:
        is_clock_time = words[1].upper() in ("AM", "PM")
        if (hours_in(words[:1]) or 0) >= 13 if is_clock_time else ":" in words[0]:
            document.note(row.line, f"EPANET refuses the time '{text}'; leave out its unit")
    return hours


def _field_of(document: Document, row: Row) -> str | None:
    """The field of a `Schedule` that the row sets, if it sets one."""
    key, second = row.word(0)[:4], row.word(1)[:4]
    if key in ("PATT", "REPO") and second != "TIME":
        if second != "STAR":
            document.fault(row, f"'{row.words[0][:40]}' must be followed by TIMESTEP or START")
        return "pattern_start" if (key, second) == ("PATT", "STAR") else None
    if key not in (*_STEPS, "STAR", *_UNUSED_KEYS):
        cause = f"netopt ignores the unknown time setting '{row.words[0][:40]}'"
        document.note(row.line, f"{cause}, but EPANET refuses the file")
    return "clock_start" if key == "STAR" else _STEPS.get(key)


def read_times(document: Document) -> Schedule:
    """The steps and starting times of [TIMES], as a schedule without controls."""
    times: dict[str, int] = {}
    for row in document.rows("TIMES"):
        if (name := _field_of(document, row)) is None:
            continue
        numeric = (i for i, word in enumerate(row.words) if word.lstrip("+-.")[:1].isdigit())
        if (first := next(numeric, None)) is None:
            document.note(row.line, f"'{' '.join(row.words)[:60]}' has no time, and is ignored")
        elif (hours := read_hours(document, row, row.words[0], row.words[first:])) is not None:
            times[name] = int(HOUR * hours + 0.5)
    # A step of 0 stands for its default, which for reports is the patterns' step.
    given: dict[str, Any] = {name: seconds for name, seconds in times.items() if seconds}
    if times.get("report_step") == 0:
        given["report_step"] = given.get("pattern_step", HOUR)
    given["clock_start"] = times.get("clock_start", 0) % DAY
    return Schedule(**given)
