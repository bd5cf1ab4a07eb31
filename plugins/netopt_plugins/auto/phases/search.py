"""The outline of the search for the cheapest plan, which says what to build and when.

1. Design the phase of the highest demand alone, as a problem without phases.
2. Put each work off as far as it can be. That is the baseline.
3. Rebuild the plan: take works out, and repair it phase by phase.
"""

import math

import numpy as np

from netopt.plugin import Design, Run
from netopt_plugins.auto.phases.rebuilding import PlanSearch
from netopt_plugins.auto.phases.timetable import Plan, phase_runs, timetable_of
from netopt_plugins.auto.repair.alone import PlainSearch, search_alone
from netopt_plugins.numerics.budget_progress import BudgetProgress, is_limited

_DESIGN_SHARE = 0.3
_ROUNDS = 3
# The share of a round that goes to that one phase, where a plan builds everything in the same year.
_ONE_YEAR_SHARE = 0.75


def _highest_phase_alone(run: Run, start: Design, search: PlainSearch, share: float) -> Plan:
    """The plan that builds, in the first phase, the best works for the highest demand."""
    factors = [phase.demand_multiplier for phase in run.problem.phases]
    alone, works = phase_runs(run)[int(np.argmax(factors))], timetable_of(run).plan_of(start).works
    search_alone(alone, works, search, share)
    works = alone.best.design if alone.best else works
    return Plan(works, np.zeros(len(works), np.int64))


def search_plan(run: Run, start: Design, search: PlainSearch, share: float, solves: float) -> None:
    """Search with this share of the budget. Where there is none, each core makes so many solves."""

    def one_round(own: Run, given: tuple[Plan, float, float]) -> tuple[float, Plan] | None:
        (plan, cost, part), plans = given, PlanSearch(own)
        if cost == math.inf:
            return plans.rebuild(None, plan, part)
        if not plans.builds_in_one_year(plan):
            return plans.rebuild(plan, None, part)
        design = timetable_of(own).design_of(plan)
        alone = _highest_phase_alone(own, design, search, part * _ONE_YEAR_SHARE)
        return plans.rebuild(
            plan, alone, part * (1 - _ONE_YEAR_SHARE) / (1 - part * _ONE_YEAR_SHARE)
        )

    whole = BudgetProgress(run, share)
    plan, least = _highest_phase_alone(run, start, search, share * _DESIGN_SHARE), math.inf
    left = share * (1 - whole.done) / max(1 - share * whole.done, 1e-9)
    budget = BudgetProgress(run, left, math.inf if is_limited(run) else run.jobs * solves)
    for number in range(_ROUNDS):
        if (done := budget.done) >= 1:
            break
        # A round may run over into the next, since to confirm a plan may take longer than one.
        limits = {
            "seconds": (1 - done) * budget.seconds,
            "evaluations": (1 - done) * budget.evaluations,
        }
        given = plan, least, 0.95 / (_ROUNDS - number)
        for cost, found in filter(None, run.parallel(one_round, [given] * run.jobs, **limits)):
            least, plan = (cost, found) if cost < least else (least, plan)
        if least == math.inf and run.best and run.best.feasible:
            plan = timetable_of(run).plan_of(run.best.design)
    if least < math.inf and not (run.best and run.best.feasible):  # it may show what a budget lacks
        run.evaluate(timetable_of(run).design_of(plan), cold=True)
