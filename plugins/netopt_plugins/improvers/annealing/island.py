"""One core's work on a population of designs: founding it, and breeding from it."""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netopt.plugin import Evaluation, Ints, Run
from netopt_plugins.constructors.mains_routing.router import router_of
from netopt_plugins.estimates.renewal import is_renewal, worth_working_on
from netopt_plugins.improvers.annealing.narrow.walker import NarrowWalker
from netopt_plugins.improvers.annealing.walker import Walker
from netopt_plugins.improvers.annealing.wide.walker import WideWalker
from netopt_plugins.numerics.budget_progress import BudgetProgress, between

# Temperatures, in mean pipe costs.
_HOT = 3.0
_WARM = 0.4
_COOL = 0.02
_COLD = 0.005
_FROZEN = _COLD / 2
_RESTART_HEATS = (_HOT / 3, _HOT)
_RENEWAL_HEATS = (2 * _WARM, 2 * _HOT)
_MELTING_HEATS = (_WARM / 3, _HOT * 2 / 3)
_CROSSING_HEATS = (2 * _COOL, _WARM)
# The most walks that a budget is cut into, and how often each must meet a pipe to be of use.
_MOST_FOUNDERS = 12
_LEAST_FOUNDING_SWEEPS = 300
_MOST_CHILDREN = 45
_LEAST_CHILD_SWEEPS = 80
_LEAST_SETTLING_SWEEPS = _LEAST_CHILD_SWEEPS / 3
# Shares of the island's budget.
_USABLE_SHARE = 0.99
_MENDING_SHARE = 0.5
_ROUTING_SHARE = 0.25
# Shares of a child's walk.
_SHAKING_SHARE = 0.7
_SETTLING_SHARE = 0.3
# A founder is begun only if it can have this much of the last one's time.
_SHORTEST_FOUNDER = 0.6
# A region's core has from this many pipes, or this share if that is fewer, up to the largest share.
_SMALL_CORE = 32
_SMALL_CORE_SHARE = 0.25
_LARGEST_CORE_SHARE = 0.6
_REGION_PER_CORE = 1.5
_DISCOUNTS = (0.05, 0.5)
# A walk that mends a renewal looks at this many pipes beside its works, and is shorter.
_CANDIDATES = 96
_MENDING_WALK_SHARE = 0.3
# Each founder that only repeats another upsets the routing's prices more, up to a limit.
_UPSET_PER_REPEAT = 0.15
_MOST_UPSET = 0.35
# A walk of small windows gains little beyond this many times its least length.
_LONGEST_WALK = 2.0
_ROUTED_CHANCE = 0.75
_CROSSING_CHANCE = 0.5
_DISCOUNT_CHANCE = 0.4
_DISPUTE_CHANCE = 0.6


class Island:
    """It works until its run's budget is spent."""

    def __init__(self, run: Run, start: Evaluation, width: int) -> None:
        self._run = run
        self._pace = BudgetProgress(run, _USABLE_SHARE)
        self._rng = run.rng
        self._walker: Walker = (
            WideWalker(run, start) if run.features else NarrowWalker(run, start, width)
        )
        self._is_mending = is_renewal(run) and len(run.space) > _CANDIDATES

    def _pool(self, now: Evaluation) -> Ints:
        """The pipes that a walk from here may change."""
        if self._is_mending:
            return worth_working_on(self._run, now, max(_CANDIDATES, self._walker.least_region))
        return np.arange(len(self._run.space))

    def _draw(self, low: float, high: float) -> float:
        return between(low, high, self._rng.random())

    def _progress(self, share: float, sweeps: float, pipes: int) -> Callable[[int], float]:
        """A walk takes its share or its sweeps, whichever is more, within limits and the budget."""
        began = self._pace.done
        least_windows = self._walker.windows_for(sweeps, pipes)
        least_windows *= _MENDING_WALK_SHARE if self._is_mending else 1
        longest = math.inf if self._run.features else _LONGEST_WALK

        def progress(windows: int) -> float:
            spent = self._pace.done - began
            length = windows / least_windows
            own = max(min(spent / share, length), length / longest)
            return max(own, spent / (1 - began)) if began < 1 else 1

        return progress

    def found(self, first: Evaluation | None) -> list[Evaluation]:
        """Anneal from `first`, from new routings of the mains, and now and then from hot."""
        run = self._run
        walker = self._walker
        founders: list[Evaluation] = []
        router = router_of(run, run.evaluate(run.space.largest).solution)
        # A large renewal needs few works, so each walk starts from what stands and mends it.
        standing = run.evaluate(run.space.cheapest) if self._is_mending else None
        if run.best and not run.best.feasible:
            walker.mend(_WARM, lambda: self._pace.done > _MENDING_SHARE)
        last_length = 0.0
        while not walker.is_spent and self._pace.done + _SHORTEST_FOUNDER * last_length < 1:
            began = self._pace.done
            if standing:
                start = standing
                hottest = self._draw(*_RENEWAL_HEATS)
            elif first and not founders:
                start = first
                hottest = _WARM if router else _HOT
            elif router and (not founders or self._rng.random() < _ROUTED_CHANCE):
                repeats = len(founders) - len({founder.rank for founder in founders})
                upset = self._rng.random() * min(_UPSET_PER_REPEAT * repeats, _MOST_UPSET)
                start = run.evaluate(router.route(run, BudgetProgress(run, _ROUTING_SHARE), upset))
                hottest = _WARM
            else:
                start = walker.now
                hottest = walker.restart_heat * self._draw(*_RESTART_HEATS)
            walker.place(start if start.solution.states else walker.now)
            walker.confine(pool := self._pool(walker.now))
            progress = self._progress(1 / _MOST_FOUNDERS, _LEAST_FOUNDING_SWEEPS, len(pool))
            if founders:
                walker.forget_prices()
            walker.cool(hottest, _COLD, progress)
            walker.finish(_COLD)
            founders.append(walker.best)
            last_length = self._pace.done - began
        return founders

    def breed(self, population: list[Evaluation], disputed: Ints) -> list[Evaluation]:
        """Rework regions of the designs. A child takes its parent's place if it is better."""
        population = list(population)
        incidence = self._run.tree.incidence
        streets = abs(incidence.T @ incidence)
        is_scattered = len(disputed) > 0 and self._walker.width < len(self._run.space)
        while self._pace.done < 1 and not self._walker.is_spent:
            parent, donor = self._rng.integers(len(population), size=2)
            if is_scattered and self._rng.random() < _DISPUTE_CHANCE:
                child = self._resolve(population[parent], disputed)
            else:
                child = self._rework(*self._child(population[parent], population[donor], streets))
            population[parent] = min(population[parent], child, key=lambda own: own.rank)
        return population

    def _resolve(self, parent: Evaluation, disputed: Ints) -> Evaluation:
        """Anneal together the pipes on which good designs differ, which seldom share a window."""
        walker = self._walker
        others = self._rng.permutation(np.setdiff1d(self._pool(parent), disputed))
        region = np.r_[disputed, others][: max(len(disputed), walker.least_region)]
        walker.place(parent)
        walker.confine(region)
        progress = self._progress(1 / _MOST_CHILDREN, _LEAST_CHILD_SWEEPS, len(region))
        walker.cool(self._draw(*_CROSSING_HEATS), _FROZEN, progress)
        walker.finish(_FROZEN)
        return walker.best

    def _child(
        self, parent: Evaluation, donor: Evaluation, streets: csr_array
    ) -> tuple[Evaluation, Ints, float]:
        """A start, its region, and its heat: mild if the region is the donor's, else melting."""
        pool = self._pool(parent)
        count = len(pool)
        design = parent.design.copy()
        differing = np.flatnonzero(design != donor.design)
        crossing = len(differing) > 0 and self._rng.random() < _CROSSING_CHANCE
        centre = self._rng.choice(differing if crossing else pool)
        nearest = self._pipes_round(centre, streets)
        nearest = nearest[np.isin(nearest, np.union1d(pool, differing))]
        smallest = min(_SMALL_CORE, _SMALL_CORE_SHARE * count)
        size = round(self._draw(smallest, _LARGEST_CORE_SHARE * count))
        region = nearest[: max(int(_REGION_PER_CORE * size), self._walker.least_region)]
        if not crossing:
            return parent, region, self._draw(*_MELTING_HEATS)
        design[nearest[:size]] = donor.design[nearest[:size]]
        crossed = self._run.evaluate(design, parent.solution)
        start = crossed if crossed.solution.states else parent
        return start, region, self._draw(*_CROSSING_HEATS)

    def _rework(self, start: Evaluation, region: Ints, hottest: float) -> Evaluation:
        """Shake the region by heat or else by lower prices, and then settle the whole."""
        walker = self._walker
        share = 1 / _MOST_CHILDREN
        walker.place(start)
        if self._rng.random() < _DISCOUNT_CHANCE:
            walker.discount(self._draw(*_DISCOUNTS))
            hottest = _COOL
        walker.confine(region)
        shaking = self._progress(_SHAKING_SHARE * share, _LEAST_CHILD_SWEEPS, len(region))
        walker.cool(hottest, _COOL, shaking)
        walker.confine(self._pool(walker.now))
        settling = self._progress(_SETTLING_SHARE * share, _LEAST_SETTLING_SWEEPS, len(region))
        walker.cool(_COOL, _FROZEN, settling)
        walker.finish(_FROZEN)
        return walker.best

    def _pipes_round(self, pipe: int, streets: csr_array) -> Ints:
        """The open pipes, from the nearest to this one outwards."""
        graph = self._run.tree.graph
        links = self._run.space.links
        hops = dijkstra(streets, indices=graph.starts[links[pipe]], unweighted=True)
        return np.argsort(hops[graph.starts[links]] + hops[graph.ends[links]], kind="stable")

    def polish(self, rank: tuple[float, float]) -> None:
        """Walk cold until the budget ends, or a design ranks better than this."""
        self._walker.confine(self._pool(self._walker.now))
        self._walker.cool(_COLD, _COLD, lambda _: self._walker.best.rank < rank)
