"""Decides whether a warm-start solve is accurate enough to call a design feasible or not."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netopt.arrays import Bools, Floats
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.solution import Solution
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.link_laws import fit_pipe, head_loss
from netopt.hydraulics.link_record import Kind, Record, Records
from netopt.hydraulics.system import SMOOTH_FEATURES, Pipework, State
from netopt.model.readings import Quantity

# A warm solve is good to a millimetre in a head, and so to two in a loss.
_HEAD_ERROR = 1e-3
# In metres of margin. Solves in lanes and alone differ by far less, even for a plugin's term.
_TERM_ERROR = 0.05


class _Loading(NamedTuple):
    """One loading's tables. It `has_flows` if a solution's state is that of its margins."""

    checks: Records
    links: Records
    curves: Floats
    has_flows: bool


@inlined
def _spare_loss(
    link: Record,
    curves: Floats,
    flow: float,
    loss: float,
    at_limit: float,
    bore: tuple[float, float],
) -> float:
    """How far a link's head loss is from its loss at the limiting flow, in m.

    Where that is clearly more than the error of a warm start, a lower estimate is returned.
    """
    # A pipe's loss grows at least as fast as its flow, which mostly saves asking its law.
    if link.kind <= Kind.DARCY_PIPE and (
        (loss - 2 * _HEAD_ERROR) * abs(at_limit - flow) > 4 * _HEAD_ERROR * flow
    ):
        return 4 * _HEAD_ERROR
    fit_pipe(link, bore[0], bore[1])
    return abs(head_loss(link, curves, at_limit)[0] - head_loss(link, curves, flow)[0])


@compiled
def _least_spare_head(
    arrays: _Loading,
    margins: Floats,
    flows: Floats,
    heads: Floats,
    diameters: Floats,
    roughness: Floats,
) -> float:
    """The least margin of one loading, as the error in the heads that would bring it to 0.

    A short, wide pipe changes its flow greatly for a millimetre, so flows are turned into losses.
    """
    checks, links, curves, has_flows = arrays
    least = math.inf
    for row in range(len(checks)):
        check, spare = checks[row], margins[row] / abs(checks[row].scale)
        is_velocity = check.quantity == Quantity.VELOCITY
        if check.quantity == Quantity.OWN or check.quantity == Quantity.SERVED:
            continue
        if check.quantity == Quantity.LOSS:
            spare /= 2
        elif (is_velocity or check.quantity == Quantity.FLOW) and spare < math.inf:
            k, link = check.index, links[check.index]
            if link.shut or (is_velocity and diameters[k] <= 0):
                continue
            area = math.pi / 4 * diameters[k] ** 2 if is_velocity else 1.0
            flow, loss = abs(flows[k]), abs(heads[link.start] - heads[link.end])
            bore = diameters[k], roughness[k]
            at_limit = flow - math.copysign(area, check.scale) * spare
            change = _spare_loss(link, curves, flow, loss, at_limit, bore)
            spare = math.copysign(change / 2, spare) if has_flows else 0.0
        least = min(least, spare)
        if least < -_HEAD_ERROR:
            break
    return least


@compiled
def _lower_spare_heads(
    arrays: _Loading,
    margins: Floats,
    states: State,
    pipework: Pipework,
    spare: Floats,
) -> None:
    """Lower each entry of `spare` to the `_least_spare_head` of its row."""
    for row in range(len(spare)):
        flows, heads = states.flows[row], states.heads[row]
        diameters, roughness = pipework.diameters[row], pipework.roughness[row]
        own = _least_spare_head(arrays, margins[row], flows, heads, diameters, roughness)
        spare[row] = min(spare[row], own)


class WarmSolves:
    """Compares a warm solution's margins with the error that it may have, limit by limit.

    `has_one_state` is false where the state that a solve ends in may depend on where it starts:
    with links that switch, and in a period, whose errors add up from step to step.
    """

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem, loadings = problem, problem.problem.loadings
        may_switch = any(system.features - SMOOTH_FEATURES for system in problem.systems)
        self.has_one_state = all(loading.hours is None for loading in loadings) and not may_switch
        self._has_other_networks = bool(problem.problem.devices or problem.problem.phases)
        self.has_one_state &= not self._has_other_networks
        criteria = [own.criterion for own in problem.measures]
        # Nothing is known of how far a millimetre moves a measure, or a term's own value.
        self.limits_measures = any(c.min is not None or c.max is not None for c in criteria)
        is_own = np.isin(problem.constraints["quantity"], (Quantity.OWN, Quantity.SERVED))
        self._own_rows = np.flatnonzero(is_own)
        self.has_unknown_error = self.limits_measures or bool(len(self._own_rows))
        on_heads = problem.constraints["quantity"] == Quantity.HEAD
        self._only_heads = bool(on_heads.all()) and not self.limits_measures

    @cached_property
    def _loadings(self) -> list[tuple[slice, Any]]:
        problem, parts = self._problem, []
        for position, system in enumerate(problem.systems):
            rows, links = problem.rows_of(position), system.fitted_links(system.pipework)
            # Of many cases, only the tightest one's flows are kept.
            has_flows = not problem.problem.loadings[position].has_cases
            arrays = _Loading(
                problem.constraints[rows].copy(), links, system.curves.copy(), has_flows
            )
            parts.append((rows, arrays))
        return parts

    @cached_property
    def _kernel(self) -> Callable[..., float]:
        return specialised(_least_spare_head, self._loadings[0][1], *np.zeros((5, 0)))

    def _spare_head(self, solution: Solution) -> float:
        if self._only_heads:
            return solution.least_margin
        (diameters, roughness), margins, least = solution.pipework, solution.margins, math.inf
        for (rows, arrays), (flows, heads, _) in zip(self._loadings, solution.states, strict=True):
            least = min(
                least, self._kernel(arrays, margins[rows], flows, heads, diameters, roughness)
            )
        return least

    def are_sure(self, pipework: Pipework, states: Sequence[State], margins: Floats) -> Bools:
        """For each row of many solutions, whether no error of a solve could change its verdict."""
        # Of a period, only one step's flows are kept. But its lanes solve as closely as one alone.
        if self._only_heads or self._problem.has_cases:
            return np.asarray(np.abs(margins.min(axis=1, initial=math.inf)) > _HEAD_ERROR)
        spare = np.full(len(margins), math.inf)
        for (rows, arrays), own in zip(self._loadings, states, strict=True):
            _lower_spare_heads(arrays, np.ascontiguousarray(margins[:, rows]), own, pipework, spare)
        own = margins[:, self._own_rows].min(axis=1, initial=math.inf)
        misses = (spare < -_HEAD_ERROR) | (own < -_TERM_ERROR)
        return np.asarray(misses | ((spare > _HEAD_ERROR) & (own > _TERM_ERROR)))

    def surely_feasible(self, solution: Solution) -> bool:
        """Whether a solution meets every limit by more than its error, given its statuses."""
        if solution.shortfall or self.has_unknown_error or self._has_other_networks:
            return False
        return self._spare_head(solution) > _HEAD_ERROR

    def surely_misses(self, solution: Solution) -> bool:
        """Whether a solution violates a limit by so much that a cold start would agree."""
        if not (self.has_one_state and solution.states):
            return False
        return self._spare_head(solution) < -_HEAD_ERROR
