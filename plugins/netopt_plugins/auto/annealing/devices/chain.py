"""One annealing chain over devices and pipes together.

It takes turns. Devices make random moves, each of which is solved, since their effects cannot be
predicted. Then the devices are held, and the pipes make the predicted moves of one window. Both
lower the same energy: the cost, plus a weight times each violation.
"""

import math
from typing import NamedTuple

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run
from netopt_plugins.auto.annealing.predictors.adjoint.predictor import AdjointPredictor
from netopt_plugins.auto.annealing.predictors.forward import ForwardPredictor
from netopt_plugins.auto.annealing.predictors.window_predictor import WindowPredictor
from netopt_plugins.auto.annealing.settings import Settings
from netopt_plugins.auto.estimates.devices import held_run, pipe_count
from netopt_plugins.auto.estimates.random_moves import random_move
from netopt_plugins.auto.estimates.renewal import pipes_worth_changing
from netopt_plugins.auto.estimates.violation import GREATEST_MISS
from netopt_plugins.common.cases import is_cut_short
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.running_costs import evaluation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress, between
from netopt_plugins.numerics.problem_cache import once_per_problem

# The first and the last temperature, in cost units: of the devices' moves, and of the pipes'.
_DEVICE_TEMPERATURES = (2.0, 0.03)
_PIPE_TEMPERATURES = (0.5, 0.02)
_MOVES_PER_TURN = 12
# With fewer pipes, predictions cost more than they save, so the pipes too move at random.
_LEAST_PREDICTED_PIPES = 12
# Penalty weights, in cost units per metre: the first and the least. The greatest grows through the
# cooling, so that a small violation does not buy an expensive work early on.
_FIRST_WEIGHT = 1.0
_LEAST_WEIGHT = 0.3
_GREATEST_WEIGHTS = (5, 500)
# For `_eased`: the weight, and the share of the cooling for which it holds.
_EASED_WEIGHT, _EASED_UNTIL = 0.3, 0.8
# A violated limit's weight grows by this factor in a turn. Other weights fall, so that each limit
# is violated for a share of the turns, which goes from the first of these to the last.
_WEIGHT_RISE, _VIOLATED_SHARES = 1.1, (0.4, 0.03)
# However few turns a chain has, weights must find their level, so they rise with its progress too.
_RISE_PER_CHAIN = 40
# A move is not solved if it would be refused even with running costs of this share of the present.
_LEAST_RUNNING_SHARE = 0.8
# After so many known designs one is solved again, so that a limit on solves ends the chain.
_MOST_REPEATS = 50
_MOST_KNOWN_LINKS = 300_000


class ChainState(NamedTuple):
    """Where a chain is: its design, and the penalty weight of each row of the checks."""

    now: Evaluation
    weights: Floats

    def energy_of(self, evaluation: Evaluation) -> float:
        _, cost, solution = evaluation
        if not solution.states:
            return math.inf
        misses = np.maximum(-solution.margins, 0)
        others = max(solution.shortfall - misses.sum(), 0)  # of measures, and of cut-off demands
        weighted = self.weights @ np.minimum(misses, GREATEST_MISS)
        return float(cost + weighted + others * self.weights.max(initial=abs(cost)))


def cost_unit(run: Run, design: Evaluation) -> float:
    """The typical cost of one entry of a design."""
    paid = run.space.costs[(run.space.costs > 0) & (run.space.costs < math.inf)]
    variable = design.cost - run.problem.objective.fixed_cost
    return max(abs(variable), float(paid.min()) if len(paid) else 1.0) / len(run.space)


def first_state(run: Run, start: Evaluation) -> ChainState:
    return ChainState(start, np.full(len(run.constraints), _FIRST_WEIGHT * cost_unit(run, start)))


@once_per_problem
def _known_designs(run: Run) -> dict[tuple[object, bytes], Evaluation]:
    return {}


class DeviceChain:
    """Anneals from a state, and hands the run each feasible design that is cheaper than before."""

    def __init__(self, run: Run, settings: Settings, state: ChainState) -> None:
        self._run, self._settings = run, settings
        self._repeats = 0
        self.state = ChainState(self._solved(state.now.design), state.weights.copy())
        pipes = pipe_count(run)
        can_predict = "measures" not in run.features and bool((run.space.counts[:pipes] > 1).any())
        self._predicts = can_predict and pipes >= _LEAST_PREDICTED_PIPES
        self._predictor: WindowPredictor | None = None
        # Running costs differ a little between the working set and the whole period.
        is_comparable = not (is_cut_short(run) and run.problem.has_running_costs)
        best = run.best
        self._least_cost = best.cost if best and best.feasible and is_comparable else math.inf
        self._found: list[Evaluation] = []

    def _solved(self, design: Design) -> Evaluation:
        """Solve a design in the working set. A small problem meets the same designs often."""
        run, working, known = self._run, self._run.working_set, _known_designs(self._run)
        self._repeats += 1
        if (key := (working.groups, design.tobytes())) in known and self._repeats < _MOST_REPEATS:
            return known[key]
        solution = run.solve(run.space.pipework(design), design=design, cases=working)
        trial, self._repeats = evaluation_of(run, design, solution), 0
        if len(known) * run.tree.graph.link_count < _MOST_KNOWN_LINKS:
            known[key] = trial
        return trial

    def _allowed_rise(self, temperature: float) -> float:
        return temperature * float(self._run.rng.choice(self._settings.thresholds))

    def _take(self, trial: Evaluation, is_accepted: bool) -> None:
        if trial.feasible and trial.cost < self._least_cost:
            self._found.append(trial)
        if is_accepted:
            self.state = self.state._replace(now=trial)

    def _move_at_random(self, temperature: float) -> None:
        run, state = self._run, self.state
        pipe_chance = 0.0 if self._predicts else pipe_count(run) / len(run.space)
        design = random_move(run, state.now.design, pipe_chance, state.now.solution.margins)
        allowed = self._allowed_rise(temperature)
        energy = state.energy_of(state.now)
        running = state.now.cost - run.space.capital(state.now.design)
        least = run.space.capital(design) + running - (1 - _LEAST_RUNNING_SHARE) * abs(running)
        is_unknown = "measures" in run.features or run.problem.running_costs_may_be_negative
        if least <= energy + allowed or is_unknown:
            trial = self._solved(design)
            self._take(trial, state.energy_of(trial) <= energy + allowed)

    def _eased(self, done: float) -> ChainState:
        """The state with small weights on the limits that any change of a pipe may make or break.

        A tank's last level and a pump's starts depend on when the controls happen to switch. The
        devices' moves mend them.
        """
        now, weights = self.state
        most = _EASED_WEIGHT * cost_unit(self._run, now) if done < _EASED_UNTIL else math.inf
        by_chance = self._run.constraints["at_end"] | ~self._run.constraints["is_smooth"]
        return ChainState(now, np.where(by_chance, np.minimum(weights, most), weights))

    def _move_pipes(self, done: float, slack: float) -> None:
        """Make the predicted moves of one window. `slack` allows for jumps as controls switch."""
        design = self.state.now.design
        held, devices = held_run(self._run, design), design[pipe_count(self._run) :]
        now = self.state.now._replace(design=design[: len(held.space)])
        kind = AdjointPredictor if held.features else ForwardPredictor
        predictor = kind(held, self._settings, now)
        now = predictor.solve(now.design, None)
        if not now.solution.states:
            return
        predictor.move_to(now)
        predictor.continue_from(self._predictor)
        eased = self._eased(done)
        self._predictor, predictor.weights[:] = predictor, eased.weights
        temperature = self._settings.cooling(*_PIPE_TEMPERATURES, done) * predictor.cost_unit
        region = pipes_worth_changing(held, now)
        for proposal, allowed in predictor.proposals(
            region, self._settings.temperature * temperature, 0
        ):
            trial = predictor.solve(proposal, now.solution)
            whole = trial._replace(design=np.append(trial.design, devices))
            rise = eased.energy_of(whole) - eased.energy_of(self.state.now)
            is_accepted = rise < allowed + self._allowed_rise(slack)
            predictor.learn(trial, is_accepted)
            self._take(whole, is_accepted)
            predictor.weights[:] = eased.weights

    def _adapt_weights(self, unit: float, done: float, gained: float) -> None:
        now, weights = self.state
        share = between(*_VIOLATED_SHARES, done)
        rise = max(_WEIGHT_RISE, math.exp(min(_RISE_PER_CHAIN * gained, 1)))
        fall = rise ** (-share / (1 - share))
        weights *= np.where(now.solution.margins < 0, rise, fall)
        np.clip(
            weights, _LEAST_WEIGHT * unit, between(*_GREATEST_WEIGHTS, done) * unit, out=weights
        )

    def _confirm(self) -> None:
        """Hand the run the cheapest new design that all the cases confirm."""
        version, found, self._found = self._run.working_set.version, self._found, []
        for trial in sorted(found, key=lambda own: own.cost)[:2]:
            if confirmed(self._run, trial, always=is_cut_short(self._run)):
                self._least_cost = trial.cost
                break
            if self._run.working_set.version > version:
                self.state = self.state._replace(now=self._solved(self.state.now.design))
                break

    def anneal(self, budget: BudgetProgress, first: float, last: float) -> ChainState:
        """Spend the budget on the part of the cooling from `first` to `last`, each from 0 to 1."""
        confirmed_at = self._run.evaluations
        while (spent := budget.done) < 1:
            done, unit = first + (last - first) * spent, cost_unit(self._run, self.state.now)
            temperature = self._settings.cooling(*_DEVICE_TEMPERATURES, done) * unit
            temperature *= self._settings.temperature
            for _ in range(_MOVES_PER_TURN):
                if budget.done < 1:
                    self._move_at_random(temperature)
            if self._predicts and budget.done < 1:
                self._move_pipes(done, temperature)
            self._adapt_weights(unit, done, (last - first) * (budget.done - spent))
            # A confirmation may take as long as many turns, so it waits until they have been made.
            working = self._run.working_set
            wait = working.audit_solves if self._run.best and self._run.best.feasible else 0
            if self._run.evaluations - confirmed_at >= wait or budget.done >= 1:
                self._confirm()
                confirmed_at = self._run.evaluations
            self._run.check_budget()
        return self.state
