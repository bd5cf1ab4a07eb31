"""Proofs that need no search: that no design holds, or that one is the cheapest."""

import math

import numpy as np

from netopt.errors import some_of
from netopt.hydraulics.link_record import Kind
from netopt.hydraulics.reach import stranded_demands
from netopt.hydraulics.system import System
from netopt.judging.checks import Limit, while_drawing
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.solution import Evaluation


def _highest_head(system: System) -> float:
    """No junction stands above the highest source plus every pump's greatest lift."""
    links = system.links
    may_add_head = np.isin(links["kind"], (Kind.PBV, Kind.GPV, Kind.POLYNOMIAL_PUMP))
    if may_add_head.any() or (system.demands < 0).any() or len(system.controls):
        return math.inf
    pumps = links[system.is_pump & ~links["shut"]]
    lift = (pumps["setting"] ** 2 * pumps["shutoff"] + 1e-3).sum()
    return float(system.fixed_heads[system.graph.junction_count :].max() + lift)


def _unreachable_head(problem: CompiledProblem, position: int) -> str | None:
    system, checks = problem.systems[position], problem.checks
    limits = problem.problem.limits_in(problem.problem.loadings[position])
    highest = _highest_head(system)
    least_heads = checks[(checks["loading"] == position) & (checks["limit"] <= Limit.MIN_HEAD)]
    applies = ~while_drawing(least_heads, limits, system.graph) | (
        system.demands[least_heads["index"]] > 0
    )
    least_heads = least_heads[applies]
    too_high = least_heads[least_heads["bound"] > highest + 1e-6]
    if not len(too_high):
        return None
    unit = system.network.units.length
    nodes = some_of(dict.fromkeys(system.graph.node_ids[i] for i in too_high["index"]))
    needed, given = (unit.from_si(head) for head in (too_high["bound"].max(), highest))
    return (
        f"the head required at {nodes}, up to {needed:.2f} {unit.label}, is above the"
        f" {given:.2f} {unit.label} that any source can give"
    )


def _unreachable_demand(problem: CompiledProblem, position: int) -> str | None:
    system = problem.systems[position]
    usable = ~system.links["shut"]
    usable[system.controls["link"]] = True
    stranded = [system.graph.node_ids[i] for i in stranded_demands(system, usable.astype(np.int8))]
    return f"closed links cut {some_of(stranded)} off from every source" if stranded else None


def why_infeasible(problem: CompiledProblem) -> str | None:
    """What fails as a loading starts fails in its first step, and in each of its fires."""
    loadings = problem.problem.loadings
    for position, loading in enumerate(loadings):
        if loading.outages:  # each may leave out the very junction that fails
            continue
        if reason := _unreachable_demand(problem, position) or _unreachable_head(problem, position):
            return f"in loading '{loading.name}', {reason}" if len(loadings) > 1 else reason
    return None


def evident_bound(problem: CompiledProblem, verdict: Evaluation) -> float:
    """The bound that the design itself proves, by being the only one or the cheapest."""
    if (problem.space.counts == 1).all() and verdict.solution.states:
        return verdict.cost if verdict.feasible else math.inf
    objective = problem.problem.objective
    cheapest = problem.space.capital(problem.space.cheapest) + objective.fixed_cost
    return cheapest if verdict.feasible and verdict.cost <= cheapest else -math.inf
