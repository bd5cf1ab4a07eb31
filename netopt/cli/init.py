"""The `netopt init` command, which writes a first problem file for a network."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import netopt
from netopt.cli.terminal import reporting
from netopt.io.files import file_error, make_folder, write_atomically
from netopt.io.problems.template import problem_template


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
            "--renewal", help="The pipes already exist: each may be kept, replaced or duplicated."
        ),
    ] = False,
) -> None:
    """Write a first problem file for a network, for you to edit.

    \b
    Examples:
      netopt init town.inp
      netopt init town.inp --renewal
    """
    with reporting():
        network = netopt.read_network(file)
        target = out or file.with_suffix(".toml")
        if target.exists():
            raise file_error(target, "this already exists; name another file with --out")
        make_folder(target.parent)
        write_atomically(target, problem_template(network, file, target, renewal=renewal))
    print(f"Wrote {target}. Put in your own prices and limits, then run: netopt design {target}")
