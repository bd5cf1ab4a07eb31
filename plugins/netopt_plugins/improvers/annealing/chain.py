"""One chain of the annealer: it proposes, accepts and cools."""

import math
from collections.abc import Callable

from netopt.plugin import Evaluation, Ints, Run
from netopt_plugins.estimates.control_stability import confirmed
from netopt_plugins.estimates.horizon import horizon_of
from netopt_plugins.improvers.annealing.predictors.interface import Predictor
from netopt_plugins.improvers.annealing.settings import Settings

# The temperature at which every chain ends.
COLD = 0.003
# The penalty weight of a new chain, in cost units per metre.
FIRST_WEIGHT = 0.3
# Confirming a design takes several solves, so it is done only now and then.
_SOLVES_PER_CONFIRMATION = 40
_MOST_FINISHING_WINDOWS = 10


class Chain:
    """One sequence of annealing moves. It is at `now`, and `best` is its best since it started."""

    def __init__(self, run: Run, predictor: Predictor, settings: Settings, start: Evaluation):
        self._run, self.predictor, self._settings = run, predictor, settings
        self._horizon = horizon_of(run)
        self._window_solves = self._window_seconds = 0.0
        self._window_designs = 1
        self._solves_unconfirmed = _SOLVES_PER_CONFIRMATION
        self.start_at(start)
        self.set_weights(FIRST_WEIGHT)

    def start_at(self, start: Evaluation) -> None:
        confirmed(self._run, start)
        if self._horizon.whole < math.inf:  # it may have been solved on another horizon
            start = self.predictor.solve(start.design, None)
        self.now = self.best = start
        self._improvements = [start]
        self.predictor.move_to(start)

    def set_weights(self, weight: float) -> None:
        self.predictor.weights[:] = weight * self.predictor.cost_unit

    def lacks(self, windows: int) -> bool:
        """Whether the budget has less left than so many windows and a confirmation take."""
        needed = windows + self._designs_to_confirm() / self._window_designs
        lacks_solves = self._run.evaluations_left < needed * self._window_solves
        return lacks_solves or self._run.seconds_left < needed * self._window_seconds

    def _designs_to_confirm(self) -> float:
        """How many designs on the horizon take as long as confirming one for a sustained period."""
        horizon = self._horizon
        return 0.0 if horizon.whole == math.inf else 3 * horizon.whole / horizon.hours

    def cool(
        self, region: Ints, first: float, last: float, progress: Callable[[int], float]
    ) -> None:
        """Anneal these pipes until `progress`, given the windows so far, reaches 1."""
        windows, reserve = 0, self.predictor.reserved_windows
        while (done := progress(windows)) < 1 and not (reserve and self.lacks(reserve)):
            self._visit_window(region, self._settings.cooling(first, last, done), done)
            windows += 1
        self._confirm()

    def finish(self, region: Ints) -> None:
        """Raise the weights fast, for a chain that is too short to have become feasible."""
        for _ in range(_MOST_FINISHING_WINDOWS if self.predictor.reserved_windows else 0):
            if self.best.rank <= (0, self.now.cost) or self.lacks(1):
                break
            self._visit_window(region, COLD, 1.0)
        self._confirm()

    def _visit_window(self, region: Ints, temperature: float, done: float) -> None:
        """Propose, solve and accept the moves of one window."""
        run, predictor = self._run, self.predictor
        solves, seconds, designs = run.evaluations, run.seconds_left, self._solves_unconfirmed
        temperature *= self._settings.temperature * predictor.cost_unit
        for design, allowed_rise in predictor.proposals(region, temperature, done):
            trial = predictor.solve(design, self.now.solution)
            is_solved = bool(trial.solution.states)
            is_accepted = is_solved and predictor.energy_rise(trial) < allowed_rise
            predictor.learn(trial, is_accepted)
            self.now = trial if is_accepted else self.now
            self._solves_unconfirmed += 1
            if trial.rank < self.best.rank:
                self.best = trial
                self._improvements[1:] = [*self._improvements[1:][-3:], trial]
            if predictor.reserved_windows and (self.lacks(1) or (done >= 1 and self.now.feasible)):
                break
        self._window_designs = max(self._solves_unconfirmed - designs, 1)
        self._window_solves = run.evaluations - solves
        self._window_seconds = seconds - run.seconds_left if seconds < math.inf else 0.0
        if self._solves_unconfirmed >= _SOLVES_PER_CONFIRMATION + 2 * self._designs_to_confirm():
            self._confirm()

    def _confirm(self) -> None:
        """Hand the run the chain's best design or, if a cold solve refutes it, the one before."""
        if len(self._improvements) > 1:
            hours, (known, *waiting) = self._horizon.hours, self._improvements
            self.best = next((own for own in waiting[::-1] if confirmed(self._run, own)), known)
            self._improvements, self._solves_unconfirmed = [self.best], 0
            if self._horizon.hours > hours:
                self.now = self.predictor.solve(self.now.design, None)
                self.predictor.move_to(self.now)
