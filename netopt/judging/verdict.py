"""The final word on a design: a solve from cold, checked against the laws themselves."""

import math
from typing import Any

from netopt.designs.choices import choices_of
from netopt.designs.space import Design
from netopt.errors import PluginError
from netopt.hydraulics.residuals import state_fault
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.findings import misses_of, snapshot_of, tightest_of
from netopt.judging.judge import Judge
from netopt.judging.solution import Evaluation
from netopt.model.outcome import Cost, RunStatus
from netopt.registry.introspection import name_of

# Two solves from cold may differ by this share in their running costs.
_SAME_COST = 1e-6


def final_verdict(judge: Judge, design: Design) -> Evaluation:
    """Solve the design from cold, and make sure that the solver told the truth."""
    pipework, capital = judge.problem.space.lay(design)
    solution = judge.solve(pipework, None)
    for system, state in zip(judge.problem.systems, solution.states, strict=False):
        if fault := state_fault(system, pipework, state):
            raise PluginError(f"solver {name_of(judge.solver)} gave a wrong state: {fault}")
    return Evaluation(design, judge.total_cost(capital, solution), solution)


def _status(verdict: Evaluation, lower_bound: float) -> RunStatus:
    if not verdict.feasible:
        return "infeasible" if lower_bound == math.inf else "not-found"
    room = _SAME_COST * abs(verdict.cost)
    if lower_bound > verdict.cost + room:
        claim = f"that no design costs under {lower_bound:g}, yet one costs {verdict.cost:g}"
        raise PluginError(f"a strategy claimed to prove {claim}")
    has_running_costs = verdict.solution.head_loss_cost or verdict.solution.pumping_cost
    room *= 1 if has_running_costs else 1e-6
    return "optimal" if lower_bound >= verdict.cost - room else "feasible"


def findings(problem: CompiledProblem, verdict: Evaluation, lower_bound: float) -> dict[str, Any]:
    """The fields of an outcome that describe the design."""
    solution, fixed = verdict.solution, problem.problem.objective.fixed_cost
    status = _status(verdict, lower_bound)
    capital = problem.space.capital(verdict.design)
    cost = Cost(verdict.cost, capital, solution.head_loss_cost, solution.pumping_cost, fixed)
    bound = verdict.cost if status == "optimal" else lower_bound
    cases = zip(problem.problem.loadings, problem.systems, solution.states, strict=False)
    return {
        "status": status,
        "cost": cost if verdict.feasible else None,
        "lower_bound": bound if math.isfinite(bound) else None,
        "pipes": choices_of(problem.space, verdict.design),
        "tightest": tightest_of(problem, solution),
        "misses": misses_of(problem, solution),
        "loadings": {
            loading.name: snapshot_of(system, solution.pipework, state)
            for loading, system, state in cases
        },
    }
