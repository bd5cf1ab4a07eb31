"""Says what a budget has meant for a run: that it buys nothing, or how much more would do."""

import math
from collections.abc import Iterator

from netopt.engine.run_state import RunState
from netopt.model.outcome import Outcome


def budget_notes(outcome: Outcome, run_state: RunState) -> Iterator[str]:
    """The sentences on the problem's budget, if it has one."""
    problem, over = run_state.problem, run_state.over_budget
    if (budgets := problem.budgets) is None:
        return
    works = budgets.prices[(budgets.prices > 0) & (budgets.prices < math.inf)]
    if len(works) and budgets.affordable.any(axis=1).all() and not budgets.buys_a_work:
        yield (
            f"The budget buys no work, since the cheapest costs {works.min():,.0f}. So the network"
            " stays as it is built."
        )
    if outcome.feasible:
        return
    if over is None:
        yield "No design was found that meets the limits, even by spending more than the budget."
        return
    lacking = "; ".join(
        f"{-own.spare:,.0f} more{own.at} ({own.value:,.0f} in place of {own.bound:,.0f})"
        for own in budgets.misses(over.design)
    )
    yield f"No design within the budget was found to meet the limits. One does with {lacking}."
