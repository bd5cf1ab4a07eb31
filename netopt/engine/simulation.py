"""Extended-period simulation of a network as it is."""

from collections.abc import Callable

import numpy as np

from netopt.arrays import Floats
from netopt.engine.preparation import judge_of
from netopt.errors import InputError, SolveError, some_of, warn
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.final.epanet_differences import Differences
from netopt.evaluation.final.final_check import LawCheck
from netopt.evaluation.final.violations import Violations, dry_tanks, outflows_by_id, velocities_of
from netopt.evaluation.solution import Case
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import System
from netopt.model import Loading, Network, Problem
from netopt.model.hydraulic_results import Margin, TimeSeries
from netopt.model.network import unchecked_copy
from netopt.model.schedule import HOUR


class _Shortages:
    """Watches a period for the first demands that are cut off, and for tanks that run dry."""

    def __init__(self, compiled: CompiledProblem) -> None:
        self._violations = Violations(compiled)
        self._cut_off: list[Margin] = []
        self._dry: dict[str, str] = {}

    def __call__(self, step: Case) -> None:
        self._cut_off = self._cut_off or self._violations.supply_violations(step)
        for tank in dry_tanks(step):
            self._dry.setdefault(tank, step.name)

    def warn(self) -> None:
        if cut_off := self._cut_off:
            junctions, time = some_of(miss.at for miss in cut_off), cut_off[0].case
            warn(f"at {time} no source can supply {junctions}; ignore the heads shown there")
        if self._dry:
            tanks = some_of(f"{tank} at {time}" for tank, time in self._dry.items())
            warn(f"tanks run dry: {tanks}. As in EPANET, one may go on supplying for one more step")


def as_simulated(network: Network, pressure_driven: bool) -> Network:
    """The network with its own law of demand only if that is asked for. It must then have one."""
    if pressure_driven and network.pressure_driven is None:
        raise InputError(
            "the network has no pressure-driven demand; give its [OPTIONS] the lines"
            " 'Demand Model PDA' and 'Required Pressure 20', or the like"
        )
    return network if pressure_driven else unchecked_copy(network, pressure_driven=None)


def each_step(network: Network, hours: float, solver: object, take: Callable[[Case], None]) -> None:
    """Simulate the network for so many hours, and call `take` with each step. None is kept."""
    loading = Loading("period", hours=hours, pressure_driven=network.pressure_driven)
    problem = Problem(network, loadings=[loading])
    judge = judge_of(problem, solver, only_own=False)
    shortages, differences = _Shortages(judge.problem), Differences()
    watches = (LawCheck(judge.solver), shortages, differences, take)

    def watch(step: Case) -> None:
        for each in watches:
            each(step)

    if not judge.solve(judge.problem.systems[0].pipework, None, watch).states:
        raise SolveError(judge.last_failure)
    shortages.warn()
    for note in differences.notes():
        warn(note)


def open_flows(step: Case) -> Floats:
    """Each link's flow, which is 0 where it is closed."""
    return np.where(step.state.status == Status.CLOSED, 0.0, step.state.flows)


def outflows(step: Case) -> Floats:
    """What each node takes from the network: a junction's demand and outflows, a tank's inflow."""
    graph, flows = step.system.graph, open_flows(step)
    links, count = len(step.system.network.links), graph.node_count
    drawn = np.bincount(graph.ends, flows, count).astype(float)
    drawn -= np.bincount(graph.starts, flows, count)
    drawn[: graph.junction_count] = step.system.demands[: graph.junction_count]
    np.add.at(drawn, graph.starts[links:], flows[links:])
    return drawn


def run_period(network: Network, hours: float, solver: object) -> TimeSeries:
    """Simulate the network, and return every step's heads, demands, flows and velocities."""
    times: list[float] = []
    rows: list[Floats] = []
    outlets: list[Floats] = []
    systems: list[System] = []
    nodes, links = [node.id for node in network.nodes], [link.id for link in network.links]

    def keep(step: Case) -> None:
        by_node = (step.state.heads, outflows(step))
        by_link = (open_flows(step), velocities_of(step.pipework, step.state))
        systems[:] = [step.system]
        outlets.append(by_link[0][step.system.links["outflow"] > 0])
        times.append(step.seconds / HOUR)
        parts = [*(x[: len(nodes)] for x in by_node), *(x[: len(links)] for x in by_link)]
        rows.append(np.concatenate(parts))

    each_step(network, hours, solver, keep)
    ends = np.cumsum([len(nodes), len(nodes), len(links)])
    heads, demands, flows, velocities = np.split(np.array(rows).T, ends)
    elevations = np.array([node.elevation for node in network.nodes])
    (system,) = systems
    all_flows = np.zeros((len(system.links), len(times) if len(outlets[0]) else 0))
    if len(outlets[0]):
        all_flows[system.links["outflow"] > 0] = np.transpose(outlets)
    return TimeSeries(
        **outflows_by_id(system, all_flows),
        hours=tuple(times),
        head=dict(zip(nodes, heads, strict=True)),
        pressure=dict(zip(nodes, heads - elevations[:, None], strict=True)),
        demand=dict(zip(nodes, demands, strict=True)),
        flow=dict(zip(links, flows, strict=True)),
        velocity=dict(zip(links, velocities, strict=True)),
    )
