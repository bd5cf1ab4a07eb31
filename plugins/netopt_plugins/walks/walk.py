"""Metropolis steps on the energy cost − worth · merit + price · shortfall."""

from netopt.kernels import specialised
from netopt.plugin import Design, Evaluation, Run, Solution
from netopt_plugins.estimates.control_stability import has_stable_controls
from netopt_plugins.estimates.running_costs import total_cost
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.walks.moves import moves_of, propose, settle

_STAGES = 30
# Where merit has a worth, this share of what a pipe gives of it counts as part of a pipe's cost.
_MERIT_SHARE = 0.3
# Per metre missed, in mean pipe costs. It rises while limits are missed, and otherwise falls.
_FIRST_PRICE = 1.0
_PRICES = (0.01, 1e6)
_PRICE_RISE = 1.5
_PRICE_FALL = 0.85


def mean_pipe_cost(run: Run, design: Design) -> float:
    space = run.space
    steps = abs(space.costs[space.counts > 1, 1] - space.costs[space.counts > 1, 0])
    return max(space.capital(design) / len(space), float(steps.mean()), 1e-9)


class Walk:
    """`now` is where it stands. Some open pipe must have a choice."""

    def __init__(self, run: Run, seeks_front: bool) -> None:
        self._run, self._seeks_front = run, seeks_front
        self._moves = moves_of(run)
        self._propose = specialised(propose, self._moves, 0, 0.0, 0.0, 0.0, 0.0)
        self._settle = specialised(settle, self._moves, 0.0, 0.0, 0.0, 0.0, 0.0)
        has_period = any(loading.hours for loading in run.problem.loadings)
        self._evaluate = self._evaluate_warily if has_period else run.evaluate
        self._price = _FIRST_PRICE

    def place(self, design: Design) -> None:
        self.now = self._evaluate(design, None)
        self._moves.design[:] = self._moves.candidate[:] = design

    def cool(self, heats: tuple[float, float], draws: float, worth: float = 0.0) -> None:
        """From the first heat to the second, both in mean pipe costs."""
        for stage in range(_STAGES):
            self.go(between(*heats, stage / (_STAGES - 1)), int(draws / _STAGES) + 1, worth)

    def go(self, heat: float, draws: int, worth: float = 0.0) -> None:
        moves, now, unit = self._moves, self.now, mean_pipe_cost(self._run, self.now.design)
        if worth:
            merits = self._run.front.merits
            unit += _MERIT_SHARE * worth * (merits[-1] - merits[0]) / len(now.design)
        temperature, price = heat * unit, self._price * unit
        self._run.check_budget()
        while True:
            draws = self._propose(moves, draws, temperature, worth, price, now.solution.shortfall)
            if draws < 0:
                break
            trial = self._evaluate(moves.candidate, now.solution)
            before, after = now.solution, trial.solution
            changes = trial.cost - now.cost, after.merit - before.merit if worth else 0.0
            missed = after.shortfall - before.shortfall
            if self._settle(moves, *changes, missed, worth, price):
                self.now = now = trial
        changed = self._price * (_PRICE_FALL if now.feasible else _PRICE_RISE)
        self._price = min(max(changed, _PRICES[0]), _PRICES[1])

    def _evaluate_warily(self, design: Design, near: Solution | None) -> Evaluation:
        """Hand the run only designs whose day does not jump at a nudge."""
        run = self._run
        solution = run.solve(run.space.pipework(design), near, design=design)
        trial = Evaluation(design.copy(), total_cost(run, design, solution), solution)
        is_wanted = not run.best or trial.rank < run.best.rank
        is_wanted |= (
            self._seeks_front and trial.feasible and run.front.admits(trial.cost, solution.merit)
        )
        if is_wanted and (not trial.feasible or has_stable_controls(run, design)):
            return run.evaluate(design, cold=trial.feasible)
        return trial
