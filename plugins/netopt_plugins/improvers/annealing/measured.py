"""Annealing where measures count. They cannot be predicted, so it first does without them."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.numerics.budget_progress import BudgetProgress, between, is_limited
from netopt_plugins.walks.walk import Walk

UNMEASURED_SHARE = 0.3
# In mean pipe costs.
_FIRST_HEATS = (0.05, 1.0)
_LAST_HEAT = 0.003
_ROUNDS = 3
_DRAWS_PER_PIPE = 4
# With no budget, a core makes the fewer solves that these allow. Effort is solves times links.
_SOLVES_PER_PIPE = 1500
_MOST_EFFORT = 1e8


class Unmeasured:
    """A run as it would be without its measures, and with a share of the budget.

    What it evaluates still counts for the real run.
    """

    def __init__(self, run: Run, share: float = 1.0, best: Evaluation | None = None) -> None:
        self._run, self.best = run, best
        self.features = run.features - {"measures"}
        self._kept_seconds, self._kept_solves = (
            0.0 if math.isinf(left) else (1 - share) * left
            for left in (run.seconds_left, run.evaluations_left)
        )

    def __getattr__(self, name: str) -> Any:
        return getattr(self._run, name)

    @property
    def seconds_left(self) -> float:
        return self._run.seconds_left - self._kept_seconds

    @property
    def evaluations_left(self) -> float:
        return self._run.evaluations_left - self._kept_solves

    def evaluate(self, *arguments: Any, **keywords: Any) -> Evaluation:
        design, cost, solution = self._run.evaluate(*arguments, **keywords)
        plain = solution._replace(shortfall=solution.shortfall - solution.measure_shortfall)
        return self._noted(Evaluation(design, cost - solution.measure_cost, plain))

    def _noted(self, evaluation: Evaluation) -> Evaluation:
        self.best = min(self.best or evaluation, evaluation, key=lambda own: own.rank)
        return evaluation

    def parallel(
        self, task: Callable[..., Any], items: Sequence[Any], **limits: float
    ) -> list[Any]:
        best = self.best

        def unmeasured(run: Run, item: Any) -> tuple[Any, Evaluation]:
            own = Unmeasured(run, best=best)
            return task(own, item), own.best or own.evaluate(run.space.largest)

        reports = self._run.parallel(unmeasured, items, **limits)
        for _, found in filter(None, reports):
            self._noted(found)
        return [report and report[0] for report in reports]


def _anneal(run: Run, start: Design) -> None:
    walk, pace = Walk(run, seeks_front=False), BudgetProgress(run, 0.99)
    walk.place(start)
    first, draws = between(*_FIRST_HEATS, run.rng.random()), _DRAWS_PER_PIPE * len(run.space)
    while (done := pace.done) < 1:
        walk.go(between(first, _LAST_HEAT, done), draws)


def anneal_measured(run: Run, unmeasured: Design, evaluations: float | None) -> None:
    """Walk on real solves: first from the best design without measures, then from the best."""
    if evaluations is None and not is_limited(run):
        by_effort = _MOST_EFFORT / run.tree.graph.link_count
        evaluations = run.jobs * min(_SOLVES_PER_PIPE * len(run.space), by_effort)
    pace, start = BudgetProgress(run, 0.98, evaluations or math.inf), unmeasured
    limits = {"seconds": pace.seconds / _ROUNDS, "evaluations": pace.evaluations / _ROUNDS}
    for _ in range(_ROUNDS):
        run.parallel(_anneal, [start] * run.jobs, **limits)
        start = run.best.design if run.best else start
