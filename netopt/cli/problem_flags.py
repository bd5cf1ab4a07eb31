"""The flags that define a problem on the command line, in place of a problem file."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import netopt
from netopt.cli.terminal import key_and_value
from netopt.errors import Fault, InputError, warn
from netopt.io.prices.user_overrides import Layout, Rows
from netopt.io.problems.from_flags import problem_from_flags
from netopt.io.problems.standard import is_standard
from netopt.model import Loading, Problem


def _fire_of(flow: float | None, pressure: float | None) -> tuple[float, float] | None:
    if (flow is None) != (pressure is None):
        raise InputError("give both --fire-flow and --fire-pressure, or neither")
    return None if flow is None or pressure is None else (flow, pressure)


def _service_of(hours: float | None, sustained: bool) -> Loading:
    """The loading without a fire: time zero, some hours, or day after day."""
    if sustained and hours is not None:
        raise InputError("--sustained stands for four weeks, in place of --hours; give only one")
    if hours is None:
        return Loading("service", sustained=True) if sustained else Loading()
    return Loading("day" if hours == 24 else "period", hours=hours)


def _rows(texts: Sequence[str]) -> Rows | None:
    """Parse `--catalog-rows`: line ranges, or HEADER=VALUE pairs."""
    if not any("=" in text for text in texts):
        return ",".join(texts) or None
    wanted: dict[str, list[str]] = {}
    for header, value in (key_and_value(text, "HEADER=VALUE") for text in texts):
        wanted.setdefault(header, []).append(value)
    return wanted


def _layout_of(
    sheet: str | None, columns: Sequence[str], rows: Sequence[str], price_per: str | None
) -> Layout:
    roles: dict[str, str] = {}
    for role, header in (key_and_value(text, "ROLE=HEADER") for text in columns):
        # A column that is named again with its unit, as in "3 (in)", is no second column.
        if roles.get(role, header) != header and not header.startswith(f"{roles[role]} ("):
            cause = f"both '{roles[role]}' and '{header}' are named for the {role}"
            warn(Fault(f"{cause}, and only the last is read. For laying, use laying=HEADER"))
        roles[role] = header
    return Layout(sheet=sheet, columns=roles, rows=_rows(rows), price_per=price_per)


def _problem_of(
    file: Path,
    catalog: Path | None,
    layout: Layout,
    limits: dict[str, Any],
    service: Loading,
    fire: tuple[float, float] | None,
) -> Problem:
    """Read a problem file or, for an .inp file, build the problem from the flags."""
    suffix = file.suffix.lower()
    has_flags = catalog or limits or fire or service != Loading() or layout != Layout()
    if suffix not in (".inp", ".net") and not has_flags:
        return netopt.read_problem(file)
    if suffix == ".toml" or is_standard(file):
        raise InputError(
            f"{file}: a problem file has its own catalog and limits; remove those flags"
        )
    if catalog is None or "min_pressure" not in limits:
        if suffix == ".net":
            netopt.read_network(file)
        instead = f"or write a problem file with: netopt init {file}"
        raise InputError(f"{file}: a network needs --catalog and --min-pressure, {instead}")
    return problem_from_flags(file, catalog, layout, limits, service, fire)


def _with_inp(what: str) -> Any:
    return Option(metavar="X", help=f"With an .inp file: {what}, in that file's units.")


def _of_list(metavar: str, what: str) -> Any:
    return Option(metavar=metavar, help=f"In the price list: {what}.")


def _problem_from(
    file: Annotated[
        Path,
        Argument(
            metavar="FILE",
            help="A problem file (.toml), the name of a standard problem, or an EPANET .inp file."
            " An .inp file needs --catalog and --min-pressure, and all its pipes are sized.",
        ),
    ],
    catalog: Annotated[
        Path | None, Option(metavar="FILE", help="With an .inp file: a CSV or xlsx price list.")
    ] = None,
    catalog_sheet: Annotated[str | None, _of_list("NAME", "the sheet to read")] = None,
    catalog_column: Annotated[
        list[str] | None,
        _of_list("ROLE=HEADER", "which column has a role, as in cost=PN10. Can be repeated"),
    ] = None,
    catalog_rows: Annotated[
        list[str] | None,
        _of_list("WHICH", "the rows to read, as in Material=PE or 5-20. Can be repeated"),
    ] = None,
    price_per: Annotated[
        str | None, _of_list("LENGTH", "the length that a price is for, as in '6 m'")
    ] = None,
    min_pressure: Annotated[float | None, _with_inp("the minimum pressure")] = None,
    max_pressure: Annotated[float | None, _with_inp("the maximum pressure")] = None,
    max_velocity: Annotated[float | None, _with_inp("the maximum velocity")] = None,
    applies_to: Annotated[
        str | None,
        Option(
            metavar="WHICH",
            help="With an .inp file: where the pressure limits apply, all-junctions or"
            " demand-junctions.",
        ),
    ] = None,
    exempt: Annotated[
        list[str] | None,
        Option(
            metavar="ID",
            help="With an .inp file: a junction or tank that has no limit. Can be repeated.",
        ),
    ] = None,
    hours: Annotated[
        float | None,
        Option(
            metavar="H",
            help="With an .inp file: meet the limits through an extended-period simulation of"
            " this many hours.",
        ),
    ] = None,
    sustained: Annotated[
        bool,
        Option(
            "--sustained",
            help="With an .inp file: meet the limits day after day, through an extended-period"
            " simulation of four weeks.",
        ),
    ] = False,
    fire_flow: Annotated[
        float | None, _with_inp("a fire flow to supply at each junction with a demand, in turn")
    ] = None,
    fire_pressure: Annotated[float | None, _with_inp("the minimum pressure during a fire")] = None,
) -> Problem:
    """Read the problem that the flags define. Its signature declares those flags."""
    limits = {
        "min_pressure": min_pressure,
        "max_pressure": max_pressure,
        "max_velocity": max_velocity,
        "applies_to": applies_to,
        "exempt": exempt or None,
    }
    given = {key: x for key, x in limits.items() if x is not None}
    layout = _layout_of(catalog_sheet, catalog_column or (), catalog_rows or (), price_per)
    return _problem_of(
        file,
        catalog,
        layout,
        given,
        _service_of(hours, sustained),
        _fire_of(fire_flow, fire_pressure),
    )


def taking_a_problem(command: Callable[..., None]) -> Callable[..., None]:
    """Decorate a command so that it accepts the flags that define a problem.

    The flags replace the command's first parameter, which receives a function that reads the
    problem.
    """
    file, *flags = inspect.signature(_problem_from).parameters.values()
    _, *own = inspect.signature(command).parameters.values()

    @wraps(command)
    def with_flags(**given: Any) -> None:
        theirs = {flag.name: given.pop(flag.name) for flag in (file, *flags)}
        command(partial(_problem_from, **theirs), **given)

    parameters = [file, *own, *flags]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {own.name: own.annotation for own in parameters}
    return with_flags
