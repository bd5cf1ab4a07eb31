"""Finds a Pareto front by many short annealing chains on weighted sums of cost and merit.

Each chain starts from a design of the front, and values merit at the front's slope there. So it is
free to move along the front, and is drawn to whatever lies above. The core keeps each such design.
"""

import math
from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Design, Floats, Run, hookimpl
from netopt_plugins.auto.annealing.chain import Chain
from netopt_plugins.auto.annealing.predictors.memory import MemoryPredictor
from netopt_plugins.auto.annealing.settings import Settings, metropolis, thresholds_of
from netopt_plugins.auto.budgets.search import default_solves, exchange_along_front
from netopt_plugins.auto.estimates.devices import pipe_count
from netopt_plugins.auto.estimates.random_moves import random_move
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.features import ALL_FEATURES, has_period, merit_has_slopes
from netopt_plugins.common.running_costs import evaluation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress, between, is_limited

# The cores share their fronts after each round.
_ROUNDS = 12
_WINDOWS = 30
# These are multiples of the typical cost of a pipe.
_FIRST_WEIGHT = 1.0
_FIRST_TEMPERATURES = (0.005, 0.3)
_LAST_TEMPERATURE = 0.002
# A chain's draws for each pipe grow from the first rounds to the last.
_DRAWS_PER_PIPE = (5, 200)
# The slope is taken over this share of the front's range, and then given this much noise.
_SPANS = (0.01, 0.15)
_NOISE = 0.3
_END_CHANCE = 0.05
# A front that starts from nothing is taken to start from this share of its range.
_LEAST_COST_SHARE = 0.02
# Some chains start afresh, since another split between the sources may do better.
_FRESH_CHANCE = 0.2
_LAST_MOVE_CHANCE = 0.5
_FRESH_TEMPERATURES = (0.03, 0.7)
# With no budget, a core makes the fewer solves that these allow. Effort is solves times links.
_SOLVES_PER_PIPE = 8000
_MOST_EFFORT = 1.5e8


def _uniform_designs(run: Run) -> Iterator[Design]:
    """Those in which every pipe has the same option, as far as it can."""
    cheapest, largest = run.space.cheapest, run.space.largest
    return (np.clip(option, cheapest, largest) for option in range(run.space.counts.max(initial=1)))


def _positions(costs: Floats, merits: Floats) -> Floats:
    """From 0 to 1 along the front: half by merit, and half by the logarithm of the cost."""
    logs = np.log(costs - costs[0] + max(costs[0], _LEAST_COST_SHARE * (costs[-1] - costs[0])))
    return np.asarray(sum((own - own[0]) / (own[-1] - own[0]) for own in (logs, merits)) / 2)


def _start_and_slope(run: Run) -> tuple[int, float]:
    costs, merits, rng = np.array(run.front.costs), np.array(run.front.merits), run.rng
    if len(costs) == 1:
        return 0, (abs(costs[0]) + 1) / (abs(merits[0]) or 1) * between(0.1, 100, rng.random())
    positions, span = _positions(costs, merits), between(*_SPANS, rng.random())
    place = 1.0 if rng.random() < _END_CHANCE else rng.random()
    start = int(np.searchsorted(positions, place, "right")) - 1
    low = min(int(np.searchsorted(positions, place - span)), start, len(costs) - 2)
    high = min(max(int(np.searchsorted(positions, place + span)), low + 1), len(costs) - 1)
    noise = between(1, 100, rng.random()) if place == 1 else math.exp(rng.normal(0, _NOISE))
    return start, float(noise * (costs[high] - costs[low]) / (merits[high] - merits[low]))


def _anneal_along_front(run: Run, draws: float) -> None:
    """Run chains of so many draws, until the run's share of the budget ends."""
    settings = Settings(0, 1.0, 0, thresholds_of(metropolis), between, ())
    predictor, rng, chain = MemoryPredictor(run, settings), run.rng, None
    predictor.draws = int(draws / _WINDOWS) + 1
    while True:
        design = run.best.design if run.best else run.space.largest
        temperatures = _FRESH_TEMPERATURES
        if len(run.front):
            position, predictor.merit_value = _start_and_slope(run)
            design = run.front.design(position)
            if rng.random() < _FRESH_CHANCE:
                capital = run.space.capital(design)
                larger = (own for own in _uniform_designs(run) if run.space.capital(own) >= capital)
                design = next(larger, run.space.largest)
            else:
                temperatures = _FIRST_TEMPERATURES
        start = predictor.solve(design, None)
        chain = chain or Chain(run, predictor, settings, start)
        chain.start_at(start)
        chain.set_weights(_FIRST_WEIGHT)
        first = between(*temperatures, rng.random())
        chain.cool(np.arange(len(design)), first, _LAST_TEMPERATURE, lambda done: done / _WINDOWS)


def _move_along_front(run: Run, _draws: float) -> None:
    """With devices: make random moves from designs all along the front, until the budget ends."""
    while True:
        design = run.best.design if run.best else run.space.largest
        if len(run.front):
            design = run.front.design(_start_and_slope(run)[0])
        for _ in range(run.rng.geometric(_LAST_MOVE_CHANCE)):
            design = random_move(run, design, pipe_count(run) / len(run.space))
        solution = run.solve(run.space.pipework(design), design=design, until_miss=has_period(run))
        trial = evaluation_of(run, design, solution)
        confirmed(
            run, trial, always=trial.feasible and run.front.admits(trial.cost, solution.merit)
        )


@frozen
class WeightedAnnealing:
    """Short annealings from all along the front, with the measure priced at its slope there.

    It uses the run's whole budget. With none, it takes `evaluations` solves, or a number that suits
    the problem's size. With devices, it makes random moves in place of the annealings. For a
    measure with slopes, it seeks the most that each of many budgets can buy.
    """

    name: ClassVar[str] = "weighted-annealing"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES
    evaluations: int | None = field(default=None, validator=validators.optional(validators.ge(1)))

    def trace(self, run: Run) -> None:
        space = run.space
        for design in _uniform_designs(run):
            run.evaluate(design)
        if (space.counts == 1).all():
            return
        budget = BudgetProgress(run, evaluations=self.evaluations or self._default_evaluations(run))
        if merit_has_slopes(run):
            turns = [(first, run.jobs) for first in range(run.jobs)]
            limits = {"seconds": budget.seconds, "evaluations": budget.evaluations}
            run.parallel(exchange_along_front, turns, **limits)
            return
        for turn in range(_ROUNDS):
            draws = len(space) * between(*_DRAWS_PER_PIPE, turn / (_ROUNDS - 1))
            share = max((turn + 1) / _ROUNDS - budget.done, 1e-9)
            limits = {"seconds": share * budget.seconds, "evaluations": share * budget.evaluations}
            run.parallel(
                _move_along_front if space.devices else _anneal_along_front,
                [draws] * run.jobs,
                **limits,
            )

    def _default_evaluations(self, run: Run) -> float:
        if is_limited(run):
            return math.inf
        if merit_has_slopes(run):
            return run.jobs * 2 * default_solves(run)
        by_effort = _MOST_EFFORT / run.tree.graph.link_count
        return run.jobs * min(_SOLVES_PER_PIPE * len(run.space), by_effort)


@hookimpl
def netopt_strategies() -> list[type]:
    return [WeightedAnnealing]
