"""Reduces a problem of many cases to its critical cases, each as a loading of its own."""

from collections import Counter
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
_CASES_KEPT = 50


class CriticalCases:
    """Collects solved cases, and keeps those that are critical for the most limits."""

    def __init__(self, problem: CompiledProblem, pipework: Pipework) -> None:
        self._problem = problem
        self._pipework = pipework
        self._margins = np.full(len(problem.constraints), np.inf)
        self._critical_case = np.full(len(problem.constraints), -1)
        self._cases: dict[int, Case] = {}
        self._seen = 0
        self._capacity = 2 * _CASES_KEPT * len(problem.systems)

    def __call__(self, case: Case) -> None:
        rows = self._problem.rows_of(case.loading)
        worse = case.margins < self._margins[rows]
        if worse.any() or all(kept.loading != case.loading for kept in self._cases.values()):
            self._cases[self._seen] = case
        self._margins[rows][worse] = case.margins[worse]
        self._critical_case[rows][worse] = self._seen
        self._seen += 1
        if len(self._cases) > self._capacity:
            self._forget()

    def _forget(self) -> None:
        """Drop all but each loading's most critical cases, so that memory is bounded."""
        loadings = {case.loading for case in self._cases.values()}
        kept = {number for loading in loadings for number in self._chosen(loading, _CASES_KEPT)}
        self._cases = {number: case for number, case in self._cases.items() if number in kept}

    def _chosen(self, loading: int, count: int) -> list[int]:
        """The numbers of this loading's cases that are critical for the most limits."""
        governed = Counter(self._critical_case[self._problem.rows_of(loading)].tolist())
        own = [number for number, case in self._cases.items() if case.loading == loading]
        own.sort(key=lambda number: -governed[number])
        return own[:count]

    def _system(self, case: Case) -> System:
        """The case's system, with any pipe that is out of service closed."""
        if not case.name:
            return case.system
        links = case.system.links.copy()
        out = case.pipework.diameters != self._pipework.diameters
        links["shut"][out], links["status"][out] = True, Status.CLOSED
        return standalone(evolve(case.system, links=read_only(links)))

    def problem(self) -> CompiledProblem:
        """The reduced problem, which has one steady loading for each critical case.

        It has no limits on tanks or on starts, since those tie the time steps together.
        """
        whole, loadings, systems, checks = self._problem, list[Loading](), [], []
        for position, weight in enumerate(whole.problem.loading_weights):
            rows = whole.constraints[whole.rows_of(position)]
            cases = [self._cases[number] for number in self._chosen(position, _CASES_PER_LOADING)]
            limits = whole.problem.loadings[position].limits
            for case in cases:
                checks.append(rows[np.isfinite(case.margins) & ~rows["after_start"]])
                checks[-1]["loading"], checks[-1]["while_drawing"] = len(loadings), False
                systems.append(self._system(case))
                loadings.append(
                    _as_loading(len(loadings), systems[-1], weight / len(cases), limits)
                )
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
