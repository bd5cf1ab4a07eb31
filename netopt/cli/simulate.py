"""`netopt simulate`."""

import json
from pathlib import Path
from typing import Annotated

import attrs
from typer import Argument

import netopt
from netopt.cli.options import AsJson, Solver
from netopt.cli.terminal import reporting, tell
from netopt.errors import some_of
from netopt.io.quantities import snapshot_units
from netopt.io.result_file import converted_snapshot
from netopt.report.wording import number, text_table


def simulate(
    file: Annotated[Path, Argument(metavar="NETWORK.inp", help="An EPANET input file.")],
    solver: Solver = None,
    as_json: AsJson = False,
) -> None:
    """Solve a network as it is, at time zero, and print heads and flows.

    \b
    Example:
      netopt simulate netopt-out/design.inp --json
    """
    with reporting():
        network = netopt.read_network(file)
        snapshot = netopt.simulate(network, solver=solver)
    if snapshot.cut_off:
        tell(f"warning: no source can supply {some_of(snapshot.cut_off)}; their heads mean nothing")
    values, units = (
        converted_snapshot(attrs.asdict(snapshot), network.units),
        snapshot_units(network.units),
    )
    if as_json:
        print(json.dumps({key: values[key] for key in ("head", "pressure", "flow")}))
        return
    for kind, keys in (("node", ("head", "pressure")), ("link", ("flow", "velocity"))):
        header = [kind, *(f"{key} ({units[key].label})" for key in keys)]
        rows = ([name, *(number(values[key][name], 3) for key in keys)] for name in values[keys[0]])
        print(text_table(header, rows, word_columns=1), end="\n\n")
