"""The flags of `netopt design` that stand in for a problem file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import netopt
from netopt.errors import InputError
from netopt.io.prices.layout import Layout, Rows
from netopt.io.problems.from_flags import quick_problem
from netopt.model import Problem


def fire_of(flow: float | None, pressure: float | None) -> tuple[float, float] | None:
    if (flow is None) != (pressure is None):
        raise InputError("--fire-flow and --fire-pressure go together")
    return None if flow is None or pressure is None else (flow, pressure)


def _pair(text: str, form: str) -> tuple[str, str]:
    key, sign, value = text.partition("=")
    if not sign:
        raise InputError(f"'{text}' must have the form {form}")
    return key.strip(), value.strip()


def _rows(texts: Sequence[str]) -> Rows | None:
    if not any("=" in text for text in texts):
        return ",".join(texts) or None
    wanted: dict[str, list[str]] = {}
    for header, value in (_pair(text, "HEADER=VALUE") for text in texts):
        wanted.setdefault(header, []).append(value)
    return wanted


def layout_of(
    sheet: str | None, columns: Sequence[str], rows: Sequence[str], price_per: str | None
) -> Layout:
    roles = dict(_pair(text, "ROLE=HEADER") for text in columns)
    return Layout(sheet=sheet, columns=roles, rows=_rows(rows), price_per=price_per)


def problem_of(
    file: Path,
    catalog: Path | None,
    layout: Layout,
    limits: dict[str, Any],
    hours: float | None,
    fire: tuple[float, float] | None,
) -> Problem:
    suffix = file.suffix.lower()
    has_flags = catalog or limits or fire or hours is not None or layout != Layout()
    if suffix not in (".inp", ".net") and not has_flags:
        return netopt.read_problem(file)
    if suffix == ".toml":
        raise InputError(f"{file}: a problem file has its own catalog and limits; drop those flags")
    if catalog is None or "min_pressure" not in limits:
        if suffix == ".net":
            netopt.read_network(file)
        instead = f"or write a problem file with: netopt init {file}"
        raise InputError(f"{file}: a network needs --catalog and --min-pressure, {instead}")
    return quick_problem(file, catalog, layout, limits, hours, fire)
