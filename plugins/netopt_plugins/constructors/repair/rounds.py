"""Adds works to a design, round by round, until it holds.

Each round lists the works that promise most for their price, and solves the design with the first
1, 2, 4 and so on of them. It takes the longest such batch that is still good value.
"""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from netopt.plugin import Design, Run
from netopt_plugins.constructors.repair.candidates import (
    Work,
    by_predicted_effect,
    by_wasted_power,
    larger_options,
)
from netopt_plugins.estimates.adjoint.loading_effects import Sensitivities
from netopt_plugins.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.estimates.violation import violation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress
from netopt_plugins.numerics.problem_cache import once_per_problem

_MOST_ROUNDS = 100
# A batch must remove this share of the violation, and have this share of the best batch's value.
_LEAST_PROGRESS, _GOOD_VALUE = 0.002, 0.5


class _Batch(NamedTuple):
    """A design with a batch of works added. Its `value` is the violation removed per price."""

    value: float
    solved: SolvedCases


def _best_batch(
    run: Run, now: SolvedCases, works: Iterator[Work], budget: BudgetProgress, most_capital: float
) -> _Batch | None:
    """The longest batch of the first of these works that is good value, or None if none helps."""
    design, violation = now.evaluation.design.copy(), violation_of(now)
    capital, chosen, best_value = run.space.capital(design), None, 0.0
    for doublings in count():
        added = list(islice(works, max(2**doublings // 2, 1)))
        if not added or budget.done >= 1:
            break
        for pipe, option in added:
            design[pipe] = option
        if run.space.capital(design) > most_capital:
            break
        trial = SolvedCases(run, design)
        removed = violation - violation_of(trial)
        value = removed / max(run.space.capital(design) - capital, 1e-9)
        if removed > _LEAST_PROGRESS * violation and value >= _GOOD_VALUE * best_value:
            chosen, best_value = _Batch(value, trial), max(value, best_value)
        elif chosen:
            break
        if trial.evaluation.feasible:
            break
    return chosen


@once_per_problem
def _sensitivities(run: Run) -> Sensitivities:
    return Sensitivities(run)


def repaired(
    run: Run,
    design: Design,
    largest: Design,
    budget: BudgetProgress,
    most_capital: float = math.inf,
) -> SolvedCases:
    """Add works until the design holds on the horizon, or none helps.

    No pipe goes beyond its option in `largest`, and no design costs more than `most_capital`.
    """
    now, sensitivities = SolvedCases(run, design), _sensitivities(run)
    sensitivities.clear(run)
    for _ in range(_MOST_ROUNDS):
        if now.evaluation.solution.shortfall in (0, math.inf) or budget.done >= 1:
            break
        options = larger_options(run, now.evaluation.design, largest)
        lists = (
            by_predicted_effect(run, now, options, sensitivities),
            by_wasted_power(run, now, options),
        )
        batches = [_best_batch(run, now, works, budget, most_capital) for works in lists]
        if not any(batches):
            break
        now = max(filter(None, batches), key=lambda batch: batch.value).solved
    return now
