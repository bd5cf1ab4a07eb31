"""Searches a renewal by taking works out of its best design, and repairing it with others.

This is the iterated greedy search of Ruiz and Stützle (2007). It can swap one long main for several
short ones, which annealing seldom does, since every step between the two is costly or infeasible.
"""

import numpy as np

from netopt.plugin import Design, Run
from netopt_plugins.auto.estimates.efficient_steps import efficient_steps
from netopt_plugins.auto.estimates.renewal import works_of
from netopt_plugins.auto.pruning.batches import prune
from netopt_plugins.auto.repair.rounds import repaired
from netopt_plugins.numerics.budget_progress import BudgetProgress

# The chance of taking out no further work, and of dropping a work in place of shrinking it.
_STOP_CHANCE, _DROP_CHANCE = 0.5, 0.5
# A repair is given up once it costs this many times what was taken out.
_MOST_SPENT = 2.5
# Each repair after the first is for a case that has just joined the working set.
_MOST_REPAIRS = 8


def _with_works_taken_out(run: Run, design: Design) -> Design:
    """The design with a few works dropped or shrunk. A costly work is more likely to be chosen."""
    space, rng = run.space, run.rng
    works = np.flatnonzero(works_of(run, design))
    weights = np.sqrt(space.costs[works, design[works]])
    count = min(int(rng.geometric(_STOP_CHANCE)), len(works))
    pipes = rng.choice(works, count, replace=False, p=weights / weights.sum())
    cheapest, smaller = space.cheapest[pipes], efficient_steps(run).below[pipes, design[pipes]]
    changed = design.copy()
    changed[pipes] = np.where(
        rng.random(count) < _DROP_CHANCE, cheapest, np.maximum(smaller, cheapest)
    )
    return changed


def rebuild(run: Run, budget: BudgetProgress) -> None:
    """Improve the run's best design, which must be feasible, until the budget is spent."""
    space = run.space
    while (best := run.best) and budget.done < 1 and works_of(run, best.design).any():
        smaller = _with_works_taken_out(run, best.design)
        largest = np.where(smaller == best.design, space.largest, smaller)
        left = space.capital(smaller)
        most = left + _MOST_SPENT * (space.capital(best.design) - left)
        design = smaller
        for _ in range(_MOST_REPAIRS):
            trial = repaired(run, design, largest, budget, most).evaluation
            if not trial.feasible or (refuted := prune(run, trial.design, budget)) is None:
                break
            design = refuted
