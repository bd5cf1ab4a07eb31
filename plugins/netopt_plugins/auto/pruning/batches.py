"""Undoes and shrinks a design's works, many at a time.

The works that seem least useful go first. A batch doubles while the design is feasible, and halves
when it fails. So a few solves remove hundreds of needless works.
"""

from collections.abc import Callable

import numpy as np

from netopt.plugin import Design, Evaluation, Floats, Run
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.estimates.pressure_classes import rated_steps
from netopt_plugins.auto.estimates.renewal import works_of
from netopt_plugins.auto.estimates.violation import violation_of
from netopt_plugins.auto.estimates.wasted_power import power_per_price, wasted_power
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.common.running_costs import evaluation_of
from netopt_plugins.numerics.budget_progress import BudgetProgress

# Pruning may raise the violation of an infeasible design by this share.
_AS_CLOSE = 0.03


def _apply_in_batches(
    run: Run, design: Design, wanted: Design, power: Floats, accepts: Callable[[Design], bool]
) -> Design:
    """Give as many pipes their `wanted` option as `accepts` allows."""
    pipes = np.flatnonzero(wanted != design)
    pipes = pipes[np.argsort(power_per_price(run, power, design, wanted)[pipes], kind="stable")]
    size = max(len(pipes) // 2, 1)
    while len(batch := pipes[:size]):
        trial = design.copy()
        trial[batch] = wanted[batch]
        if accepts(trial):
            design, pipes, size = trial, pipes[size:], 2 * size
        elif len(batch) > 1:
            size = len(batch) // 2
        else:
            pipes, size = pipes[1:], 1
    return design


def _pruned(run: Run, start: SolvedCases, accepts: Callable[[Design], bool]) -> Design:
    """Undo works, and then shrink the others step by step, until none can shrink."""
    design, power, cheapest = start.evaluation.design, wasted_power(run, start), run.space.cheapest
    below, pipes = rated_steps(run, start).below, np.arange(len(design))
    undone = np.where(works_of(run, design), cheapest, design)
    design = _apply_in_batches(run, design, undone, power, accepts)
    may_shrink = works_of(run, design)
    while may_shrink.any():
        smaller = np.where(may_shrink, np.maximum(below[pipes, design], cheapest), design)
        before, design = design, _apply_in_batches(run, design, smaller, power, accepts)
        may_shrink = (design != before) & works_of(run, design)
    return design


def _pruning_steps(run: Run, design: Design, budget: BudgetProgress) -> list[Evaluation]:
    """A design, and ever cheaper ones made from it that are feasible in the working set."""
    start = SolvedCases(run, design)
    steps, working = [start.evaluation], run.working_set

    def is_better(trial: Design) -> bool:
        if budget.done >= 1:
            return False
        solution = run.solve(
            run.space.pipework(trial), design=trial, cases=working, until_miss=True
        )
        found = evaluation_of(run, trial, solution)
        if solution.shortfall or found.cost >= steps[-1].cost:
            return False
        steps.append(found)
        return True

    _pruned(run, start, is_better)
    return steps


def prune(run: Run, design: Design, budget: BudgetProgress) -> Design | None:
    """Prune a design that is feasible in the working set. Give the run the result, if confirmed.

    If a tiny change makes the result fail, earlier steps of the pruning are tried. If it fails in
    another case, which then joins the working set, it is returned so that it can be repaired.
    """
    steps = _pruning_steps(run, design, budget)
    version, back = run.working_set.version, 1
    while not confirmed(run, steps[-back]):
        if run.working_set.version > version:
            return steps[-back].design
        if back == len(steps):
            break
        back = min(2 * back, len(steps))
    return None


def prune_infeasible(run: Run, design: Design, budget: BudgetProgress) -> None:
    """Take out of an infeasible design the works that hardly lower its violation."""
    start = SolvedCases(run, design)
    if not start.evaluation.solution.states:
        return
    # Customers who stay cut off must not make the other misses seem small.
    solution, violation = start.evaluation.solution, violation_of(start)
    cut_off = solution.shortfall + float(np.minimum(solution.margins, 0).sum())
    most = violation + _AS_CLOSE * (violation - cut_off)

    def is_as_close(trial: Design) -> bool:
        return budget.done < 1 and violation_of(SolvedCases(run, trial)) <= most

    run.evaluate(design)  # first, as the time may not last for a whole period after the pruning
    if ((pruned := _pruned(run, start, is_as_close)) != design).any():
        run.evaluate(pruned)
