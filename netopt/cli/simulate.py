"""The `netopt simulate` command, which prints the heads and flows of a network."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
from typer import Argument, Option

import netopt
from netopt.cli.options import AsJson, DemandMultiplier, Solver, checked_multiplier
from netopt.cli.terminal import reporting, tell
from netopt.errors import some_of
from netopt.io.inp.reader import read_inp
from netopt.io.quantities import snapshot_units
from netopt.io.result_file import converted_snapshot
from netopt.model import Loading, Network
from netopt.model.elements import leaks
from netopt.model.hydraulic_results import Snapshot, TimeSeries
from netopt.model.loading_start import varies
from netopt.model.phases import with_demands_times
from netopt.report.tables import text_table
from netopt.report.wording import number

if TYPE_CHECKING:
    from netopt.evaluation.solution import Case

_PRINTED = ("head", "pressure", "flow")
_OUTFLOWS = ("shortfall", "leakage")


def simulate(
    file: Annotated[Path, Argument(metavar="NETWORK.inp", help="An EPANET input file.")],
    solver: Solver = None,
    as_json: AsJson = False,
    hours: Annotated[
        float | None,
        Option(
            metavar="H",
            help="Run an extended-period simulation of this many hours. Default: time zero only.",
        ),
    ] = None,
    demand_multiplier: DemandMultiplier = 1.0,
    pressure_driven: Annotated[
        bool,
        Option(
            "--pressure-driven",
            help="Follow the file's pressure-driven demand. Default: demands are met in full.",
        ),
    ] = False,
) -> None:
    """Solve a network as it is, and print heads and flows.

    If the file has leaks or pressure-driven demand, it also says what is served and lost.

    \b
    Examples:
      netopt simulate netopt-out/design.inp --json
      netopt simulate town.inp --hours 24 --demand-multiplier 1.2
    """
    from netopt.engine.simulation import as_simulated  # it loads numba, which is slow

    with reporting():
        factor = checked_multiplier(demand_multiplier)
        network = read_inp(file, None, pressure_driven)
        network = with_demands_times(network, factor)
        shown = as_simulated(network, pressure_driven)
        given: dict[str, Any] = {"solver": solver, "pressure_driven": pressure_driven}
        if hours is None:
            _print_snapshot(shown, netopt.simulate(shown, **given), as_json)
        elif as_json:
            print(_series_json(shown, netopt.simulate(shown, hours=hours, **given)))
        else:
            print(_period_table(shown, hours, solver))
        if not as_json and (network.pressure_driven or any(map(leaks, network.pipes))):
            print(*_water_lines(network, hours, is_shown=shown == network), sep="\n")


def _print_snapshot(network: Network, snapshot: Snapshot, as_json: bool) -> None:
    if varies(network):
        tell("This is time zero only. For a day, add --hours 24.")
    if snapshot.cut_off:
        cut_off = some_of(snapshot.cut_off)
        tell(f"warning: no source can supply {cut_off}; ignore the heads shown there")
    values = converted_snapshot(attrs.asdict(snapshot), network.units)
    units = snapshot_units(network.units)
    if as_json:
        print(json.dumps({key: values[key] for key in (*_PRINTED, *_OUTFLOWS) if key in values}))
        return
    for kind, keys in (("node", ("head", "pressure")), ("link", ("flow", "velocity"))):
        header = [kind, *(f"{key} ({units[key].label})" for key in keys)]
        rows = ([name, *(number(values[key][name], 3) for key in keys)] for name in values[keys[0]])
        print(text_table(header, rows, word_columns=1), end="\n\n")


def _water_lines(network: Network, hours: float | None, is_shown: bool) -> Iterator[str]:
    """The demand served and the water lost, with the network's own law of demand."""
    from netopt.engine.todays_water import water_as_built

    loading = Loading(hours=hours, pressure_driven=network.pressure_driven)
    unit = network.units.flow
    asked, delivered, lost = (float(own[0]) / unit.size for own in water_as_built(network, loading))
    yield from [""] if hours else []
    if not is_shown:
        yield "With the file's pressure-driven demand, whose heads --pressure-driven shows:"
    if network.pressure_driven and asked:
        flows = f"{number(delivered)} of {number(asked)} {unit.label}"
        yield f"Demand served: {delivered / asked:.2%}, or {flows}"
    if any(map(leaks, network.pipes)):
        share = lost / (lost + delivered) if lost else 0.0
        yield f"Water lost: {number(lost)} {unit.label}, or {share:.2%} of the supply"


def _series_json(network: Network, series: TimeSeries) -> str:
    flows = dict.fromkeys(("demand", *_OUTFLOWS), network.units.flow)
    units = snapshot_units(network.units) | flows
    values = {
        key: {name: (row / units[key].size).tolist() for name, row in getattr(series, key).items()}
        for key in (*_PRINTED, "demand", *(key for key in _OUTFLOWS if getattr(series, key)))
    }
    return json.dumps({"hours": series.hours, **values})


def _period_table(network: Network, hours: float, solver: str | None) -> str:
    """Tabulate an extended-period simulation, with a row for each time step.

    A row has the lowest pressure at a junction with demand, the total demand, the tank levels and
    the pump flows.
    """
    import numpy as np

    from netopt.engine.simulation import each_step, open_flows, outflows
    from netopt.evaluation.water.balance import WaterMeter

    units, junctions = network.units, len(network.junctions)
    tanks = slice(len(network.nodes) - len(network.tanks), len(network.nodes))
    pumps = slice(len(network.pipes), len(network.pipes) + len(network.pumps))
    header = [
        "time",
        "lowest at",
        f"pressure ({units.pressure.label})",
        f"demand ({units.flow.label})",
    ]
    header += [f"tank {tank.id} ({units.length.label})" for tank in network.tanks]
    header += [f"pump {pump.id} ({units.flow.label})" for pump in network.pumps]
    rows: list[list[str]] = []
    has_outflows = network.pressure_driven or any(map(leaks, network.pipes))
    header += ["served (%)", f"lost ({units.flow.label})"] if has_outflows else []

    def add_row(step: "Case") -> None:
        graph, drawn = step.system.graph, outflows(step)[:junctions]
        pressures, drawing = step.state.heads - graph.elevations, np.flatnonzero(drawn > 0)
        lowest = drawing[pressures[drawing].argmin()] if len(drawing) else None
        figures = [
            None if lowest is None else pressures[lowest] / units.pressure.size,
            drawn[drawing].sum() / units.flow.size,
            *(pressures[tanks] / units.length.size),
            *(open_flows(step)[pumps] / units.flow.size),
        ]
        if has_outflows:
            water = WaterMeter(step.system).read(step.state.flows[None], step.system.demands[None])
            figures += [100 * water.share_served[0], water.lost[0] / units.flow.size]
        place = "" if lowest is None else graph.node_ids[lowest]
        rows.append([step.name, place, *map(number, figures)])

    each_step(network, hours, solver, add_row)
    return text_table(header, rows, word_columns=2)
