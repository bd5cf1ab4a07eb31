"""Searches the years of a plan by taking works out, and repairing it phase by phase.

An early phase is repaired for its own demand alone. So the search finds where a small work now and
another later beat a large one now.
"""

import math
from collections.abc import Iterator

import numpy as np

from netopt.plugin import Design, Ints, Run
from netopt_plugins.auto.estimates.efficient_steps import efficient_steps
from netopt_plugins.auto.phases.outlays import budgets_of
from netopt_plugins.auto.phases.timetable import Plan, phase_runs, timetable_of
from netopt_plugins.auto.repair.rounds import repaired
from netopt_plugins.common.confirmation import is_robust
from netopt_plugins.numerics.budget_progress import BudgetProgress

# Money that a budget lacks counts so many times over.
_OVERRUN_WEIGHT = 100.0
# The chances of taking out no further work, of dropping a work in place of shrinking it, and of
# repairing a phase with the works of later ones before any others.
_STOP_CHANCE, _DROP_CHANCE, _ADVANCE_CHANCE = 0.45, 0.6, 0.35
# A repair is given up once it costs this many times what was taken out.
_MOST_SPENT = 1.6
# A plan that is dearer by about this share may be taken, to leave a local optimum.
_TEMPERATURE = 0.01
# A work whose loss makes a plan dearer by this share is then taken out less often, by this factor.
_FAR, _FADING = 0.1, 0.2
# The first plan may take this share of all the budget that is left.
_SETTLING_SHARE = 0.8
_MOST_REFUTATIONS = 12
_MOST_KNOWN = 20_000


class PlanSearch:
    """Judges plans phase by phase, in the working sets, and remembers what it has solved."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._budget = BudgetProgress(run, _SETTLING_SHARE)
        self._table = timetable_of(run)
        self._runs = phase_runs(run)
        self._known: dict[tuple[int, int, bytes], float] = {}
        self._promise = np.ones(len(run.space))
        self._confirmed: dict[tuple[int, bytes], bool] = {}

    def _running_cost(self, phase: int, design: Design) -> float:
        """That of one phase, or infinity if its limits are missed."""
        run = self._runs[phase]
        if not self._confirmed.get((phase, design.tobytes()), True):
            return math.inf
        if (key := (phase, run.working_set.version, design.tobytes())) not in self._known:
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            pipework = run.space.pipework(design)
            solution = run.solve(pipework, design=design, cases=run.working_set, until_miss=True)
            self._known[key] = math.inf if solution.shortfall else solution.running_cost
        return self._known[key]

    def _price(self, plan: Plan) -> float:
        design = self._table.design_of(plan)
        overrun = -np.minimum(budgets_of(self._run).left_by(design), 0).sum()
        return float(self._run.space.capital(design) + _OVERRUN_WEIGHT * overrun)

    def cost_of(self, plan: Plan) -> float:
        """Infinite if some phase misses a limit."""
        cost = self._price(plan)
        for phase in reversed(range(len(self._runs))):
            if cost < math.inf:
                cost += self._running_cost(phase, self._table.in_phase(plan, phase))
        return cost

    def _works(self, plan: Plan) -> Ints:
        """The entries with a work, the costliest first."""
        design = self._table.design_of(plan)
        costs = self._run.space.costs[np.arange(len(design)), design]
        order = np.argsort(-costs * self._run.rng.uniform(0.6, 1, len(costs)), kind="stable")
        return np.asarray(order[(costs > self._run.space.costs.min(axis=1))[order]])

    def builds_in_one_year(self, plan: Plan) -> bool:
        return len(set(plan.phases[self._works(plan)].tolist())) == 1

    def _savings(self, plan: Plan, entry: int) -> Iterator[Plan]:
        """The plans in which one work is dropped, put off or shrunk."""
        work, phase, last = plan.works[entry], plan.phases[entry], self._runs[-1]
        if (cheapest := last.space.cheapest[entry]) != work:
            yield plan.with_work(entry, cheapest, 0)
        if phase + 1 < len(self._runs):
            yield plan.with_work(entry, work, phase + 1)
        yield plan.with_work(entry, max(efficient_steps(last).below[entry, work], cheapest), phase)

    def trimmed(self, plan: Plan) -> Plan:
        """Drop, put off and shrink the works of a plan that holds, while that saves money."""
        cost = self.cost_of(plan)
        for entry in self._works(plan).tolist():
            while self._budget.done < 1:
                price = self._price(plan)
                trials = (own for own in self._savings(plan, entry) if self._price(own) < price)
                better = next((own for own in trials if self.cost_of(own) < cost), None)
                if better is None:
                    break
                plan, cost = better, self.cost_of(better)
        return plan

    def _repaired(self, plan: Plan, largest: Design, most: float, advances: bool) -> Plan | None:
        """Add works in each phase that misses a limit, up to this price. None if that fails."""
        table = self._table
        for phase, run in enumerate(self._runs):
            if self._running_cost(phase, table.in_phase(plan, phase)) < math.inf:
                continue
            if advances:
                plan = plan._replace(phases=np.minimum(plan.phases, phase))
            before = table.in_phase(plan, phase)
            allowed = run.space.capital(before) + most
            ceiling = np.maximum(largest, before)
            found = repaired(run, before, ceiling, self._budget, allowed).evaluation
            if not found.feasible:
                return None
            for entry in np.flatnonzero(found.design != before).tolist():
                is_built = before[entry] != table.idle[entry]
                when = plan.phases[entry] if is_built else phase
                plan = plan.with_work(entry, found.design[entry], when)
        return plan

    def _holds(self, plan: Plan) -> bool:
        """Confirm a plan for the run. A case that fails joins the working set of its phase."""
        designs = [self._table.in_phase(plan, phase) for phase in range(len(self._runs))]
        for phase, (run, design) in enumerate(zip(self._runs, designs, strict=True)):
            if (key := (phase, design.tobytes())) not in self._confirmed:
                listed = run.solve(run.space.pipework(design), design=design, until_miss=True)
                self._confirmed[key] = not listed.shortfall and is_robust(run, design)
            if not self._confirmed[key]:
                return False
        solution = self._run.evaluate(self._table.design_of(plan), cold=True).solution
        if solution.shortfall == solution.budget_shortfall:
            return True
        # The audit has found a case. Each phase's own audit is to learn of it.
        for phase, (run, design) in enumerate(zip(self._runs, designs, strict=True)):
            if not run.evaluate(design, cold=True).feasible:
                self._confirmed[phase, design.tobytes()] = False
                break
        return False

    def settled(
        self, plan: Plan, least: float, largest: Design, most: float = math.inf
    ) -> Plan | None:
        """Repair and trim a plan. If it costs under `least`, confirm it and give it to the run."""
        advances = self._run.rng.random() < _ADVANCE_CHANCE
        for _ in range(_MOST_REFUTATIONS):
            found = self._repaired(plan, largest, most, advances)
            if found is None or self.cost_of(found) == math.inf:
                return None
            # If the trimmed plan fails, the next trimming knows of that case or of that design.
            plan, trimmed = found, self.trimmed(found)
            if self.cost_of(trimmed) >= least or self._holds(trimmed):
                return trimmed
        return None

    def _with_works_taken_out(self, plan: Plan) -> Plan:
        """Drop or shrink a few works. Their years are then open again."""
        rng, last = self._run.rng, self._runs[-1]
        works = self._works(plan)
        costs = last.space.costs[works, plan.works[works]]
        weights = (np.sqrt(costs) + 1e-9) * self._promise[works]
        count = min(int(rng.geometric(_STOP_CHANCE)), len(works))
        for entry in rng.choice(works, count, replace=False, p=weights / weights.sum()).tolist():
            cheapest = last.space.cheapest[entry]
            smaller = efficient_steps(last).below[entry, plan.works[entry]]
            if rng.random() < _DROP_CHANCE:
                plan = plan.with_work(entry, cheapest, 0)
            elif rng.random() < 0.5:
                plan = plan.with_work(entry, plan.works[entry], len(self._runs) - 1)
            else:
                plan = plan.with_work(entry, max(smaller, cheapest), plan.phases[entry])
        return plan

    def rebuild(
        self, known: Plan | None, new: Plan | None, share: float
    ) -> tuple[float, Plan] | None:
        """Search with a share of the budget, and return the best plan with its cost.

        It starts from the better of a plan that is `known` to hold, and a `new` one.
        """
        run, space, budget = self._run, self._runs[-1].space, BudgetProgress(self._run, share)
        least = self.cost_of(known) if known else math.inf
        new = new and self.settled(new, least, space.largest)
        if (now := new if new and self.cost_of(new) < least else known) is None:
            return None
        best, self._budget = (self.cost_of(now), now), budget
        while self._budget.done < 1 and len(self._works(now)):
            smaller, solves = self._with_works_taken_out(now), run.evaluations
            is_barred = (smaller.works != now.works) | (smaller.phases > now.phases)
            largest = np.where(is_barred, self._table.in_phase(smaller, 0), space.largest)
            kept = self._table.in_phase(smaller._replace(phases=is_barred * smaller.phases), 0)
            saved = space.capital(now.works) - space.capital(kept)
            trial = self.settled(smaller, best[0], largest, _MOST_SPENT * saved)
            if trial is None or self.cost_of(trial) > best[0] + _FAR * abs(best[0]):
                self._promise[is_barred] = np.maximum(self._promise[is_barred] * _FADING, 1e-3)
            if trial is not None:
                cost, allowed = self.cost_of(trial), _TEMPERATURE * run.rng.exponential()
                now = trial if cost < self.cost_of(now) + allowed * abs(best[0]) else now
                best = (cost, trial) if cost < best[0] else best
            if run.evaluations == solves:  # so that a limit on solves ends the search
                self._known.clear()
        return best
