"""A local search that moves single pipes to cheaper options while the design stays feasible."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from netopt.plugin import Design, Evaluation, Ints, Run
from netopt_plugins.auto.estimates.renewal import works_of
from netopt_plugins.common.cases import is_cut_short, is_sustained
from netopt_plugins.common.confirmation import last_confirmed
from netopt_plugins.numerics.budget_progress import BudgetProgress

# A warm solve is good to this, so a design that misses by less is solved again from cold.
_SOLVE_ERROR = 1e-3
_SHARE_BEFORE_DROPS = 0.5

_Moves = Callable[[Run, Design, Ints], Iterator[tuple[int, int]]]


def _moves(run: Run, design: Design, pipes: Ints) -> Iterator[tuple[int, int]]:
    """The moves to try, in the order of `pipes`: free options and the next cheaper; then others."""
    space = run.space
    cheaper = space.costs < space.costs[np.arange(len(space)), design, None]
    later = []
    for pipe in pipes[cheaper[pipes].any(axis=1)].tolist():
        options = np.flatnonzero(cheaper[pipe])[::-1].tolist()
        free = [option for option in options if space.costs[pipe, option] == 0]
        likely = dict.fromkeys([*free, options[0]])
        yield from ((pipe, option) for option in likely)
        later += [(pipe, option) for option in options if option not in likely]
    yield from later


def _drops(run: Run, design: Design, pipes: Ints) -> Iterator[tuple[int, int]]:
    """The moves that drop one work, in the order of `pipes`."""
    works = pipes[works_of(run, design)[pipes]]
    return zip(works.tolist(), run.space.cheapest[works].tolist(), strict=True)


def _order_of_pipes(run: Run) -> Ints:
    """For a sustained period, the costliest pipes come first, since time may allow few moves."""
    pipes = np.arange(len(run.space))
    if run.best is None or not is_sustained(run):
        return pipes
    return np.argsort(-run.space.costs[pipes, run.best.design], kind="stable")


def _may_improve(run: Run, now: Evaluation, design: Design) -> Evaluation | None:
    """The design as it seems in the working set, if it may hold and be cheaper."""
    pipework, working, lasts = run.space.pipework(design), run.working_set, is_sustained(run)
    solution = run.solve(pipework, now.solution, design=design, cases=working, until_miss=lasts)
    cost = run.total_cost(design, solution)
    if is_cut_short(run):
        cost = run.total_cost(design, now.solution)
    if solution.least_margin > -_SOLVE_ERROR and cost < now.cost:
        return Evaluation(design, cost, now.solution._replace(states=solution.states))
    return None


def _descend_by(moves: _Moves, run: Run, budget: BudgetProgress | None) -> bool:
    """Make these moves while any improves the best design. False if the budget ends first."""
    pipes = _order_of_pipes(run)
    while (best := run.best) and best.feasible:
        for pipe, option in moves(run, best.design, pipes):
            if budget and budget.done >= 1:
                return False
            design = best.design.copy()
            design[pipe] = option
            if trial := _may_improve(run, best, design):
                rolled = np.roll(pipes, -int(np.argmax(pipes == pipe)))  # go on from this pipe
                last_confirmed(run, _with_more_moves(moves, run, trial, rolled[1:]))
                if (run.best or best).rank < best.rank:
                    pipes = rolled
                    break
        else:
            break
    return True


def _with_more_moves(moves: _Moves, run: Run, first: Evaluation, pipes: Ints) -> list[Evaluation]:
    """A move, and as many further ones as take as long to try as it does to confirm them."""
    working, steps = run.working_set, [first]
    trials = (working.listed_solves + working.audit_solves) // working.solves - 1
    moved: set[int] = set()
    for pipe, option in islice(moves(run, first.design, pipes), max(trials, 0)):
        design = steps[-1].design.copy()
        design[pipe] = option
        if pipe not in moved and (trial := _may_improve(run, steps[-1], design)):
            moved.add(pipe)
            steps.append(trial)
    return steps


def descend(run: Run, budget: BudgetProgress | None) -> None:
    """Improve the run's best design until no single move does, or this budget is spent.

    Whatever this budget, it then checks that no work can be dropped.
    """
    if budget is None and run.best and works_of(run, run.best.design).any():
        budget = BudgetProgress(run, _SHARE_BEFORE_DROPS)
    if not _descend_by(_moves, run, budget):
        _descend_by(_drops, run, None)
