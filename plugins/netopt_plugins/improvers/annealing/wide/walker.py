"""A walk in wide windows, which changes many pipes for each solve of all the cases."""

import math
from collections.abc import Callable

import numpy as np

from netopt.kernels import specialised
from netopt.plugin import Evaluation, Run
from netopt_plugins.estimates.control_stability import has_stable_controls
from netopt_plugins.improvers.annealing.chain import propose, reprice, settle
from netopt_plugins.improvers.annealing.walker import Walker
from netopt_plugins.improvers.annealing.wide.forecast import Forecaster
from netopt_plugins.improvers.annealing.wide.offers import Ladder, offer_options
from netopt_plugins.improvers.annealing.wide.surrogate import Surrogate
from netopt_plugins.improvers.annealing.wide.trace import Trace
from netopt_plugins.improvers.annealing.window import Window, choose_pipes
from netopt_plugins.improvers.annealing.workspace import Workspace
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.numerics.caching import once_per_problem

WIDTH = 1024
_ROWS = 768
_LEAST_REGION = 12
_STEPS_PER_MEMBER = 20
_MOST_SOLVES_PER_WINDOW = 8
# A window is worth this many of a narrow walk's sweeps.
_SWEEPS_PER_WINDOW = 5
_FIRST_BATCH_SHARE = 1 / 8
_WANTED_ACCEPTANCE = 0.6
_BATCH_GROWTH = 0.3
# However few windows a walk has, prices must find their level. They may rise this much in one.
_RISE_PER_WALK = 60
_RISES = (0.1, 1.5)
# How often each check may be missed, from the start of a walk to its end.
_MISSED_SHARES = (0.3, 0.005)
_FRESH_PRICES = (0.01, 0.5)
_LEAST_UNIT_IN_STEPS = 0.1
# A design becomes the run's best only from cold, which costs several solves of all its cases.
_DESIGNS_PER_CONFIRMATION = 40
_DESIGNS_HELD_BACK = 4
_DESIGNS_PER_WINDOW = 6
_WINDOWS_TO_FINISH = 3
_MOST_FINISHING_WINDOWS = 10


@once_per_problem
def _tools(run: Run) -> tuple[Workspace, Forecaster, Ladder]:
    width = min(len(run.space), WIDTH)
    workspace = Workspace(run, width, _ROWS)
    workspace.window.rows[:] = np.arange(_ROWS)
    return workspace, Forecaster(run), Ladder.of(run.space)


class WideWalker(Walker):
    """It solves through `run.solve`, and hands the run only designs that are clear of edges."""

    # Its unit is the smaller, and mains that serve many cases are harder to melt.
    restart_heat = 2.0

    def __init__(self, run: Run, start: Evaluation) -> None:
        self.least_region = min(len(run.space), _LEAST_REGION)
        workspace, self._forecaster, self._ladder = _tools(run)
        self._forecaster.clear(run)
        self._unconfirmed: list[Evaluation] = []
        self._designs_since_confirming = _DESIGNS_PER_CONFIRMATION
        self._window_seconds = self._done = 0.0
        before = run.evaluations
        super().__init__(run, start, workspace)
        self._window_solves = _DESIGNS_PER_WINDOW * (run.evaluations - before)
        self._batch = max(_FIRST_BATCH_SHARE * self.width, 1.0)
        self._has_failed = False
        # Proposals see a price for each row, and verdicts one for each check.
        self._row_chain = self._chain._replace(prices=np.zeros(_ROWS))
        kept, missed = (self._chain, self._window), (self._chain.prices, 0.0)
        self._propose = specialised(propose, kept, self._chain.prices, 0, 0.0, 0, 0)
        self._settle = specialised(settle, kept, missed, missed, 0.0, 0.0)

    @property
    def is_spent(self) -> bool:
        return self._lacks(_WINDOWS_TO_FINISH)

    def _lacks(self, windows: int) -> bool:
        """Whether the budget has less left than so many windows take."""
        lacks_solves = self._run.evaluations_left < windows * self._window_solves
        return lacks_solves or self._run.seconds_left < windows * self._window_seconds

    def windows_for(self, sweeps: float, pipes: int) -> float:
        return sweeps * max(pipes / self.width, 1) / _SWEEPS_PER_WINDOW

    def _find_unit(self) -> float:
        """What a pipe costs, on the whole, beyond its cheapest option."""
        space = self._run.space
        mean = (self._movable_cost(self.now) - space.capital(space.cheapest)) / len(space)
        return max(mean, _LEAST_UNIT_IN_STEPS * self._first_step)

    def place(self, start: Evaluation) -> None:
        self._trace = Trace(self._run, start.design)
        super().place(start)

    def forget_prices(self) -> None:
        self._chain.prices[:] = self._unit * between(*_FRESH_PRICES, self._run.rng.random())

    def cool(self, hottest: float, coldest: float, progress: Callable[[int], float]) -> None:
        self._done = 0.0
        if self._trace.evaluation.solution.states:
            super().cool(hottest, coldest, progress)
        self._confirm()

    def finish(self, temperature: float) -> None:
        for _ in range(_MOST_FINISHING_WINDOWS if self._trace.evaluation.solution.states else 0):
            if self.best.rank <= (0, self.now.cost) or self._lacks(1):
                break
            self._visit(self._unit * temperature, 1.0)
        self._confirm()

    def _visit(self, temperature: float, done: float) -> None:
        """At `done` 1 it is finishing: every missed limit gets dearer, and fast."""
        began = self._run.seconds_left
        rise = float(np.clip(_RISE_PER_WALK * (done - self._done) + (done >= 1), *_RISES))
        self._done = done
        window, surrogate = self._open()
        self._run.count_passes(len(self._run.systems))
        steps = _STEPS_PER_MEMBER * len(window.members)
        for solves in range(_MOST_SOLVES_PER_WINDOW):
            rows = len(surrogate.checks)
            self._row_chain.prices[:rows] = self._chain.prices[surrogate.checks]
            kept = (self._row_chain, window)
            changed, steps = self._propose(
                kept, surrogate.margins, rows, temperature, int(self._batch), steps
            )
            if changed:
                self._try_candidate(window, surrogate, changed, temperature)
            self._reprice(surrogate, rise, done)
            if not (changed or solves):
                # The prediction bars every move, but it may be wrong: try one without it.
                self._propose(kept, surrogate.margins, 0, temperature, 1, len(window.members))
                self._try_candidate(window, surrogate, 1, temperature)
            if not steps or self._lacks(1) or (done >= 1 and self.now.feasible):
                break
        if self._designs_since_confirming >= _DESIGNS_PER_CONFIRMATION:
            self._confirm()
        if math.isfinite(began):
            self._window_seconds = began - self._run.seconds_left

    def _open(self) -> tuple[Window, Surrogate]:
        run, chain, whole = self._run, self._chain, self._window
        width = min(self.width, self._pool_size)
        window = Window(
            whole.members[:width], whole.offers[:width], whole.effects[:width], whole.rows
        )
        choose_pipes(self._pipes, window.members, self._pool_size, chain.seed)
        offer_options(window, run.space, self._ladder, chain.design, run.rng)
        forecasts = [self._forecaster.forecast(run, cases, window) for cases in self._trace.cases]
        return window, Surrogate(run, self._trace, forecasts, window, chain.prices)

    def _try_candidate(
        self, window: Window, surrogate: Surrogate, changed: int, temperature: float
    ) -> None:
        trace = Trace(self._run, self._chain.candidate)
        trial = trace.evaluation
        self._note(trial)
        before, after = self.now.solution, trial.solution
        missed = (before.margins, before.shortfall), (after.margins, after.shortfall)
        heat = temperature * math.sqrt(changed)  # the errors of many predictions add up
        kept = (self._chain, window)
        accepted = bool(after.states) and self._settle(
            kept, *missed, trial.cost - self.now.cost, heat
        )
        if accepted:
            self.now, self._trace = trial, trace
            self._unit = self._find_unit()
            surrogate.update(trace, self._row_chain.margins)
        if not accepted or changed >= int(self._batch):
            grown = self._batch * (1 + _BATCH_GROWTH * (accepted - _WANTED_ACCEPTANCE))
            self._has_failed |= not accepted
            grown = grown if self._has_failed else 2 * self._batch  # until its limit is found
            self._batch = min(max(grown, 1.0), self.width)

    def _reprice(self, surrogate: Surrogate, rise: float, done: float) -> None:
        """A price rises only for a miss that was foreseen: no price would have stopped another."""
        foreseen = np.ones(len(self._chain.prices))
        np.minimum.at(foreseen, surrogate.checks, self._row_chain.margins[: len(surrogate.checks)])
        margins = self.now.solution.margins
        margins = np.maximum(foreseen, margins) if done < 1 else margins
        fall = (1 + rise) ** -between(*_MISSED_SHARES, done)
        reprice(self._chain.prices, margins, 1 + rise, fall, self._unit)

    def _note(self, trial: Evaluation) -> None:
        self._designs_since_confirming += 1
        if not self._unconfirmed:
            self._confirmed = self.best
        if trial.rank < self.best.rank:
            self.best = trial
            self._unconfirmed = [*self._unconfirmed[1 - _DESIGNS_HELD_BACK :], trial]

    def _confirm(self) -> None:
        """Hand the run the walk's best design or, if that fails, the one before it."""
        run, waiting, self._unconfirmed = self._run, self._unconfirmed, []
        for trial in reversed(waiting):
            self.best = trial
            if run.best and run.best.rank <= trial.rank:
                return
            self._designs_since_confirming = 0
            if not trial.feasible or has_stable_controls(run, trial.design):
                self.best = run.evaluate(trial.design, cold=trial.feasible)
                if self.best.feasible == trial.feasible:
                    return
            self.best = self._confirmed
