"""The `netopt simulate` command, which prints the heads and flows of a network."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import attrs
from typer import Argument, Option

import netopt
from netopt.cli.options import AsJson, DemandMultiplier, Solver, checked_multiplier
from netopt.cli.terminal import reporting, tell
from netopt.errors import some_of
from netopt.io.quantities import snapshot_units
from netopt.io.result_file import converted_snapshot
from netopt.model import Junction, Network
from netopt.model.elements import leaks
from netopt.model.hydraulic_results import Snapshot, TimeSeries
from netopt.model.loading_start import varies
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
) -> None:
    """Solve a network as it is, and print heads and flows.

    It follows the file's leaks and its demand model, and then says what is served and lost.

    \b
    Examples:
      netopt simulate netopt-out/design.inp --json
      netopt simulate town.inp --hours 24 --demand-multiplier 1.2
    """
    with reporting():
        factor, network = checked_multiplier(demand_multiplier), netopt.read_network(file)
        if factor != 1:
            junctions = [_with_demand_times(own, factor) for own in network.junctions]
            network = attrs.evolve(network, junctions=junctions)
        if hours is None:
            _print_snapshot(network, netopt.simulate(network, solver=solver), as_json)
        elif as_json:
            print(_series_json(network, netopt.simulate(network, solver=solver, hours=hours)))
        else:
            print(_period_table(network, hours, solver))


def _with_demand_times(junction: Junction, factor: float) -> Junction:
    parts = [attrs.evolve(part, base=factor * part.base) for part in junction.demands]
    return attrs.evolve(junction, demand=factor * junction.demand, demands=parts)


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
    asked = sum(max(junction.demand, 0) for junction in network.junctions)
    delivered, lost = asked - sum(snapshot.shortfall.values()), sum(snapshot.leakage.values())
    print("".join(_water_lines(network, asked, delivered, lost)), end="")


def _water_lines(network: Network, asked: float, delivered: float, lost: float) -> Iterator[str]:
    """The demand served and the water lost, if the network has those laws. Flows are in m³/s."""
    unit = network.units.flow
    if network.pressure_driven and asked:
        flows = f"{number(delivered / unit.size)} of {number(asked / unit.size)} {unit.label}"
        yield f"Demand served: {delivered / asked:.2%}, or {flows}\n"
    if any(map(leaks, network.pipes)):
        share = lost / (lost + delivered) if lost else 0.0
        yield f"Water lost: {number(lost / unit.size)} {unit.label}, or {share:.2%} of the supply\n"


def _series_json(network: Network, series: TimeSeries) -> str:
    units = snapshot_units(network.units) | dict.fromkeys(
        ("demand", *_OUTFLOWS), network.units.flow
    )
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
    from netopt.evaluation.water.balance import WaterLog, WaterMeter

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
    log, has_outflows = (
        WaterLog(is_timed=True),
        network.pressure_driven or any(map(leaks, network.pipes)),
    )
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
            log.add(water, np.array([step.seconds]))
            figures += [100 * water.share_served[0], water.lost[0] / units.flow.size]
        place = "" if lowest is None else graph.node_ids[lowest]
        rows.append([step.name, place, *map(number, figures)])

    each_step(network, hours, solver, add_row)
    means = _water_lines(network, *(own[0] for own in log.cases)) if has_outflows else ()
    return f"{text_table(header, rows, word_columns=2)}\n\n{''.join(means)}".rstrip()
