"""Tests that prune branches of the implicit enumeration, each used only where it is valid."""

import math

import numpy as np

from netopt.kernels import Kind
from netopt.plugin import Floats, Run, Solution, System

# Well above the error of a warm solve in a head, so that no feasible design is pruned by rounding.
_SOLVE_ERROR = 2e-3


def least_running_cost(run: Run) -> float:
    """A lower bound on any design's running cost: 0, or −∞ if it may be negative."""
    return -math.inf if run.problem.running_costs_may_be_negative else 0.0


class Dissipation:
    """Prunes a branch when even its largest pipes dissipate too much power to be feasible.

    With one source, fixed demands aᵢ and one power law, the dissipation Σ aᵢ·(H₀ − Hᵢ) falls as
    pipes grow. So if Σ aᵢ·(Hᵢ − Hᵢ_min) is negative with the undecided pipes at their largest, it
    is negative for every completion, and some node lacks pressure.
    """

    def __init__(self, run: Run) -> None:
        self._weights = [
            weights
            for loading, system in enumerate(run.systems)
            if (weights := _demand_weights(run, loading, system)) is not None
        ]

    @property
    def applies(self) -> bool:
        return bool(self._weights)

    def rules_out(self, solution: Solution) -> bool:
        """Whether this solution shows that no design of equal or smaller pipes is feasible."""
        solved = bool(solution.states)
        return solved and any(
            w[w > 0] @ solution.margins[w > 0] < -_SOLVE_ERROR for w in self._weights
        )


def _demand_weights(run: Run, loading: int, system: System) -> Floats | None:
    """Each pressure limit's share of the demand, or None if `Dissipation` may not prune here."""
    # A group's next option may narrow one of its pipes.
    if run.problem.loadings[loading].has_cases or run.features & {"together", "devices", "phases"}:
        return None
    links, checks = system.links, run.constraints
    one_law = (links["kind"] == Kind.POWER_PIPE).all() and not links["minor_loss"].any()
    # A twin is a parallel pipe only if it follows the same law and its pipe is in service.
    space, paired = run.space, run.space.twins >= 0
    pipes, twins = links[space.links[paired]], links[space.twins[paired]]
    alike = (pipes["coefficient"] == twins["coefficient"]).all() and not pipes["shut"].any()
    drawn = system.demands
    if (
        system.features
        or system.graph.source_count > 1
        or not (one_law and alike)
        or drawn.min() < 0
    ):
        return None
    rows = np.flatnonzero((checks["loading"] == loading) & checks["needs_head"])
    rows = rows[np.argsort(-checks["bound"][rows], kind="stable")]
    nodes, strictest = np.unique(checks["index"][rows], return_index=True)
    if not drawn.any() or np.count_nonzero(drawn[nodes]) < np.count_nonzero(drawn):
        return None
    weights = np.zeros(len(checks))
    weights[rows[strictest]] = drawn[nodes] / drawn.sum()
    return weights
