"""Solves pipework in every loading, and measures it against the limits and the objective."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats, Ints
from netopt.errors import SolveError
from netopt.hydraulics.compiling import compiled
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.solver_contract import HydraulicSolver, as_state, prepared
from netopt.hydraulics.system import Pipework, State, System
from netopt.judging.checks import fill_margins
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.solution import ROUNDING, Solution

_CUT_OFF_SHORTFALL = 1000.0


def supplying_status(system: System, state: State) -> NDArray[np.int8]:
    """The status, with an FCV that is forced past its setting counted as closed.

    As in EPANET, the demand behind such a valve is met all the same, at an absurd head.
    """
    links = system.links
    holding = (links["kind"] == Kind.FCV) & (state.status == Status.ACTIVE)
    forced = holding & (state.flows > links["setting"] + 1e-6)
    return np.where(forced, Status.CLOSED, state.status).astype(np.int8)


def stranded_demands(system: System, status: NDArray[np.int8]) -> Ints:
    """The junctions that have a demand but no open path to a source."""
    cut_off = system.graph.cut_off(status != Status.CLOSED)
    return np.flatnonzero(cut_off & (system.demands[: len(cut_off)] != 0))


@compiled
def _running_terms(
    links: Records, flows: Floats, heads: Floats, status: NDArray[np.int8]
) -> tuple[float, float]:
    """Σ|h| over open pipes, and Σ q·B(q) over open pumps."""
    lost = lifted = 0.0
    for k in range(len(links)):
        link = links[k]
        drop = 0.0 if status[k] == Status.CLOSED else heads[link.start] - heads[link.end]
        if link.kind <= Kind.DARCY_PIPE:
            lost += abs(drop)
        elif Kind.FITTED_PUMP <= link.kind <= Kind.POWER_PUMP:
            lifted -= flows[k] * drop
    return lost, lifted


class _Case:
    """One loading's solver, checks and weights."""

    def __init__(self, compiled_problem: CompiledProblem, position: int, solver: HydraulicSolver):
        problem, checks = compiled_problem.problem, compiled_problem.checks
        self.system = system = compiled_problem.systems[position]
        self.solver = prepared(solver, system)
        self.rows = slice(*np.searchsorted(checks["loading"], [position, position + 1]).tolist())
        self.checks = checks[self.rows]
        weight = problem.loading_weights[position]
        self.head_loss_weight = weight * problem.objective.head_loss
        self.pumping_weight = weight * problem.objective.pumping
        self.stranded_count: Callable[[bytes], int] = lru_cache(maxsize=64)(
            lambda status: len(stranded_demands(system, np.frombuffer(status, np.int8)))
        )
        links = system.links
        sure = system.is_pipe & ~system.graph.reserve.any(axis=1) & ~links["shut"]
        sure[system.controls["link"]] = False
        # Only the status of the other links can cut a demand off, and often not even theirs.
        zones = system.graph.components(sure)
        self.bridges = np.flatnonzero(zones[system.graph.starts] != zones[system.graph.ends])
        self.has_flow_valves = bool((links["kind"] == Kind.FCV).any())
        self.can_strand = len(stranded_demands(system, sure.astype(np.int8))) > 0

    def stranded(self, state: State) -> int:
        status = np.ones(len(state.status), np.int8)
        found = supplying_status(self.system, state) if self.has_flow_valves else state.status
        status[self.bridges] = found[self.bridges]
        return self.stranded_count(status.tobytes())


class Judge:
    def __init__(self, compiled_problem: CompiledProblem, solver: HydraulicSolver) -> None:
        positions = range(len(compiled_problem.systems))
        self._cases = [_Case(compiled_problem, position, solver) for position in positions]
        self._check_count = len(compiled_problem.checks)
        self.problem, self.solver = compiled_problem, solver
        self.last_failure = ""
        self._fixed_cost = compiled_problem.problem.objective.fixed_cost

    def total_cost(self, capital: float, solution: Solution) -> float:
        return capital + self._fixed_cost + solution.head_loss_cost + solution.pumping_cost

    def solve(self, pipework: Pipework, near: Solution | None) -> Solution:
        margins = np.empty(self._check_count)
        states = []
        least, shortfall, head_loss, pumping = math.inf, 0.0, 0.0, 0.0
        for position, case in enumerate(self._cases):
            start = near.states[position] if near and near.states else None
            try:
                state = case.solver.solve(pipework, start)
            except SolveError as failure:
                return self._unsolved(pipework, str(failure))
            if start is None:
                state = as_state(state, case.system)
            states.append(state)
            tightest, missed = fill_margins(
                case.checks, state.flows, state.heads, pipework.diameters, margins[case.rows]
            )
            least, shortfall = min(least, tightest), shortfall + missed
            if case.can_strand and (stranded := case.stranded(state)):
                least, shortfall = -_CUT_OFF_SHORTFALL, shortfall + _CUT_OFF_SHORTFALL * stranded
            if case.head_loss_weight or case.pumping_weight:
                lost, lifted = _running_terms(case.system.links, *state)
                head_loss += case.head_loss_weight * lost
                pumping += case.pumping_weight * lifted
        if math.isnan(shortfall + head_loss + pumping):
            return self._unsolved(pipework, "the solver gave numbers that are not finite")
        shortfall = 0.0 if least >= -ROUNDING else shortfall
        return Solution(pipework, tuple(states), margins, least, shortfall, head_loss, pumping)

    def _unsolved(self, pipework: Pipework, cause: str) -> Solution:
        self.last_failure = cause
        margins = np.full(self._check_count, -math.inf)
        return Solution(pipework, (), margins, -math.inf, math.inf, 0.0, 0.0)
