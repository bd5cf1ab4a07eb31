"""Proofs that need no search: that no design is feasible, or that one is the cheapest."""

import math
from itertools import compress

import numpy as np

from netopt.errors import some_of
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.head_bounds import unreachable_heads
from netopt.evaluation.solution import Evaluation
from netopt.hydraulics.connectivity import cut_off_demands
from netopt.model import Problem

# Two sums of the same prices may differ by this share.
_ROUNDING = 1e-13
_FEW_LOADINGS = 30


def _unreachable_head(problem: CompiledProblem, position: int) -> str | None:
    """A sentence on the required heads that no design can give in this loading, or None."""
    system, head_bounds = problem.systems[position], unreachable_heads(problem, position)
    graph, minimums = system.graph, problem.constraints[list(head_bounds)]
    applies = ~minimums["while_drawing"] | (system.demands[minimums["index"]] > 0)
    if not applies.any():
        return None
    pairs = compress(zip(minimums, head_bounds.values(), strict=True), applies)
    too_high = sorted(pairs, key=lambda pair: pair[1].head - pair[0]["bound"])
    nodes = list(dict.fromkeys(graph.node_ids[minimum["index"]] for minimum, _ in too_high))
    unit, (worst, head_bound) = system.network.units.length, too_high[0]
    needed, given = (unit.from_si(x) for x in (worst["bound"], head_bound.head))
    return (
        f"the head required at {some_of(nodes)}, up to {needed:.2f} {unit.label}, is above the"
        f" {given:.2f} {unit.label} that {head_bound.cause}"
    )


def _unreachable_demand(problem: CompiledProblem, position: int) -> str | None:
    """A sentence on the demands that closed links cut off in this loading, or None."""
    system = problem.systems[position]
    usable = ~system.links["shut"]
    usable[system.controls["link"]] = True
    cut_off = [system.graph.node_ids[i] for i in cut_off_demands(system, usable.astype(np.int8))]
    waived = set(problem.problem.limits_in(problem.problem.loadings[position]).may_be_cut_off)
    cut_off = [junction for junction in cut_off if junction not in waived]
    return f"closed links cut {some_of(cut_off)} off from every source" if cut_off else None


def why_infeasible(problem: CompiledProblem) -> str | None:
    """The reason why no design can be feasible, if that is clear without a solve, or None.

    Only the start of each loading is tested. What fails there also fails in its first time step,
    and in each of its fires.
    """
    if problem.budgets and (over := problem.budgets.misses(problem.budgets.prices.argmin(axis=1))):
        cost, budget, when = over[0].value, over[0].bound, over[0].at
        lacking = f"which is {cost - budget:,.0f} more than the budget"
        return f"the cheapest options cost {cost:,.0f}{when}, {lacking}"
    if problem.problem.devices:  # an option may give the head or the supply that is lacking
        return None
    loadings = problem.problem.loadings
    seen: set[bytes] = set()
    for position, loading in enumerate(loadings):
        if loading.outages:  # an outage may exempt the junction that fails
            continue
        if loading.pressure_driven:  # the bounds on heads count on the demands
            continue
        # Of many loadings that differ only in how much is drawn, one is enough to look at.
        system, checks = problem.systems[position], problem.constraints[problem.rows_of(position)]
        parts = (system.links, system.fixed_heads, np.sign(system.demands), checks["bound"])
        if (kind := b"".join(part.tobytes() for part in parts)) in seen:
            continue
        if len(loadings) > _FEW_LOADINGS:
            seen.add(kind)
        if reason := _unreachable_demand(problem, position) or _unreachable_head(problem, position):
            return f"in loading '{loading.name}', {reason}" if len(loadings) > 1 else reason
    return None


def least_cost_of(problem: Problem, space: Space, design: Design) -> float:
    """The least that a design can cost, whatever its hydraulics.

    It is minus infinity if the running costs may be negative.
    """
    if problem.running_costs_may_be_negative:
        return -math.inf
    return space.capital(design) + problem.objective.fixed_cost


def _rounded_up(cost: float) -> float:
    return cost * (1 + math.copysign(_ROUNDING, cost))


def has_one_design(problem: CompiledProblem) -> bool:
    """Whether there is nothing to choose."""
    return bool((problem.space.counts == 1).all())


def _is_the_only_choice(problem: CompiledProblem, evaluation: Evaluation) -> bool:
    if problem.budgets is None or evaluation.solution.budget_shortfall:
        return has_one_design(problem)
    return bool((problem.budgets.affordable.sum(axis=1) == 1).all())


def trivial_bound(problem: CompiledProblem, evaluation: Evaluation) -> float:
    """The lower bound that a design proves by being the only one or the cheapest, or -inf."""
    space = problem.space
    if _is_the_only_choice(problem, evaluation) and evaluation.solution.states:
        return evaluation.cost if evaluation.feasible else math.inf
    least = least_cost_of(problem.problem, space, space.cheapest)
    return least if evaluation.feasible and evaluation.cost <= _rounded_up(least) else -math.inf


def least_possible_cost(problem: CompiledProblem) -> float:
    """The cost of the cheapest options. A feasible design at this cost is optimal.

    It is minus infinity if the problem has running costs.
    """
    if problem.problem.has_running_costs:
        return -math.inf
    return _rounded_up(least_cost_of(problem.problem, problem.space, problem.space.cheapest))
