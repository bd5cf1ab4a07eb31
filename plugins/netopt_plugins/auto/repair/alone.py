"""Searches a related problem from its start, within a share of the budget."""

from collections.abc import Callable

from netopt.plugin import Design, Run
from netopt_plugins.auto.repair.strategy import Repair
from netopt_plugins.numerics.budget_progress import BudgetProgress

# The search for a problem that has no budget, no goal and no phases.
PlainSearch = Callable[[Run, Design], object]


def search_alone(run: Run, start: Design, search: PlainSearch, share: float) -> None:
    """On each core, repair the network as built, and search from that or from `start`."""

    def from_start(own: Run, _: None) -> None:
        own.evaluate(start)
        if not (repair := Repair()).rejects(own):
            repair.construct(own, None)
        search(own, own.best.design if own.best else start)

    budget = BudgetProgress(run, share)
    run.parallel(
        from_start, [None] * run.jobs, seconds=budget.seconds, evaluations=budget.evaluations
    )
