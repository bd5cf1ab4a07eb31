"""A local search that switches pipes between two sizes, in the order of the cost's gradient.

It is steps 4 to 17 of method 2 of Grósz (1978). Each pipe has two sizes, those on either side of
its continuous diameter. The untried pipe with the largest |∂F/∂d| is switched to its other size. A
feasible and cheaper design is kept, and every other pipe may then be tried again. Any other switch
is undone. It ends when no pipe is left to try.
"""

import math
from typing import ClassVar, Literal

import numpy as np
from attrs import frozen

from netopt.plugin import Bools, Design, Evaluation, Run, hookimpl
from netopt_plugins.common.features import PIPE_FEATURES
from netopt_plugins.grosz1978.cost_gradient import cost_gradient


@frozen
class GradientEnumeration:
    """Switch pipes between their two nearest sizes, in the order of the cost's gradient.

    Without a continuous stage, a pipe's two sizes are the one it has and the next smaller.

    Parameters
    ----------
    gradient : {"partial", "total"}
        Whether the gradient is taken at fixed flows, or with the flows following the change.
    keep_closer : bool
        Whether to keep a switch that reduces an infeasible design's shortfall too. The paper does
        not do this.
    """

    name: ClassVar[str] = "gradient-enumeration"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    gradient: Literal["partial", "total"] = "partial"
    keep_closer: bool = False

    def improve(self, run: Run, design: Design) -> Design | None:
        if run.continuous is None:
            below, above = np.maximum(design - 1, 0), design
        else:
            below, above = run.space.bracket(run.continuous)
        now = run.evaluate(design)
        bound = now.cost if now.feasible else math.inf
        queue = self._ordered(run, now, below != above)
        while queue:
            pipe, switched = queue.pop(0), now.design.copy()
            switched[pipe] = below[pipe] if switched[pipe] == above[pipe] else above[pipe]
            trial = run.evaluate(switched, now.solution)
            is_closer = self.keep_closer and trial.solution.shortfall < now.solution.shortfall
            is_kept = is_closer or (trial.feasible and trial.cost < bound)
            run.record(pipe=pipe, cost=trial.cost, violation=trial.solution.shortfall, kept=is_kept)
            if is_kept:
                now, bound = trial, trial.cost if trial.feasible else math.inf
                queue = self._ordered(run, now, (below != above) & (np.arange(len(design)) != pipe))
        return now.design if now.feasible else None

    def _ordered(self, run: Run, now: Evaluation, may_switch: Bools) -> list[int]:
        """The pipes that may switch, with the steepest gradient first."""
        steepness = np.abs(cost_gradient(run, now, total=self.gradient == "total"))
        return [pipe for pipe in np.argsort(-steepness, kind="stable").tolist() if may_switch[pipe]]


@hookimpl
def netopt_strategies() -> list[type]:
    return [GradientEnumeration]
