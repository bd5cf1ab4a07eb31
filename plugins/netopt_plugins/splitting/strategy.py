"""The strategies that lay pipes in two sizes. A method that has none gets them after its own."""

import math
from contextlib import suppress
from typing import ClassVar

from attrs import frozen

from netopt.plugin import Design, Run, SolveError, SplitDesign, hookimpl
from netopt_plugins.common.features import ALL_FEATURES
from netopt_plugins.numerics.budget_progress import BudgetProgress, between, is_limited
from netopt_plugins.splitting.candidates import candidates_of
from netopt_plugins.splitting.moving_flows import MovingFlows
from netopt_plugins.splitting.shortening import Shortening

_UNDERSTOOD = (*ALL_FEATURES, "split")
# The features with which the linear program has all the limits that matter.
_LINEAR_FEATURES = frozenset(("split", "ratings", "outflows", "budget"))
_FIRST_RADIUS, _LATER_RADII = 0.2, (0.1, 3.0)
_DEFAULT_DESCENTS = 6
# A design that costs this share more than the program's optimum has met it.
_ROUNDING = 1e-8


def _why_not_exact(run: Run) -> str | None:
    """Why the flows may depend on the sizes, or the program may leave something out."""
    network, graph, space = run.problem.network, run.tree.graph, run.space
    if run.features != {"split"} or run.problem.has_running_costs:
        return "it takes only split pipes with limits on pressure and on the greatest velocity"
    if len(network.sources) > 1 or graph.link_count > graph.junction_count:
        return "the network is not a tree with one source"
    if any(system.features - {"pumps"} or system.links["shut"].any() for system in run.systems):
        return "a link of the network may switch"
    entries, is_offered, _ = candidates_of(run, space.largest)
    if is_offered.sum() - len(entries) < (space.counts - 1).sum():
        return "some pipe has a choice that is not one of sizes that may be split"
    return "a pipe has a minor loss" if any(pipe.minor_loss for pipe in network.pipes) else None


@frozen
class SplitTree:
    """Splits the pipes of a tree with one source by one linear program, which is exact there."""

    name: ClassVar[str] = "split-tree"
    understands: ClassVar[tuple[str, ...]] = _UNDERSTOOD

    def rejects(self, run: Run) -> str | None:
        return _why_not_exact(run)

    def construct(self, run: Run, start: Design | None) -> SplitDesign | None:
        with suppress(SolveError):
            search = MovingFlows(run, run.space.largest)
            relaxed = search.step(search.start, 0.0, 0.0)
            bound = search.cost_of(relaxed)
            split = search.design_of(search.settled(relaxed, [0.0], 0.0))
            cost, shortfall = run.evaluate_split(split)
            if not shortfall:
                is_met = cost <= bound + _ROUNDING * abs(bound)
                run.prove(cost if is_met else bound, "a linear program")
                return split
        return None


def _descents(run: Run, design: Design, count: float) -> tuple[float, SplitDesign] | None:
    """The cheapest of so many local optima, each sought from the best so far."""
    budget, search = BudgetProgress(run, 0.95), MovingFlows(run, design)
    best, found, number, spent = search.start, None, 0, 0.0
    least = run.total_cost(design, run.solve(run.space.pipework(design), design=design))
    while number < count and budget.done + spent < 1:
        radius = between(*_LATER_RADII, run.rng.random()) if number else _FIRST_RADIUS
        number, began = number + 1, budget.done
        with suppress(SolveError):
            mix = search.descent(best, radius)
            if search.cost_of(mix) < least - _ROUNDING * abs(least):
                cost, split = search.confirmed(mix)
                best, least, found = (
                    (mix, cost, (cost, split)) if cost < least else (best, least, found)
                )
        spent = budget.done - began
    return found


@frozen
class SplitSearch:
    """Splits the pipes of a feasible design: by linear programs, or else by shortening segments."""

    name: ClassVar[str] = "split-pipes"
    understands: ClassVar[tuple[str, ...]] = _UNDERSTOOD

    def improve(self, run: Run, design: Design) -> Design | SplitDesign | None:
        if not run.evaluate(design).feasible:
            return None
        if not len(candidates_of(run, design).entries):
            return design
        if run.features <= _LINEAR_FEATURES:
            count = math.inf if is_limited(run) else _DEFAULT_DESCENTS
            budget = BudgetProgress(run, 0.9)
            limits = {"seconds": budget.seconds, "evaluations": budget.evaluations}
            results = run.parallel(
                lambda own, _: _descents(own, design, count), [None] * run.jobs, **limits
            )
            if found := list(filter(None, results)):
                return min(found, key=lambda own: own[0])[1]
        shortening = Shortening(run, design)
        shortening.shorten_all()
        return shortening.split


@hookimpl
def netopt_strategies() -> list[type]:
    return [SplitTree, SplitSearch]
