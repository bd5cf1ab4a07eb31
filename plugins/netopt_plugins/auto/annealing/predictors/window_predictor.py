"""What the two predictors by sensitivities share: annealing steps on a window's predictions.

Many compiled steps lead to one proposal. It changes more pipes while the predictions prove right,
and fewer when they fail.
"""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Evaluation, Floats, Ints, Run
from netopt_plugins.auto.annealing.predictors.interface import Predictor, Proposal
from netopt_plugins.auto.annealing.predictors.window_steps import (
    TALLY,
    Walk,
    penalty_rise,
    propose,
)
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.window import Pipes, Window
from netopt_plugins.numerics.randomness import seed_from

_STEPS_PER_PIPE = 20
_MOST_SOLVES_PER_WINDOW = 8
# The pipes per proposal double until one fails, and then aim at this rate of acceptance.
_WANTED_ACCEPTANCE = 0.58
_BATCH_GROWTH = 0.25
# The share of the running costs that a design can be expected to change.
_VARIABLE_RUNNING_SHARE = 0.1
_NO_ROWS = np.zeros(0)


def without_measures(evaluation: Evaluation) -> Evaluation:
    """The evaluation as it would be if the problem had no measures."""
    design, cost, solution = evaluation
    if not (solution.measure_shortfall or solution.measure_cost):
        return evaluation
    shortfall = solution.shortfall - solution.measure_shortfall
    plain = solution._replace(shortfall=shortfall, measure_shortfall=0.0, measure_cost=0.0)
    return Evaluation(design, cost - solution.measure_cost, plain)


class WindowPredictor(Predictor):
    """A predictor with a penalty weight for each limit. A subclass fills in the window."""

    def __init__(self, run: Run, settings: Settings, pipes: Pipes, window: Window) -> None:
        super().__init__(run)
        self._pipes, self._window, self._region = pipes, window, np.zeros(0, np.int64)
        self.weights = np.zeros(len(run.constraints))
        self._walk = Walk(
            design=run.space.smallest,
            proposal=run.space.smallest,
            weights=self.weights,
            margins=np.zeros(len(window.rows), np.float32),
            row_weights=np.zeros(len(window.rows), np.float32),
            thresholds=settings.thresholds,
            seed=seed_from(run.rng),
            tally=np.zeros(1, TALLY),
        )
        self._propose = specialised(propose, (self._walk, window), _NO_ROWS, 0.0, 0, 0)
        self._penalty_rise = specialised(penalty_rise, *[self.weights] * 3, 0.0, 0.0)
        self._batch, self._changed, self._has_failed = 1.0, 0, False

    @abstractmethod
    def _row_margins(self) -> Floats:
        """The current design's margin in each row of the window."""

    def _variable_cost(self, evaluation: Evaluation) -> float:
        """The part of a design's cost that its sizes can change."""
        running = evaluation.solution.running_cost - evaluation.solution.measure_cost
        fixed = self._run.problem.objective.fixed_cost + (1 - _VARIABLE_RUNNING_SHARE) * running
        return evaluation.cost - fixed

    def move_to(self, start: Evaluation) -> None:
        self._now, self._walk.design[:] = start, start.design

    def continue_from(self, earlier: "WindowPredictor | None") -> None:
        """Change as many pipes in a proposal as an earlier predictor has learnt to."""
        if earlier:
            self._batch, self._has_failed = earlier._batch, earlier._has_failed

    def _confine_to(self, region: Ints) -> None:
        if region is not self._region:
            self._region, self._pipes.region[: len(region)] = region, region
            self._pipes.is_taken[:] = True
            self._pipes.is_taken[region] = False

    def _walk_in(self, window: Window, temperature: float) -> Iterator[Proposal]:
        """The proposals of a window that has been filled in."""
        self._window, kept = window, (self._walk, window)
        steps = _STEPS_PER_PIPE * len(window.pipes)
        for attempt in range(_MOST_SOLVES_PER_WINDOW):
            margins, batch = self._row_margins(), int(self._batch)
            self._changed, steps, allowed = self._propose(kept, margins, temperature, batch, steps)
            if not (self._changed or attempt):
                # The prediction bars every move, but it may be wrong: try one without it.
                self._changed, _, allowed = self._propose(
                    kept, _NO_ROWS, temperature, 1, len(window.pipes)
                )
            if self._changed or not attempt:
                # The errors of many predictions add up, so more is allowed for more pipes.
                predicted = max(self._walk.tally[0]["predicted"], 0.0)
                yield self._walk.proposal, predicted + allowed * self._changed**0.5
            if not steps:
                return

    def energy_rise(self, trial: Evaluation) -> float:
        before, after = self._now.solution, trial.solution
        margins, shortfalls = (before.margins, after.margins), (before.shortfall, after.shortfall)
        return trial.cost - self._now.cost + self._penalty_rise(self.weights, *margins, *shortfalls)

    def learn(self, trial: Evaluation, is_accepted: bool) -> None:
        if is_accepted:
            self._now, self._walk.design[:] = trial, trial.design
        self._has_failed |= not is_accepted
        if not is_accepted or self._changed >= int(self._batch):
            growth = 1 + _BATCH_GROWTH * (is_accepted - _WANTED_ACCEPTANCE)
            grown = self._batch * (growth if self._has_failed else 2)
            self._batch = min(max(grown, 1.0), len(self._window.pipes))
