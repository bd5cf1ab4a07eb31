"""The `mains-routing` constructor: sizes a tree of mains, and enlarges it until it is feasible."""

from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Design, Run, hookimpl
from netopt_plugins.auto.estimates.devices import pipe_count
from netopt_plugins.auto.estimates.renewal import is_renewal
from netopt_plugins.auto.mains_routing.router import router_of
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.numerics.budget_progress import BudgetProgress

_SHARE_OF_THE_BUDGET = 0.1


@frozen
class MainsRouting:
    """Choose a spanning tree of mains by annealing, then enlarge pipes until it is feasible.

    No tree is sought where few pipes are decided, or for periods, outages, groups, renewals and
    devices. It then tries only the given start, the cheapest and the largest sizes, and the network
    as built.
    """

    name: ClassVar[str] = "mains-routing"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES

    def construct(self, run: Run, start: Design | None) -> Design | None:
        space = run.space
        run.evaluate(space.cheapest, cold=True)  # if it is feasible, nothing more is needed
        if start is not None:
            run.evaluate(start)
        if is_renewal(run) or space.devices:
            # Works on every pipe are worth having only as a feasible design to fall back on.
            widest = np.append(space.largest[: pipe_count(run)], space.as_built[pipe_count(run) :])
            if not run.solve(space.pipework(widest), design=widest, until_miss=True).shortfall:
                run.evaluate(widest, cold=True)
            return run.best.design if run.best and run.best.feasible else None
        largest = run.evaluate(space.largest, cold=True)
        if "cases" in run.features or not largest.feasible:
            run.evaluate(space.as_built)
        if router := router_of(run, largest.solution):
            design = router.route(run, BudgetProgress(run, _SHARE_OF_THE_BUDGET))
            growing = design > space.cheapest
            for _ in range(int(space.counts.max())):
                if run.evaluate(design).feasible:
                    break
                design = np.minimum(design + growing, space.largest)
                growing[:] = True
        return run.best.design if run.best and run.best.feasible else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [MainsRouting]
