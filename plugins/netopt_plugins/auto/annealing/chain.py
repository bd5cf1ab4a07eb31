"""One chain of the annealer: it proposes, accepts and cools."""

import math
from collections.abc import Callable

from netopt.plugin import Design, Evaluation, Ints, Run
from netopt_plugins.auto.annealing.predictors.interface import Predictor
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.repair.at_once import NEED_FACTORS
from netopt_plugins.common.cases import has_few_incidents, is_sustained
from netopt_plugins.common.confirmation import confirmed, solves_to_confirm

# The temperature at which every chain ends.
COLD = 0.003
# The penalty weight of a new chain, in cost units per metre.
FIRST_WEIGHT = 0.3
# Confirming a design takes several solves, so it is done only now and then.
_SOLVES_PER_CONFIRMATION = 40
# A chain's last design is repaired again for each new case that it fails, up to so many times.
_MOST_REFUTATIONS = 4
# Of many fires or outages, all are solved whenever the working set has taken so many times as long.
_WORK_PER_REVIEW = 1.0


class Chain:
    """One sequence of annealing moves. It is at `now`, and `best` is its best since it started."""

    def __init__(self, run: Run, predictor: Predictor, settings: Settings, start: Evaluation):
        self._run, self.predictor, self._settings = run, predictor, settings
        self._solves_per_design = self._seconds_per_design = self._seconds_per_solve = 0.0
        self._solves_unconfirmed = _SOLVES_PER_CONFIRMATION
        self.start_at(start)
        self.set_weights(FIRST_WEIGHT)

    def start_at(self, start: Evaluation) -> None:
        confirmed(self._run, start)
        if self._is_partial:  # it may have been solved in other cases
            start = self.predictor.solve(start.design, None)
        self.now = self.best = start
        self._improvements = [start]
        self._reviewed_at, self._version = self._run.evaluations, self._run.working_set.version
        self.predictor.move_to(start)

    @property
    def _is_partial(self) -> bool:
        """Whether the working set differs from the listed cases."""
        working = self._run.working_set
        return working.solves != working.listed_solves or is_sustained(self._run)

    def set_weights(self, weight: float) -> None:
        self.predictor.weights[:] = weight * self.predictor.cost_unit

    @property
    def is_at_reserve(self) -> bool:
        """Whether what is left of the budget is kept back for a last repair."""
        reserve = self.predictor.reserved_designs
        if reserve and has_few_incidents(self._run):
            return self._lacks(reserve, confirmations=3)
        return bool(reserve) and self._lacks(1 if self.now.feasible else reserve)

    def _lacks(self, designs: int, confirmations: int = 1) -> bool:
        """Whether the budget has less left than so many designs and confirmations take."""
        run, to_confirm = self._run, confirmations * solves_to_confirm(self._run)
        if not self._solves_per_design:  # nothing is measured yet
            return False
        solves = designs * self._solves_per_design + to_confirm
        seconds = designs * self._seconds_per_design + to_confirm * self._seconds_per_solve
        return run.evaluations_left < solves or run.seconds_left < seconds

    def _designs_to_confirm(self) -> float:
        """How many designs in the working set take as long as confirming one."""
        return solves_to_confirm(self._run) / self._run.working_set.solves

    def cool(
        self, region: Ints, first: float, last: float, progress: Callable[[int], float]
    ) -> None:
        """Anneal these pipes until `progress`, given the windows so far, reaches 1."""
        windows = 0
        while (done := progress(windows)) < 1 and not self.is_at_reserve:
            self._visit_window(region, self._settings.cooling(first, last, done), done)
            windows += 1
        for _ in range(_MOST_REFUTATIONS):
            version = self._run.working_set.version
            self._repair()
            self._confirm()
            if self._run.working_set.version == version:
                break

    def _visit_window(self, region: Ints, temperature: float, done: float) -> None:
        """Propose, solve and accept the moves of one window."""
        run, predictor = self._run, self.predictor
        solves, seconds = run.evaluations, run.seconds_left
        temperature *= self._settings.temperature * predictor.cost_unit
        proposals = predictor.proposals(region, temperature, done)
        for designs, (design, allowed_rise) in enumerate(proposals, 1):
            trial = self._solve(design)
            is_solved = bool(trial.solution.states)
            is_accepted = is_solved and predictor.energy_rise(trial) < allowed_rise
            predictor.learn(trial, is_accepted)
            self.now = trial if is_accepted else self.now
            if predictor.reserved_designs:
                elapsed = seconds - run.seconds_left if seconds < math.inf else 0.0
                self._seconds_per_design = elapsed / designs
                self._solves_per_design = (run.evaluations - solves) / designs
                if self.is_at_reserve:
                    break
        interval = _SOLVES_PER_CONFIRMATION
        if self._is_partial:
            interval += math.ceil(2 * self._designs_to_confirm())
        if self._solves_unconfirmed >= interval:
            self._confirm()
        self._review()

    def _review(self) -> None:
        """Now and then, solve all the fires and outages. Moves soon use up what others spare."""
        run, working = self._run, self._run.working_set
        is_due = run.evaluations - self._reviewed_at >= _WORK_PER_REVIEW * working.listed_solves
        if is_due and has_few_incidents(run) and not self._lacks(1):
            self._confirm()  # which solves them all too, if there is a new best design
            if self._run.working_set is not working:
                self._solve_again()
                return
            run.solve(self.now.solution.pipework, design=self.now.design, until_miss=True)
            self._solve_again()

    def _solve_again(self) -> None:
        """Solve the current design in a working set that has changed."""
        self.now = self.predictor.solve(self.now.design, None)
        self.predictor.move_to(self.now)
        self._reviewed_at = self._run.evaluations

    def _repair(self) -> None:
        """Add works to the current design while it is infeasible, but cheaper than the best.

        A short chain seldom ends feasible, as the weights of most limits have not yet risen.
        """
        for need_factor in NEED_FACTORS:
            if self.best.rank <= (0, self.now.cost) or self._lacks(1):
                return
            design = self.predictor.repaired(need_factor)
            if design is None or not (trial := self._solve(design)).solution.states:
                return
            self.now = trial
            self.predictor.move_to(trial)

    def _solve(self, design: Design) -> Evaluation:
        """Solve a design, and keep it if it is the chain's best."""
        solves, seconds = self._run.evaluations, self._run.seconds_left
        trial = self.predictor.solve(design, self.now.solution)
        if seconds < math.inf and (solves := self._run.evaluations - solves):
            self._seconds_per_solve = (seconds - self._run.seconds_left) / solves
        self._solves_unconfirmed += 1
        if trial.rank < self.best.rank:
            self.best = trial
            self._improvements[1:] = [*self._improvements[1:][-3:], trial]
        return trial

    def _confirm(self) -> None:
        """Hand the run the chain's best design or, if a cold solve refutes it, the one before."""
        if len(self._improvements) > 1:
            version, (known, *waiting) = self._run.working_set.version, self._improvements
            self.best = next(filter(self._is_confirmed, waiting[::-1]), known)
            self._improvements, self._solves_unconfirmed = [self.best], 0
            self._version = self._run.working_set.version
            if self._version > version:
                self._solve_again()

    def _is_confirmed(self, trial: Evaluation) -> bool:
        """Confirm a design. A case that has joined the working set may refute it at less cost."""
        run, working = self._run, self._run.working_set
        if trial.feasible and working.version > self._version:
            pipework = trial.solution.pipework
            if (
                run.solve(pipework, design=trial.design, cases=working).least_margin
                < 0
                <= trial.solution.least_margin
            ):
                return False
        return confirmed(run, trial)
