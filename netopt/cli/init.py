"""The `netopt init` command, which writes a first problem file for a network."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from attrs import evolve
from typer import Argument, Option

import netopt
from netopt.cli.terminal import reporting
from netopt.errors import InputError, raise_any
from netopt.io.files import file_error, make_folder, write_atomically
from netopt.io.inp.document import Document
from netopt.io.inp.edit_in_place import with_leakage_added
from netopt.io.problems.budget_template import budget_findings, budget_loading, budget_template
from netopt.io.problems.phase_template import Horizon
from netopt.io.problems.schedule_template import (
    for_a_schedule,
    has_prices,
    schedule_template,
    with_hourly_patterns,
)
from netopt.io.problems.template import problem_template, template_head
from netopt.model import Network
from netopt.model.elements import leaks
from netopt.model.phases import MOST_PHASES
from netopt.model.schedule import has_hourly_steps
from netopt.model.schedule_faults import schedule_faults
from netopt.model.validation import NOT_NEGATIVE, POSITIVE, Range, meets

_RULES: dict[str, Range] = {
    "growth": ("a positive factor, such as 1.3", POSITIVE[1]),
    "budget": NOT_NEGATIVE,
    "years": ("from 1 to 200", lambda years: 1 <= years <= 200),
    "phases": (f"from 1 to {MOST_PHASES}", lambda count: 1 <= count <= MOST_PHASES),
    "leakage": ("a share above 0 and below 1, such as 0.3", lambda share: 0 < share < 1),
}


def init(
    file: Annotated[Path, Argument(metavar="NETWORK.inp", help="An EPANET input file.")],
    out: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="The file to write. Default: NETWORK.toml, beside the network."
        ),
    ] = None,
    renewal: Annotated[
        bool,
        Option(
            "--renewal",
            help="The pipes already exist: each may be kept, replaced or duplicated. Pressure"
            " reducing valves may be set higher. If the network changes through time, larger"
            " pumps and tanks, and other control levels, are offered too.",
        ),
    ] = False,
    growth: Annotated[
        float,
        Option(
            metavar="FACTOR",
            help="Design for every demand from today's to this many times it, such as 1.3.",
        ),
    ] = 1.0,
    budget: Annotated[
        float | None,
        Option(
            metavar="SUM",
            help="Renew the pipes so as to serve the most demand for this sum. If all is served"
            " already, lose the least water.",
        ),
    ] = None,
    leakage: Annotated[
        float | None,
        Option(
            metavar="SHARE",
            help="Assume leaks that lose this share of the supply, such as 0.3. They go into a"
            " copy of the network file. It implies --renewal.",
        ),
    ] = None,
    years: Annotated[
        float | None,
        Option(metavar="N", help="With --phases: the years in which the demand grows."),
    ] = None,
    phases: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Say what to build in each of so many phases. They share any budget equally. It"
            " implies --renewal.",
        ),
    ] = None,
    schedule: Annotated[
        bool,
        Option(
            "--schedule",
            help="Build nothing, and run the pumps by the hour at the least cost of energy.",
        ),
    ] = False,
) -> None:
    """Write a first problem file for a network, for you to edit.

    With --renewal it first simulates the network as built. It says who loses water today, and the
    design must mend that. Each other place that misses a usual limit gets a limit of its own.

    \b
    Examples:
      netopt init town.inp
      netopt init town.inp --renewal --growth 1.3
      netopt init town.inp --budget 150000 --leakage 0.3
      netopt init town.inp --growth 1.3 --years 20 --phases 4
      netopt init town.inp --schedule
    """
    with reporting():
        given = {"budget": budget, "leakage": leakage, "years": years, "phases": phases}
        _check_flags({"growth": growth, **given}, schedule, renewal)
        horizon = Horizon(years, phases, growth) if years and phases else None
        network = netopt.read_network(file)
        target = _unused(out or file.with_suffix(".toml"))
        files, notes = dict[Path, str | bytes](), list[str]()
        if leakage is not None:
            file = _unused(target.with_name(f"{target.stem}-leaky.inp"))
            network, files[file], note = _with_assumed_leaks(network, leakage, budget is not None)
            notes.append(f"{note} They are in {file}.")
        if schedule:
            text, found = _for_a_schedule(network, file, target, files)
        elif budget is None:
            # A phase's own demand is that at its end, so its loadings reach down from there.
            factor = float(f"{1 / horizon.growth_per_phase:.5g}") if horizon else growth
            is_built = renewal or bool(leakage or horizon)
            text, found = _least_cost(network, file, target, factor, is_built)
        else:
            head = template_head(network, file, target, renewal=True)
            text, found = _most_for(budget, network, head, 1.0 if horizon else growth)
        text += horizon.text(budget) if horizon else ""
        files[target] = "".join(f"# {note}\n" for note in notes) + text
        make_folder(target.parent)
        for path, content in files.items():
            write_atomically(path, content)
    closing = f"Wrote {target}. Put in your own prices and limits, then run: netopt design {target}"
    print(*notes, *found, closing, sep="\n")


def _check_flags(given: dict[str, float | None], schedule: bool, renewal: bool) -> None:
    for flag, value in given.items():
        if value is not None and not meets(value, _RULES[flag]):
            raise InputError(f"--{flag} must be {_RULES[flag][0]}, not {value:g}")
    if (given["years"] is None) != (given["phases"] is None):
        raise InputError("give both --years and --phases, or neither")
    if schedule and (renewal or given != dict.fromkeys(given) | {"growth": 1}):
        raise InputError("--schedule goes with no flag but --out; add works to the file it writes")


def _unused(path: Path) -> Path:
    if path.exists():
        raise file_error(path, "this already exists; name another file with --out")
    return path


def _least_cost(
    network: Network, file: Path, target: Path, growth: float, renewal: bool
) -> tuple[str, Iterable[str]]:
    """The text of a problem of least cost, and what its survey has found."""
    from netopt.report.own_limits import findings, survey  # it loads numba, which is slow

    found = survey(network) if renewal else None
    return problem_template(network, file, target, growth, found), findings(found) if found else ()


def _for_a_schedule(
    network: Network, file: Path, target: Path, files: dict[Path, str | bytes]
) -> tuple[str, Iterable[str]]:
    """The text of a problem of pump schedules, and notes. It may add a network to `files`."""
    from netopt.report.own_limits import findings, survey

    if not network.pumps:
        raise file_error(file, "it has no pump to schedule")
    raise_any(schedule_faults(network))
    found = for_a_schedule(survey(network))
    notes = list(findings(found))
    if not has_hourly_steps(network.schedule):
        file = _unused(target.with_name(f"{target.stem}-hourly.inp"))
        files[file] = with_hourly_patterns(network)
        notes.append(f"A schedule needs patterns that can change every hour. {file} has them.")
    if not has_prices(network):
        notes.append("The network's [ENERGY] section has no price, so a flat one is made up.")
    return schedule_template(network, file, target, found), notes


def _most_for(
    budget: float, network: Network, head: str, growth: float
) -> tuple[str, Iterable[str]]:
    """The text of a problem with a budget, and what the network serves as built."""
    from netopt.engine.todays_water import water_as_built

    loading = budget_loading(network, growth)
    served = float(water_as_built(network, loading).share_served[0])
    return budget_template(head, network, loading, budget, served), budget_findings(network, served)


def _with_assumed_leaks(
    network: Network, share: float, is_driven: bool
) -> tuple[Network, bytes, str]:
    """The network with leaks, the content of its file, and the sentence on that assumption."""
    from netopt.engine.todays_water import with_leaks_spread

    assert network.file is not None
    if any(map(leaks, network.pipes)):
        raise file_error(
            network.file.path, "it has a [LEAKAGE] section already; leave --leakage out"
        )
    loading = budget_loading(network, 1.0)
    leaky = with_leaks_spread(
        network, share, loading if is_driven else evolve(loading, pressure_driven=None)
    )
    note = (
        "The leaks are an assumption, and not data: they are the same in every length of pipe, and"
        f" lose {share:.0%} of today's supply."
    )
    return leaky, with_leakage_added(Document(network.file), leaky, note), note
