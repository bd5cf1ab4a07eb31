"""A local search that moves single pipes to cheaper options while the design stays feasible."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.estimates.control_stability import has_stable_controls
from netopt_plugins.estimates.horizon import horizon_of
from netopt_plugins.estimates.renewal import works_of
from netopt_plugins.estimates.running_costs import total_cost
from netopt_plugins.numerics.budget_progress import BudgetProgress

# A warm solve is good to this, so a design that misses by less is solved again from cold.
_SOLVE_ERROR = 1e-3
_SHARE_BEFORE_DROPS = 0.5

_Moves = Callable[[Run, Design, int], Iterator[tuple[int, int]]]


def _moves(run: Run, design: Design, first: int) -> Iterator[tuple[int, int]]:
    """The moves to try, from pipe `first` on: free options and the next cheaper; then the rest."""
    space = run.space
    cheaper = space.costs < space.costs[np.arange(len(space)), design, None]
    pipes = np.roll(np.arange(len(space)), -first)
    later = []
    for pipe in pipes[cheaper[pipes].any(axis=1)].tolist():
        options = np.flatnonzero(cheaper[pipe])[::-1].tolist()
        free = [option for option in options if space.costs[pipe, option] == 0]
        likely = dict.fromkeys([*free, options[0]])
        yield from ((pipe, option) for option in likely)
        later += [(pipe, option) for option in options if option not in likely]
    yield from later


def _drops(run: Run, design: Design, first: int) -> Iterator[tuple[int, int]]:
    """The moves that drop one work, from pipe `first` on."""
    works, cheapest = np.flatnonzero(works_of(run, design)), run.space.cheapest
    works = np.roll(works, -np.searchsorted(works, first))
    return zip(works.tolist(), cheapest[works].tolist(), strict=True)


def _improves(run: Run, best: Evaluation, design: Design) -> bool:
    space, horizon, held = run.space, horizon_of(run), best.solution
    pipework, is_sustained = space.pipework(design), horizon.whole < math.inf
    trial = run.solve(pipework, held, design=design, hours=horizon.hours, until_miss=is_sustained)
    # The running costs of a short horizon cannot be compared with those of the whole period.
    saves = total_cost(run, design, trial) < best.cost or horizon.is_short
    if not (trial.least_margin > -_SOLVE_ERROR and saves and has_stable_controls(run, design)):
        return False
    return run.evaluate(design, cold=True).rank < best.rank


def _descend_by(moves: _Moves, run: Run, budget: BudgetProgress | None) -> bool:
    """Make these moves while any improves the best design. False if the budget ends first."""
    first = 0
    while (best := run.best) and best.feasible:
        for pipe, option in moves(run, best.design, first):
            if budget and budget.done >= 1:
                return False
            design = best.design.copy()
            design[pipe] = option
            if _improves(run, best, design):
                first = pipe
                break
        else:
            break
    return True


def descend(run: Run, budget: BudgetProgress | None) -> None:
    """Improve the run's best design until no single move does, or this budget is spent.

    Whatever this budget, it then checks that no work can be dropped.
    """
    if budget is None and run.best and works_of(run, run.best.design).any():
        budget = BudgetProgress(run, _SHARE_BEFORE_DROPS)
    if not _descend_by(_moves, run, budget):
        _descend_by(_drops, run, None)
