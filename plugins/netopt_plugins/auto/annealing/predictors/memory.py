"""Predicts a move by what it did when it was last solved.

It needs no derivative, so it suits measures and Pareto fronts. The energy is
cost − merit_value · merit + weight · violation, with one weight for all limits.
"""

from collections.abc import Iterator

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Design, Evaluation, Ints, Run, Solution
from netopt_plugins.auto.annealing.predictors.interface import (
    WEIGHT_RANGE,
    Predictor,
    Proposal,
)
from netopt_plugins.auto.annealing.predictors.memory_kernel import moves_of, propose, remember
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.features import has_period
from netopt_plugins.common.running_costs import evaluation_of

# This share of the merit that a pipe gives counts as part of a pipe's typical cost.
_MERIT_SHARE = 0.3
# After each window, the weight changes by one of these: if limits are violated, and if not.
_WEIGHT_FACTORS = (1.5, 0.85)


class MemoryPredictor(Predictor):
    """Draws moves of any pipes, and skips those that did badly before. A window has `draws`."""

    def __init__(self, run: Run, settings: Settings) -> None:
        super().__init__(run)
        self.weights, self.merit_value, self.draws = np.zeros(1), 0.0, 4 * len(run.space)
        self._moves = moves_of(run, settings.thresholds)
        self._propose = specialised(propose, self._moves, 0, 0.0, 0.0, 0.0, 0.0)
        self._remember = specialised(remember, self._moves, 0.0, 0.0, 0.0, True)
        self._has_period = has_period(run)

    @property
    def cost_unit(self) -> float:
        run, design = self._run, self._now.design
        unit = max(run.space.capital(design) / len(design), self._least_unit)
        merits = run.front.merits if self.merit_value else [0.0]
        return unit + _MERIT_SHARE * self.merit_value * (merits[-1] - merits[0]) / len(design)

    def sweeps_per_window(self, pipes: int) -> float:
        return self.draws / pipes

    def solve(self, design: Design, near: Solution | None) -> Evaluation:
        run = self._run
        if not self._has_period:
            return run.evaluate(design, near)
        # The run gets only those designs of a period whose controls are stable.
        solution = run.solve(run.space.pipework(design), near, design=design)
        trial = evaluation_of(run, design, solution)
        if self.merit_value and trial.feasible and run.front.admits(trial.cost, solution.merit):
            confirmed(run, trial, always=True)
        return trial

    def move_to(self, start: Evaluation) -> None:
        self._now = start
        self._moves.design[:] = start.design
        self._moves.proposal[:] = start.design

    def proposals(self, region: Ints, temperature: float, done: float) -> Iterator[Proposal]:
        self._run.check_budget()
        draws, self._weight = self.draws, float(self.weights[0])
        while True:
            terms = self.merit_value, self._weight, self._now.solution.shortfall
            draws, allowed = self._propose(self._moves, draws, temperature, *terms)
            if draws < 0:
                break
            yield self._moves.proposal, allowed
        weight = self._weight * _WEIGHT_FACTORS[self._now.feasible]
        self.weights[0] = np.clip(weight, *np.multiply(WEIGHT_RANGE, self.cost_unit))

    def _changes(self, trial: Evaluation) -> tuple[float, float, float]:
        before, after = self._now.solution, trial.solution
        merit = after.merit - before.merit if self.merit_value else 0.0
        return trial.cost - self._now.cost, merit, after.shortfall - before.shortfall

    def energy_rise(self, trial: Evaluation) -> float:
        cost, merit, shortfall = self._changes(trial)
        return cost - self.merit_value * merit + self._weight * shortfall

    def learn(self, trial: Evaluation, is_accepted: bool) -> None:
        self._remember(self._moves, *self._changes(trial), is_accepted)
        self._now = trial if is_accepted else self._now
