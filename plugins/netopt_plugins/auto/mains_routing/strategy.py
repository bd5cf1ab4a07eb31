"""The `mains-routing` constructor: sizes a tree of mains, and enlarges it until it is feasible."""

import math
from typing import ClassVar

import numpy as np
from attrs import frozen

from netopt.plugin import Design, Run, hookimpl
from netopt_plugins.auto.estimates.devices import pipe_count
from netopt_plugins.auto.estimates.renewal import is_renewal
from netopt_plugins.auto.mains_routing.router import router_of, solution_of_largest
from netopt_plugins.auto.repair.at_once import repair_at_once
from netopt_plugins.common.cases import has_few_incidents
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.numerics.budget_progress import BudgetProgress

_SHARE_OF_THE_BUDGET = 0.1
_REPAIR_SHARE = 0.75
_MANY_LINKS = 2000


def _try_widest(run: Run, _: None) -> None:
    """Works on every pipe are worth having only as a feasible design to fall back on."""
    space = run.space
    widest = np.append(space.largest[: pipe_count(run)], space.as_built[pipe_count(run) :])
    if not run.solve(space.pipework(widest), design=widest, until_miss=True).shortfall:
        run.evaluate(widest, cold=True)


def _make_feasible(run: Run, design: Design) -> None:
    """Enlarge the mains, and then every pipe, until the design is feasible.

    That adds up to a tenth to the cost. Where a search is too slow to take that back, only the
    pipes that are predicted to help are tried first.
    """
    is_slow = has_few_incidents(run) or run.tree.graph.link_count > _MANY_LINKS
    if is_slow and repair_at_once(run, design, BudgetProgress(run, _REPAIR_SHARE)):
        return
    growing = design > run.space.cheapest
    for _ in range(int(run.space.counts.max())):
        if run.evaluate(design).feasible:
            return
        design = np.minimum(design + growing, run.space.largest)
        growing[:] = True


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
            if run.seconds_left < math.inf:  # a period can be very slow with such pipes
                run.parallel(_try_widest, [None], seconds=_SHARE_OF_THE_BUDGET * run.seconds_left)
            else:
                _try_widest(run, None)
            return run.best.design if run.best and run.best.feasible else None
        largest = solution_of_largest(run, cold=True)
        if "cases" in run.features or largest.shortfall:
            run.evaluate(space.as_built)
        if router := router_of(run, largest):
            _make_feasible(run, router.route(run, BudgetProgress(run, _SHARE_OF_THE_BUDGET)))
        if has_few_incidents(run) and not (run.best and run.best.feasible):
            run.evaluate(space.largest)
        return run.best.design if run.best and run.best.feasible else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [MainsRouting]
