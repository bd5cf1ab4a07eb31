"""The `netopt init` command, which writes a first problem file for a network."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import netopt
from netopt.cli.terminal import reporting
from netopt.errors import InputError
from netopt.io.files import file_error, make_folder, write_atomically
from netopt.io.problems.template import problem_template
from netopt.model.validation import POSITIVE, meets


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
) -> None:
    """Write a first problem file for a network, for you to edit.

    With --renewal it first simulates the network as built. It says who loses water today, and the
    design must mend that. Each other place that misses a usual limit gets a limit of its own.

    \b
    Examples:
      netopt init town.inp
      netopt init town.inp --renewal --growth 1.3
    """
    from netopt.report.own_limits import findings, survey  # it loads numba, which is slow

    with reporting():
        if not meets(growth, POSITIVE):
            raise InputError(f"--growth must be a positive factor, such as 1.3, not {growth:g}")
        network = netopt.read_network(file)
        target = out or file.with_suffix(".toml")
        if target.exists():
            raise file_error(target, "this already exists; name another file with --out")
        make_folder(target.parent)
        found = survey(network) if renewal else None
        text = problem_template(network, file, target, growth, found)
        write_atomically(target, text)
    if found:
        print(*findings(found), sep="\n")
    print(f"Wrote {target}. Put in your own prices and limits, then run: netopt design {target}")
