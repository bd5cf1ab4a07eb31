"""Turns a few solved cases into a problem of plain loadings, for a continuous optimizer."""

from collections import Counter
from collections.abc import Sequence
from copy import copy

import numpy as np
from attrs import evolve

from netopt.arrays import read_only
from netopt.evaluation.cases.solver_adapter import standalone
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.solution import Case
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.system import Pipework, System
from netopt.model import Limits, Loading

_CASES_PER_LOADING = 6


def _tightest(cases: Sequence[Case]) -> list[Case]:
    """Of one loading's cases, those that are the worst for the most limits."""
    margins = np.array([case.margins for case in cases])
    counts = Counter(margins.argmin(axis=0)[np.isfinite(margins.min(axis=0))].tolist())
    return [cases[number] for number, _ in counts.most_common(_CASES_PER_LOADING)] or [cases[0]]


def _system(case: Case, pipework: Pipework) -> System:
    """The case's system, with any pipe that is out of service closed."""
    if not case.name:
        return case.system
    links = case.system.links.copy()
    out = case.pipework.diameters != pipework.diameters
    links["shut"][out], links["status"][out] = True, Status.CLOSED
    return standalone(evolve(case.system, links=read_only(links)))


def as_plain_loadings(
    whole: CompiledProblem, pipework: Pipework, solved: Sequence[Case]
) -> CompiledProblem:
    """A problem with one steady loading for each of the tightest cases that were `solved`.

    It has no limits on tanks or on starts, since those tie the time steps together.
    """
    loadings, systems, checks = list[Loading](), [], []
    for position, weight in enumerate(whole.problem.loading_weights):
        rows = whole.constraints[whole.rows_of(position)]
        cases = _tightest([case for case in solved if case.loading == position])
        limits = whole.problem.loadings[position].limits
        for case in cases:
            checks.append(rows[np.isfinite(case.margins) & ~rows["after_start"]])
            checks[-1]["loading"], checks[-1]["while_drawing"] = len(loadings), False
            systems.append(_system(case, pipework))
            loadings.append(_as_loading(len(loadings), systems[-1], weight / len(cases), limits))
    problem = evolve(whole.problem, loadings=loadings)
    table = read_only(np.concatenate(checks, dtype=whole.constraints.dtype))
    space = copy(whole.space)
    return CompiledProblem(
        problem, whole.tree, tuple(systems), space, table, whole.limit_terms, space
    )


def _as_loading(number: int, system: System, weight: float, limits: Limits | None) -> Loading:
    graph = system.graph
    demands = dict(
        zip(graph.node_ids[: graph.junction_count], system.demands.tolist(), strict=False)
    )
    closed = [link.id for link in system.network.links if link.closed]
    return Loading(
        f"case {number + 1}", demand_at=demands, closed=closed, weight=weight, limits=limits
    )
