"""One annealing chain of exchanges, all of which keep to the budget.

Its energy is the cost, less the merit at a very high price, plus a like price on each violation.
"""

import math

import numpy as np

from netopt.plugin import Bools, Design, Evaluation, Run
from netopt_plugins.auto.budgets.exchange import Moves
from netopt_plugins.auto.budgets.predictions import predict
from netopt_plugins.auto.estimates.devices import pipe_count
from netopt_plugins.auto.estimates.renewal import works_of
from netopt_plugins.auto.estimates.violation import GREATEST_MISS
from netopt_plugins.auto.phases.outlays import Budgets
from netopt_plugins.common.confirmation import confirmed, solves_to_confirm
from netopt_plugins.common.features import merit_has_slopes
from netopt_plugins.common.running_costs import evaluation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress, between

# A unit of merit is worth so many times the money that may be spent.
_MERIT_WORTH = 1e6
# In m. Any violation counts as so much more, so that a chain ends inside its limits.
_LEAST_VIOLATION = 0.02
# In the typical worth of a work.
_TEMPERATURES = (0.1, 0.002)
# A trial is solved unless it is predicted to be worse than allowed by this much of that worth.
_PREDICTION_ERROR = 0.1
_FIRST_GAINS, _LEAST_GAINS = 8.0, 4.0
# To draw a trial takes as long as to solve so many links. Few are skipped where solves are quick.
_LINKS_PER_TRIAL, _MOST_SKIPPED = 800, 20
# After so many predictions without a better design, a chain starts again from part of its best.
_MOST_IDLE_STEPS = 6
_TRIALS_PER_PREDICTION = 40
# For each prediction, so many moves without slopes are solved: of devices, or for a blind merit.
_MEASURED_DEVICES, _MEASURED_PIPES = 3, 24
_MOST_KNOWN = 200_000


class ExchangeChain:
    """Anneals from a design within these budgets, and hands the run the best that it meets."""

    def __init__(self, run: Run, start: Design, budgets: Budgets, for_front: bool = False) -> None:
        self._run, self._budgets, self._for_front = run, budgets, for_front
        given = budgets.limits[np.isfinite(budgets.limits)].sum()
        money = min(given or math.inf, budgets.outlays[0].max(axis=1).sum()) or 1.0
        self._merit_price = _MERIT_WORTH * money
        self._is_blind = (for_front or "goal" in run.features) and not merit_has_slopes(run)
        self._known: dict[bytes, float] = {}
        self._is_barred = np.zeros(len(start), bool)
        self._gains, self._waiting = _FIRST_GAINS, list[Evaluation]()
        # What solves have shown of single moves, and the option from which each was made.
        self._measured = np.zeros(run.space.costs.shape)
        self._measured_from = np.full(run.space.costs.shape, -1)
        self.now = self.best = self._solved(start)
        self._penalty = self._merit_price * max(abs(self.now.solution.merit), 1.0)

    def _solved(self, design: Design) -> Evaluation:
        run = self._run
        solution = run.solve(run.space.pipework(design), design=design, cases=run.working_set)
        trial = evaluation_of(run, design, solution)
        if self._for_front and trial.feasible and run.front.admits(trial.cost, solution.merit):
            confirmed(run, trial, always=True)
        return trial

    def energy_of(self, evaluation: Evaluation) -> float:
        design, cost, solution = evaluation
        if not solution.states or (self._budgets.left_by(design) < -1e-6).any():
            return math.inf
        beyond = np.maximum(-solution.margins - GREATEST_MISS, 0).sum()
        violation = solution.shortfall and solution.shortfall - beyond + _LEAST_VIOLATION
        money = cost - solution.goal_cost
        return float(money - self._merit_price * solution.merit + self._penalty * violation)

    def _measure_moves(self, is_unknown: Bools, count: int) -> None:
        """Solve some single moves: new ones, those that undo a work, and those that seemed best."""
        run, now, rng = self._run, self.now, self._run.rng
        entries, options = np.nonzero(is_unknown & np.isfinite(run.space.costs))
        prices = self._budgets.outlays[0]
        steps = prices[entries, options] - prices[entries, now.design[entries]]
        is_move = (options != now.design[entries]) & (steps <= self._budgets.limits[0])
        is_current = self._measured_from[entries, options] == now.design[entries]
        is_promising = is_current & (self._measured[entries, options] < 0)
        weights = np.where(is_current, 0.05, 1.0) + is_promising + 20 * (~is_current & (steps < 0))
        weights /= 1 + np.abs(options - now.design[entries]) * (entries >= pipe_count(run))
        weights /= 1 + np.maximum(steps, 0) / (np.abs(steps).mean() + 1e-9)
        drawn = np.argsort(rng.exponential(size=len(weights)) / weights)
        for move in drawn[is_move[drawn]][:count].tolist():
            design, own = now.design.copy(), (entries[move], options[move])
            design[own[0]] = own[1]
            trial = self._solved(design)
            capital = run.space.capital(design) - run.space.capital(now.design)
            rise = self._free_energy(trial) - self._free_energy(now) - capital
            self._measured[own] = rise if math.isfinite(rise) else self._penalty
            self._measured_from[own] = now.design[own[0]]

    def _free_energy(self, evaluation: Evaluation) -> float:
        """The energy that a design would have if it kept to the budgets."""
        solution = evaluation.solution
        within = solution._replace(shortfall=solution.shortfall - solution.budget_shortfall)
        return self.energy_of(Evaluation(self.now.design, evaluation.cost, within))

    def _moves(self) -> Moves:
        run, design = self._run, self.now.design
        prediction = predict(run, design, self._merit_price)
        is_unknown = np.full(run.space.costs.shape, self._is_blind)
        is_unknown[pipe_count(run) :] = True
        if is_unknown.any() and self.energy_of(self.now) < math.inf:
            self._measure_moves(
                is_unknown, _MEASURED_PIPES if self._is_blind else _MEASURED_DEVICES
            )
        is_measured = is_unknown & (self._measured_from == design[:, None])
        prediction.costs[is_measured] = self._measured[is_measured]
        prediction.effects[:, is_measured] = 0
        is_known = (is_measured | ~is_unknown) & ~self._is_barred[:, None]
        return Moves(run, design, prediction, self._budgets, self._penalty, is_known)

    def _next_trial(self, moves: Moves, allowed: float, is_first: bool) -> Design:
        """A new design that may be accepted or, after many that may not, any design."""
        design, most = self.now.design, allowed + _PREDICTION_ERROR * moves.worth_of_a_work
        work = self._run.working_set.solves * self._run.tree.graph.link_count
        for attempt in range(min(2 + work // _LINKS_PER_TRIAL, _MOST_SKIPPED)):
            if trial := moves.trial(int(self._gains), is_greedy=is_first and not attempt):
                design = trial.design
                known = self._known.get(design.tobytes())
                if known is None and (trial.is_guess or trial.rise < most):
                    break
                is_other = not np.array_equal(design, self.now.design)
                if known is not None and is_other and known < self.energy_of(self.now) + allowed:
                    break
        return design

    def _step(self, temperature: float, budget: BudgetProgress) -> None:
        """Predict from the current design, and solve trials until one is accepted."""
        moves, energy = self._moves(), self.energy_of(self.now)
        for number in range(_TRIALS_PER_PREDICTION):
            allowed = temperature * moves.worth_of_a_work * self._run.rng.exponential()
            trial = self._solved(self._next_trial(moves, allowed, is_first=not number))
            own = self.energy_of(trial)
            if len(self._known) < _MOST_KNOWN // len(trial.design):
                self._known[trial.design.tobytes()] = own
            if not number:
                self._gains = max(self._gains * (2 if own < energy else 0.5), _LEAST_GAINS)
                self._gains = min(self._gains, len(trial.design) + _LEAST_GAINS)
            if own < energy + allowed and not np.array_equal(trial.design, self.now.design):
                self.now = trial
                break
            if budget.done >= 1:
                break
        if self.energy_of(self.now) < self.energy_of(self.best):
            self.best = self.now
            self._waiting = [*self._waiting[-7:], self.now]

    def _confirm(self) -> None:
        """Hand the run the best new design that holds. If a case has joined, solve again."""
        run, version = self._run, self._run.working_set.version
        for trial in self._waiting[::-1]:
            if confirmed(run, trial, always=True) or run.working_set.version > version:
                break
        self._waiting = []
        if run.working_set.version > version:
            self._known.clear()
            self.now = self.best = self._solved(self.best.design)

    def _restart(self) -> None:
        """Go on from the best design, less some works. Costly ones are barred for a while."""
        run, design = self._run, self.best.design
        costs = run.space.costs[np.arange(len(design)), design] * works_of(run, design)
        self._is_barred = run.rng.random(len(design)) * costs.sum() < costs
        is_drawn = run.rng.random(len(design)) < run.rng.random()
        is_dropped = ((costs > 0) & is_drawn) | self._is_barred
        self.now = self._solved(np.where(is_dropped, run.space.cheapest, design))
        self._gains = _LEAST_GAINS

    def anneal(self, budget: BudgetProgress, heat: float = 1.0) -> Evaluation:
        """Cool until the budget is spent, and return the chain's best design."""
        run, confirmed_at = self._run, self._run.evaluations
        self._waiting, least, idle = [self.now], math.inf, 0
        while (done := budget.done) < 1:
            self._step(between(heat * _TEMPERATURES[0], _TEMPERATURES[1], done), budget)
            energy = self.energy_of(self.now)
            least, idle = min(least, energy), 0 if energy < least else idle + 1
            self._is_barred &= idle < _MOST_IDLE_STEPS // 2
            if idle > _MOST_IDLE_STEPS:
                self._restart()
                least = math.inf
            if run.evaluations - confirmed_at >= 10 * solves_to_confirm(run) * (1 - done):
                self._confirm()
                confirmed_at = run.evaluations
        self._confirm()
        return self.best
