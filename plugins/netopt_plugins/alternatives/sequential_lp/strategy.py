"""Sequential linear programming on split pipes, after Alperovits and Shamir (1977).

Each step linearises the network at the solved flows, lets HiGHS choose sizes and flow changes
together, and solves the new sizes. The flows' trust region starts wide enough to reverse them.
"""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, Solution, hookimpl
from netopt_plugins.alternatives.sequential_lp.linearised_design import LinearisedDesign
from netopt_plugins.alternatives.sequential_lp.split_pipes import SplitPipes
from netopt_plugins.auto.mains_routing.router import router_of
from netopt_plugins.grosz1978.relaxation import ACCEPTED_VIOLATION
from netopt_plugins.numerics.budget_progress import BudgetProgress, between

_TRUST_RADII = (2.0, 0.02)


@frozen
class SequentialLp:
    """Sequential linear programming in the sizes, heads and flow changes, solved by HiGHS.

    Parameters
    ----------
    starts : int
        The number of starting designs, each from a new routing of the mains.
    steps : int
        The number of linear programs solved from each start.
    share : float
        The share of the remaining budget that it may use.
    """

    name: ClassVar[str] = "sequential-lp"
    starts: int = field(default=3, validator=validators.ge(1))
    steps: int = field(default=25, validator=validators.ge(1))
    share: float = field(default=0.3, validator=[validators.gt(0), validators.le(1)])

    def rejects(self, run: Run) -> str | None:
        beyond = " or ".join(f"`{feature}`" for feature in sorted(run.features))
        reason = f"it does not support {beyond}; use the continuous optimizer `penalty`"
        return reason if beyond else None

    def optimize(self, run: Run) -> Floats | None:
        space, progress, pipes = run.space, BudgetProgress(run, self.share), SplitPipes(run)
        router = router_of(run, run.evaluate(space.largest).solution)
        best, least = None, math.inf
        for _ in range(self.starts if router else 1):
            start = (
                router.route(run, BudgetProgress(run, self.share / 5)) if router else space.largest
            )
            diameters = np.clip(space.diameters_of(start), *space.bounds)
            for reached, solution in self._descent(run, pipes, diameters, progress):
                cost = pipes.cost(reached) + solution.running_cost
                if solution.least_margin > -ACCEPTED_VIOLATION / 5 and cost < least:
                    best, least = reached, cost
            if progress.done >= 1:
                break
        return best

    def _descent(
        self, run: Run, pipes: SplitPipes, diameters: Floats, progress: BudgetProgress
    ) -> Iterator[tuple[Floats, Solution]]:
        """Yield the diameters and their solution at each step, as the trust region shrinks."""
        basis = None
        for step in range(self.steps + 1):
            solution = run.solve(run.space.continuous_pipework(diameters))
            yield diameters, solution
            if step == self.steps or progress.done >= 1 or not solution.states:
                return
            trust_radius = between(*_TRUST_RADII, max(step / self.steps, progress.done))
            program = LinearisedDesign(run, pipes, solution, trust_radius)
            run.count_passes(len(run.systems))
            moved, basis = program.solve(basis, progress.seconds * (1 - progress.done))
            diameters = diameters if moved is None else np.clip(moved, *run.space.bounds)


@hookimpl
def netopt_strategies() -> list[type]:
    return [SequentialLp]
