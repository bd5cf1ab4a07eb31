"""Between the arrays that searches use and the ids that users know."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from netopt.engine.record import Choice, Margin, Snapshot
from netopt.errors import Fault, raise_any
from netopt.hydraulics.records import Status
from netopt.hydraulics.system import Pipework, State, System
from netopt.model.decisions import Action
from netopt.model.rules import unknown_id_faults
from netopt.search.assessor import stranded_demands, supplying_status
from netopt.search.checks import Limit
from netopt.search.compiled_problem import CompiledProblem
from netopt.search.evaluation import ROUNDING, Solution
from netopt.search.options import Option
from netopt.search.space import Design, Space


def choices_of(space: Space, design: Design) -> dict[str, Choice]:
    chosen = (options[j] for options, j in zip(space.options, design.tolist(), strict=True))
    return {p: Choice(o.action, o.diameter) for p, o in zip(space.pipes, chosen, strict=True)}


def _is_choice(option: Option, given: Choice | str | float) -> bool:
    if not isinstance(given, Choice):
        given = (
            Choice(cast(Action, given)) if isinstance(given, str) else Choice(option.action, given)
        )
    same_size = abs((option.diameter or 0) - (given.diameter or 0)) < 1e-9
    return same_size and option.action == given.action


def design_of(space: Space, choices: Mapping[str, Choice | str | float]) -> Design:
    """The design that makes these choices. A bare diameter stands for the first way to lay it."""
    faults = list(unknown_id_faults(choices, set(space.pipes), "open pipe", "design", ()))
    design = space.smallest
    for i, (pipe, options) in enumerate(zip(space.pipes, space.options, strict=True)):
        given = choices.get(pipe)
        if given is None:
            faults.append(Fault(f"design: pipe {pipe} has no choice"))
            continue
        matches = [j for j, option in enumerate(options) if _is_choice(option, given)]
        if not matches:
            faults.append(Fault(f"design: pipe {pipe} is not offered {given}"))
        design[i] = matches[0] if matches else 0
    raise_any(faults)
    return design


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
