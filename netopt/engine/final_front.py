"""Finishes a Pareto front: solves each design again from a cold start, and makes its table."""

import numpy as np

from netopt.engine.archive import Archive
from netopt.engine.run_state import RunState
from netopt.evaluation.compiled_problem import sign_of
from netopt.evaluation.designs.choices import choice_of, entries_of
from netopt.evaluation.solution import Evaluation
from netopt.model.outcome import Choice, FrontTable


def _confirmed(run_state: RunState, found: Archive) -> Archive:
    """The front with cold-start costs and merits, less any design that proves infeasible."""
    found.thin()
    front, judge = Archive(len(found)), run_state.judge
    for position in range(len(found)):
        design, cost, merit = found.design(position), found.costs[position], found.merits[position]
        if not found.is_confirmed(position):
            pipework, capital = run_state.problem.space.lay(design)
            solution = judge.solve(pipework, None, None, design)
            if solution.shortfall:
                continue
            cost, merit = judge.total_cost(capital, solution.running_cost), solution.merit
        front.add(cost, merit, design, True)
    return front


def front_table(run_state: RunState, final: Evaluation) -> FrontTable | None:
    """The run's Pareto front as a table for its result, or None if no front was sought."""
    space, traded = run_state.problem.space, run_state.problem.traded
    if run_state.front is None or traded is None:
        return None
    if final.feasible:
        run_state.front.add(final.cost, final.solution.merit, final.design, True)
    front = _confirmed(run_state, run_state.front)
    criterion, measure = run_state.problem.measures[traded]
    numbers: dict[tuple[Choice, str], int] = {}
    by_option = np.zeros(space.costs.shape, np.int64)
    for i, options in enumerate(space.options):
        for j, option in enumerate(options):
            choice = choice_of(option)
            by_option[i, j] = numbers.setdefault((choice, choice.label), len(numbers))
    designs = np.array(list(map(front.design, range(len(front)))), np.int64)
    owners, sign = np.array([*entries_of(space).values()], np.int64), sign_of(measure)
    return FrontTable(
        criterion.name,
        sign > 0,
        tuple(front.costs),
        tuple(sign * merit for merit in front.merits),
        tuple(choice for choice, _ in numbers),
        by_option[owners, designs.reshape(len(front), len(space))[:, owners]],
        {key: x for key, x in criterion.options.items() if isinstance(x, int | float | str)},
    )
