"""A local search that moves single pipes to cheaper options while the design stays feasible."""

from collections.abc import Iterator

import numpy as np

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.estimates.control_stability import has_stable_controls
from netopt_plugins.numerics.budget_progress import BudgetProgress

# A warm solve is good to this, so a design that misses by less is solved again from cold.
_SOLVE_ERROR = 1e-3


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


def _improves(run: Run, best: Evaluation, design: Design) -> bool:
    trial, held = run.solve(run.space.pipework(design), best.solution), best.solution
    running = trial.head_loss_cost + trial.pumping_cost - held.head_loss_cost - held.pumping_cost
    saves = run.space.capital(best.design) - run.space.capital(design) > running
    if not (trial.least_margin > -_SOLVE_ERROR and saves and has_stable_controls(run, design)):
        return False
    return run.evaluate(design, cold=True).rank < best.rank


def descend(run: Run, budget: BudgetProgress | None) -> None:
    """Improve the run's best design until no single move does, or this budget is spent."""
    first = 0
    while (best := run.best) and best.feasible:
        for pipe, option in _moves(run, best.design, first):
            if budget and budget.done >= 1:
                return
            design = best.design.copy()
            design[pipe] = option
            if _improves(run, best, design):
                first = pipe
                break
        else:
            return
