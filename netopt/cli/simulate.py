"""`netopt simulate`."""

import json
from pathlib import Path
from typing import Annotated

import attrs
from typer import Argument, Option

import netopt
from netopt.cli.options import AsJson, Solver
from netopt.cli.terminal import reporting, tell
from netopt.errors import some_of
from netopt.io.quantities import snapshot_units
from netopt.io.result_file import converted_snapshot
from netopt.model import Network
from netopt.model.loading_start import varies
from netopt.model.outcome import Snapshot, TimeSeries
from netopt.model.schedule import HOUR, time_text
from netopt.report.wording import number, text_table

_PRINTED = ("head", "pressure", "flow")


def simulate(
    file: Annotated[Path, Argument(metavar="NETWORK.inp", help="An EPANET input file.")],
    solver: Solver = None,
    as_json: AsJson = False,
    hours: Annotated[
        float | None, Option(metavar="H", help="Run through this many hours. Default: time zero.")
    ] = None,
) -> None:
    """Solve a network as it is, and print heads and flows.

    \b
    Examples:
      netopt simulate netopt-out/design.inp --json
      netopt simulate town.inp --hours 24
    """
    with reporting():
        network = netopt.read_network(file)
        if hours is None:
            _print_snapshot(network, netopt.simulate(network, solver=solver), as_json)
        else:
            series = netopt.simulate(network, solver=solver, hours=hours)
            print(_series_json(network, series) if as_json else _series_table(network, series))


def _print_snapshot(network: Network, snapshot: Snapshot, as_json: bool) -> None:
    if varies(network):
        tell("This is time zero only. For a day, add --hours 24.")
    if snapshot.cut_off:
        tell(f"warning: no source can supply {some_of(snapshot.cut_off)}; their heads mean nothing")
    values = converted_snapshot(attrs.asdict(snapshot), network.units)
    units = snapshot_units(network.units)
    if as_json:
        print(json.dumps({key: values[key] for key in _PRINTED}))
        return
    for kind, keys in (("node", ("head", "pressure")), ("link", ("flow", "velocity"))):
        header = [kind, *(f"{key} ({units[key].label})" for key in keys)]
        rows = ([name, *(number(values[key][name], 3) for key in keys)] for name in values[keys[0]])
        print(text_table(header, rows, word_columns=1), end="\n\n")


def _series_json(network: Network, series: TimeSeries) -> str:
    units = snapshot_units(network.units) | {"demand": network.units.flow}
    values = {
        key: {name: (row / units[key].size).tolist() for name, row in getattr(series, key).items()}
        for key in (*_PRINTED, "demand")
    }
    return json.dumps({"hours": series.hours, **values})


def _series_table(network: Network, series: TimeSeries) -> str:
    """For each step: the lowest pressure where water is drawn, the demand, tanks and pumps."""
    units, junctions = network.units, [junction.id for junction in network.junctions]
    header = [
        "time",
        "lowest at",
        f"pressure ({units.pressure.label})",
        f"demand ({units.flow.label})",
    ]
    header += [f"tank {tank.id} ({units.length.label})" for tank in network.tanks]
    header += [f"pump {pump.id} ({units.flow.label})" for pump in network.pumps]

    def row(step: int) -> list[str]:
        drawing = [name for name in junctions if series.demand[name][step] > 0]
        lowest = min(drawing, key=lambda name: series.pressure[name][step], default="")
        figures = [
            series.pressure[lowest][step] / units.pressure.size if lowest else None,
            sum(series.demand[name][step] for name in drawing) / units.flow.size,
            *(series.pressure[tank.id][step] / units.length.size for tank in network.tanks),
            *(series.flow[pump.id][step] / units.flow.size for pump in network.pumps),
        ]
        return [time_text(round(series.hours[step] * HOUR)), lowest, *map(number, figures)]

    return text_table(header, map(row, range(len(series.hours))), word_columns=2)
