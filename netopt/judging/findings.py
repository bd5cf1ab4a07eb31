"""A solution by the ids that users know: its heads and flows, and the limits that it misses."""

import numpy as np

from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import Pipework, State, System
from netopt.judging.checks import Limit
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.judge import stranded_demands, supplying_status
from netopt.judging.solution import ROUNDING, Solution
from netopt.model.outcome import Margin, Snapshot


def snapshot_of(system: System, pipework: Pipework, state: State) -> Snapshot:
    """The state by id, with the twins that are built and without the emitters' links."""
    graph, network = system.graph, system.network
    closed = state.status == Status.CLOSED
    flows = np.where(closed, 0.0, state.flows)
    bored = pipework.diameters > 0
    velocities = np.abs(flows) / np.where(bored, np.pi / 4 * pipework.diameters**2, np.inf)
    shown = np.flatnonzero((np.arange(len(flows)) < len(network.links)) | bored)
    links = [graph.link_ids[k] for k in shown]
    nodes = graph.node_ids[: graph.junction_count + graph.source_count]
    cut_off = graph.cut_off(supplying_status(system, state) != Status.CLOSED)
    return Snapshot(
        head=dict(zip(nodes, state.heads.tolist(), strict=False)),
        pressure=dict(zip(nodes, (state.heads - graph.elevations).tolist(), strict=False)),
        flow=dict(zip(links, flows[shown].tolist(), strict=True)),
        velocity=dict(zip(links, velocities[shown].tolist(), strict=True)),
        closed=tuple(graph.link_ids[k] for k in shown if closed[k]),
        cut_off=tuple(nodes[i] for i in np.flatnonzero(cut_off)),
    )


def margin_at(problem: CompiledProblem, solution: Solution, row: int) -> Margin:
    loading, limit, index, bound, scale = problem.checks[row].item()
    graph, kind = problem.tree.graph, Limit(limit)
    if kind in (Limit.MIN_PRESSURE, Limit.MAX_PRESSURE):
        bound -= float(graph.elevations[index])
    ids = graph.node_ids if kind <= Limit.MAX_PRESSURE else graph.link_ids
    value = bound + float(solution.margins[row]) / scale
    name = problem.problem.loadings[loading].name
    return Margin(kind.name.lower(), ids[index], name, value, bound)


def misses_of(
    problem: CompiledProblem, solution: Solution, most: int | None = None
) -> tuple[Margin, ...]:
    """Demands that are cut off, and then the other limits that are missed, the worst first."""
    if not solution.states:
        return ()
    stranded = [
        Margin("supply", system.graph.node_ids[i], loading.name, 0.0, abs(system.demands[i].item()))
        for system, state, loading in zip(
            problem.systems, solution.states, problem.problem.loadings, strict=True
        )
        for i in stranded_demands(system, supplying_status(system, state))
    ]
    places = {(miss.at, miss.loading) for miss in stranded}
    rows = np.argsort(solution.margins)[: np.count_nonzero(solution.margins < -ROUNDING)]
    others = (margin_at(problem, solution, row) for row in rows[:most])
    at_link = ("max_velocity", "max_pump_flow")
    return (
        *stranded,
        *(m for m in others if m.limit in at_link or (m.at, m.loading) not in places),
    )


def tightest_of(problem: CompiledProblem, solution: Solution) -> Margin | None:
    if not solution.states or not len(solution.margins):
        return None
    return margin_at(problem, solution, int(solution.margins.argmin()))
