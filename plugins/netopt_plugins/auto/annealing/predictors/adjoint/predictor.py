"""Predicts a few tight limits for many pipes at a time, by adjoint sensitivities.

It suits problems with many cases. A solve is slow there, so each must change many pipes.
"""

from collections.abc import Iterator

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Ints, Run, Solution
from netopt_plugins.auto.annealing.predictors.adjoint.option_choice import choose_options
from netopt_plugins.auto.annealing.predictors.adjoint.window_rows import WindowRows
from netopt_plugins.auto.annealing.predictors.interface import Proposal
from netopt_plugins.auto.annealing.predictors.window_predictor import WindowPredictor
from netopt_plugins.auto.annealing.predictors.window_steps import adapt_weights
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.adjoint.loading_effects import AdjointSensitivities
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.pressure_classes import excess_pressures, rated_steps
from netopt_plugins.auto.estimates.window import (
    Pipes,
    Window,
    choose_pipes,
    empty_window,
    pipes_of,
)
from netopt_plugins.auto.repair.at_once import with_predicted_works
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.numerics.problem_cache import once_per_problem

WIDTH = 1024
_ROWS = 768
_LEAST_PIPES = 12
_SWEEPS_PER_WINDOW = 5
# What an option costs more, in cost units, if its pressure rating is too low.
_UNDERRATED = 30
# However few windows a chain has, weights must find their level, so they rise with its progress.
_RISE_PER_CHAIN = 60
_RISES = (0.1, 1.5)
# How often each limit may be violated, at the start of a chain and at its end.
_VIOLATED_SHARES = (0.3, 0.005)


@once_per_problem
def _arrays(run: Run) -> tuple[Pipes, Window, AdjointSensitivities]:
    window = empty_window(min(len(run.space), WIDTH), _ROWS)
    return pipes_of(run), window, AdjointSensitivities(run)


class AdjointPredictor(WindowPredictor):
    """Finds, for each limit that may bind, its change with every pipe of a wide window.

    Its solves do not count as the run's designs until the chain has confirmed them.
    """

    reserved_designs = 5

    def __init__(self, run: Run, settings: Settings, start: Evaluation) -> None:
        self.least_pipes = min(len(run.space), _LEAST_PIPES)
        pipes, self._widest, self._sensitivities = _arrays(run)
        super().__init__(run, settings, pipes, self._widest)
        self._sensitivities.clear(run)
        self._cheapest = run.space.capital(run.space.cheapest)
        self._latest: SolvedCases | None = None
        self._batch, self._done = max(len(self._widest.pipes) / 8, 1.0), 0.0

    @property
    def cost_unit(self) -> float:
        extra = (self._variable_cost(self._now) - self._cheapest) / len(self._now.design)
        return max(extra, 0.1 * self._least_unit)

    def sweeps_per_window(self, pipes: int) -> float:
        return _SWEEPS_PER_WINDOW * min(WIDTH / pipes, 1)

    def solve(self, design: Design, near: Solution | None) -> Evaluation:
        self._latest = SolvedCases(self._run, design)
        return self._latest.evaluation

    def move_to(self, start: Evaluation) -> None:
        if not (self._latest and np.array_equal(self._latest.evaluation.design, start.design)):
            self._latest = SolvedCases(self._run, start.design)
        self._cases = self._latest
        super().move_to(start)

    def _row_margins(self) -> Floats:
        return self._rows.margins

    def proposals(self, region: Ints, temperature: float, done: float) -> Iterator[Proposal]:
        run, widest = self._run, self._widest
        if not self._cases.evaluation.solution.states:
            self._cases = SolvedCases(run, self._now.design)
            return
        gained = done - self._done if done >= self._done else done
        rise, self._done = float(np.clip(_RISE_PER_CHAIN * gained, *_RISES)), done
        self._confine_to(region)
        width = min(len(widest.pipes), len(region))
        window = Window(
            widest.pipes[:width], widest.options[:width], widest.effects[:width], widest.rows
        )
        choose_pipes(self._pipes, window.pipes, len(region), self._walk.seed)
        choose_options(window, run.space, rated_steps(run, self._cases), self._walk.design, run.rng)
        if "ratings" in run.features:
            by_option = excess_pressures(run, self._cases)
            excess = by_option[window.pipes["pipe"][:, None], window.options["option"]]
            window.options["cost"] += (excess > 0) * _UNDERRATED * self.cost_unit
        effects = (self._sensitivities.effects(run, cases, window) for cases in self._cases.cases)
        self._rows = WindowRows(run, effects, window, self.weights)
        run.count_passes(len(run.systems))
        for proposal in self._walk_in(window, temperature):
            yield proposal
            self._adapt_weights(rise, done)

    def repaired(self, need_factor: float) -> Design | None:
        return with_predicted_works(self._run, self._cases, need_factor)

    def learn(self, trial: Evaluation, is_accepted: bool) -> None:
        super().learn(trial, is_accepted)
        if is_accepted and self._latest:
            self._cases = self._latest
            self._rows.update(trial.solution.margins, self._walk.margins)

    def _adapt_weights(self, rise: float, done: float) -> None:
        """A weight rises only for a violation that was predicted. No weight would stop another."""
        margins, checks = self._now.solution.margins, self._rows.checks
        predicted = np.ones(len(margins))
        np.minimum.at(predicted, checks, self._walk.margins[: len(checks)])
        margins = np.maximum(predicted, margins)
        fall = (1 + rise) ** -between(*_VIOLATED_SHARES, done)
        adapt_weights(self.weights, margins, 1 + rise, fall, self.cost_unit)
