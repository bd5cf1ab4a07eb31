"""The outline of the annealer: simulated annealing on a population of designs.

1. Start: each core anneals several chains from different starts.
2. Propose, accept, cool: a chain solves the designs that a predictor proposes, and accepts each
   unless it is worse than predicted by more than the temperature allows. With many cases, a chain
   that ends infeasible is repaired.
3. Restart and recombine: in each round, restart moves start new chains from the best designs.
4. Descend: single pipes go to cheaper options until none can.

See Kirkpatrick, Gelatt and Vecchi (1983) for annealing, and Christen and Fox (2005) for accepting
in two steps. Temperatures are multiples of the typical cost of a pipe.
"""

import math

import numpy as np

from netopt.plugin import Evaluation, Ints, Run
from netopt_plugins.auto.annealing.budget_plan import Plan, measured_budget, plan_for
from netopt_plugins.auto.annealing.chain import COLD, FIRST_WEIGHT, Chain
from netopt_plugins.auto.annealing.predictors.adjoint.predictor import AdjointPredictor
from netopt_plugins.auto.annealing.predictors.forward import ForwardPredictor
from netopt_plugins.auto.annealing.predictors.memory import MemoryPredictor
from netopt_plugins.auto.annealing.predictors.window_predictor import without_measures
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.renewal import (
    is_large_renewal,
    is_renewal,
    pipes_worth_changing,
    works_of,
)
from netopt_plugins.auto.mains_routing.router import router_of, solution_of_largest
from netopt_plugins.auto.pruning.batches import prune_infeasible
from netopt_plugins.auto.pruning.descent import descend
from netopt_plugins.auto.repair.rebuilding import rebuild
from netopt_plugins.common.cases import is_sustained
from netopt_plugins.numerics.budget_progress import BudgetProgress, between

_HOT, _WARM = 3.0, 0.4
# Where in the budget the first chains end; then each round's end, and its share of the population.
_FIRST_CHAINS_END = 0.38
_ROUNDS = ((0.54, 1.0), (0.7, 0.6), (0.85, 0.3), (0.995, 0.1))
# A chain takes this share of its core's budget or, if that is too short, so many sweeps.
_FIRST_CHAIN = (1 / 12, 300)
_LATER_CHAIN = (1 / 45, 80)
_RENEWAL_SWEEP_SHARE = 0.3
# Penalty weights, in cost units per metre: of later chains, and until a design is feasible.
_FRESH_WEIGHTS, _REPAIR_WEIGHT = (0.01, 0.5), 300.0
# Each route that repeats another adds so much noise to the prices for the next, up to a limit.
_NOISE_PER_REPEAT, _MOST_NOISE = 0.15, 0.35
_PRUNING_SHARE = 0.6
# For a sustained renewal: where in the budget each turn ends, and whether it rebuilds.
_TURNS = ((0.3, True), (0.7, False), (0.995, True))
_REBUILDING_SHARE = 0.95
# With measures: the share of the budget that is spent without them, and the rounds after that.
_PLAIN_SHARE, _MEASURED_ROUNDS = 0.3, 3


class CoreChains:
    """One core's chains, within the share of the budget that its run has."""

    def __init__(self, run: Run, settings: Settings, start: Evaluation) -> None:
        self._run, self._settings, self._budget = run, settings, BudgetProgress(run, 0.99)
        kind = AdjointPredictor if run.features - {"measures"} else ForwardPredictor
        self._predictor = kind(run, settings, start)
        self._chain = Chain(run, self._predictor, settings, start)

    def _has_budget(self, share: float = 0.0) -> bool:
        return self._budget.done + share < 1 and not self._chain.is_at_reserve

    def _anneal(self, region: Ints, first: float, share: float, sweeps: float) -> Evaluation:
        """Cool for this share of the budget or, if that is less than so many sweeps, for those."""
        began, windows = self._budget.done, sweeps / self._predictor.sweeps_per_window(len(region))
        windows *= _RENEWAL_SWEEP_SHARE if is_large_renewal(self._run) else 1

        def progress(visited: int) -> float:
            spent = self._budget.done - began
            return max(min(spent / share, visited / windows), spent / max(1 - began, 1e-9))

        self._chain.cool(region, first, COLD, progress)
        return self._chain.best

    def _repair(self) -> None:
        """Anneal with little regard to cost until a design is feasible, for half the budget."""
        chain, budget, pipes = self._chain, self._budget, np.arange(len(self._run.space))
        chain.set_weights(_REPAIR_WEIGHT)
        chain.cool(pipes, _WARM, _WARM, lambda _: chain.best.feasible or budget.done > 0.5)
        chain.set_weights(FIRST_WEIGHT)

    def first_chains(self, given: Evaluation | None) -> list[Evaluation]:
        """Anneal from the given design, and then from new routes for the mains or from hot."""
        run, chain, rng = self._run, self._chain, self._run.rng
        router = None
        if not is_renewal(run):
            router = router_of(run, solution_of_largest(run))
        if not (chain.best.feasible or (run.best and run.best.feasible)):
            self._repair()
        found, last_share = list[Evaluation](), 0.0
        while self._has_budget(last_share / 2):
            began, start = self._budget.done, chain.now
            first = between(_HOT / 3, 2 * _HOT, rng.random())
            if given and not found:
                start, first = given, _WARM if router or is_large_renewal(run) else _HOT
            elif is_large_renewal(run):  # it needs few works, so start with none
                start = self._predictor.solve(run.space.cheapest, None)
            elif router:
                repeats = len(found) - len({own.rank for own in found})
                noise = rng.random() * min(_NOISE_PER_REPEAT * repeats, _MOST_NOISE)
                routed = router.route(run, BudgetProgress(run, 0.25), noise)
                start, first = self._predictor.solve(routed, None), _WARM
            chain.start_at(start if start.solution.states else chain.now)
            if found:  # the last chain's weights would lead this one the same way
                chain.set_weights(between(*_FRESH_WEIGHTS, rng.random()))
            found.append(self._anneal(pipes_worth_changing(run, chain.now), first, *_FIRST_CHAIN))
            last_share = self._budget.done - began
        return found

    def restart(self, population: list[Evaluation], elite: list[Evaluation]) -> list[Evaluation]:
        """Start chains by restart moves. Each one's best design replaces its parent, if better."""
        run, moves, least = self._run, self._settings.restarts, self._predictor.least_pipes
        population = list(population)
        while self._has_budget():
            parent = population[position := run.rng.integers(len(population))]
            pipes = run.rng.permutation(pipes_worth_changing(run, parent))
            drawn = (moves[m](run, parent, elite, least) for m in run.rng.permutation(len(moves)))
            design, region, first = next(filter(None, drawn), (parent.design, pipes, _WARM))
            start = self._predictor.solve(run.space.checked(design), parent.solution)
            self._chain.start_at(start if start.solution.states else parent)
            own = np.unique(np.arange(len(run.space))[region])
            filling = pipes[~np.isin(pipes, own)][: max(least - len(own), 0)]
            child = self._anneal(np.concatenate([own, filling]), first, *_LATER_CHAIN)
            population[position] = min(parent, child, key=lambda own: own.rank)
        return population

    def anneal_cold(self) -> None:
        """Anneal cold until the budget ends, or until a design is better than the start."""
        chain, start = self._chain, self._chain.best
        pipes = pipes_worth_changing(self._run, start)
        chain.cool(pipes, COLD, COLD, lambda _: chain.best.rank < start.rank)


def _best_of(designs: list[Evaluation], count: float) -> list[Evaluation]:
    distinct = {own.design.tobytes(): own for own in designs}
    return sorted(distinct.values(), key=lambda own: own.rank)[: math.ceil(count)]


def _evolve(run: Run, start: Evaluation, settings: Settings, plan: Plan) -> Evaluation:
    """Steps 1 to 3, on all cores. Gives the best design, leaving any measures aside."""

    def first_chains(own: Run, given: Evaluation | None) -> list[Evaluation]:
        return CoreChains(own, settings, start).first_chains(given)

    def restart(own: Run, designs: tuple[list[Evaluation], list[Evaluation]]) -> list[Evaluation]:
        return CoreChains(own, settings, designs[0][0]).restart(*designs)

    limits = plan.until(_FIRST_CHAINS_END if plan.has_rounds else 1)
    groups = run.parallel(first_chains, [start, *[None] * (plan.jobs - 1)], **limits)
    population, elite = [own for group in groups for own in group or ()], [start]
    for end, share in _ROUNDS if plan.has_rounds else ():
        known = [*population, without_measures(run.best or start)]
        population = _best_of(known, share * settings.population)
        elite = _best_of([*population, *elite], settings.population)
        groups = run.parallel(restart, [(population, elite)] * plan.jobs, **plan.until(end))
        lines = zip(population, *filter(None, groups), strict=True)
        population = [min(line, key=lambda own: own.rank) for line in lines]
    return _best_of([*population, start], 1)[0]


def _anneal_and_rebuild(run: Run, start: Evaluation, settings: Settings, plan: Plan) -> None:
    """For a sustained renewal: take turns at annealing and at rebuilding the best design."""

    def take_turn(own: Run, rebuilds: bool) -> None:
        best = own.best or start
        if rebuilds and best.feasible:
            rebuild(own, BudgetProgress(own, _REBUILDING_SHARE))
        else:
            CoreChains(own, settings, best).first_chains(best)

    for end, rebuilds in _TURNS:
        run.parallel(take_turn, [rebuilds] * plan.jobs, **plan.until(end))


def _anneal_with_measures(
    run: Run, start: Evaluation, settings: Settings, solves: int | None
) -> None:
    """Measures cannot be predicted, so search without them first, and then on real solves."""

    def one_chain(own: Run, first: Evaluation) -> None:
        budget, predictor = BudgetProgress(own, 0.99), MemoryPredictor(own, settings)
        chain = Chain(own, predictor, settings, predictor.solve(first.design, None))
        hottest = between(_WARM / 8, _HOT / 3, own.rng.random())
        chain.cool(np.arange(len(own.space)), hottest, COLD, lambda _: budget.done)

    plan = plan_for(run, start, solves, _PLAIN_SHARE)
    start = _evolve(run, without_measures(start), settings, plan)
    limits = measured_budget(run, solves and (1 - _PLAIN_SHARE) * solves, _MEASURED_ROUNDS)
    for _ in range(_MEASURED_ROUNDS):
        run.parallel(one_chain, [start] * run.jobs, **limits)
        start = run.best or start
    descend(run, BudgetProgress(run, evaluations=20 * len(run.space)))


def finish(run: Run, plan: Plan) -> None:
    """Step 4. If no design is feasible, the closest loses its needless works instead."""
    if run.best and not run.best.feasible and works_of(run, run.best.design).any():
        prune_infeasible(run, run.best.design, BudgetProgress(run, _PRUNING_SHARE))
    descend(run, plan.descent_budget(run))


def anneal(run: Run, start: Evaluation, settings: Settings, solves: int | None) -> None:
    """Search from this design, which must have solved. The run keeps the best that is found."""
    if "measures" in run.features:
        _anneal_with_measures(run, start, settings, solves)
        return
    plan = plan_for(run, start, solves)
    if is_renewal(run) and is_sustained(run):
        _anneal_and_rebuild(run, start, settings, plan)
    else:
        _evolve(run, start, settings, plan)
    finish(run, plan)
    while plan.uses_whole_budget:  # anneal cold with what is left, and descend from any gain
        best = run.best or start
        CoreChains(run, settings, best).anneal_cold()
        if (run.best or start).rank == best.rank:
            return
        descend(run, None)
