"""The cost and the solves after each stage of each method, as medians over its seeds."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from netopt.experiments.summary import grouped
from netopt.experiments.trial import Trial
from netopt.model.outcome import Step


class StageSummary(NamedTuple):
    """One stage of one method on one problem. Of the `runs` that reached it, some were `feasible`.

    `cost` is that of what the stage gave. `evaluations` and `passes` count from the run's start.
    """

    problem: str
    method: str
    stage: str
    strategy: str
    runs: int
    feasible: int
    cost: float | None
    evaluations: float
    passes: float


def _of_one_method(group: Sequence[Trial]) -> Iterator[StageSummary]:
    reached: dict[tuple[str, str, int], list[tuple[Step, int, int]]] = defaultdict(list)
    for result in (trial.result for trial in group if trial.result):
        solves, passes, calls = 0, 0, Counter[tuple[str, str]]()
        for step in result.steps:
            solves, passes = solves + step.evaluations, passes + step.passes
            calls[step.stage, step.name] += 1
            reached[step.stage, step.name, calls[step.stage, step.name]].append(
                (step, solves, passes)
            )
    for (stage, name, _), own in reached.items():
        steps, all_solves, all_passes = zip(*own, strict=True)
        costs = [step.cost for step in steps if step.cost is not None]
        yield StageSummary(
            group[0].problem,
            group[0].method,
            stage,
            name,
            runs=len(steps),
            feasible=sum(step.feasible for step in steps),
            cost=median(costs) if costs else None,
            evaluations=median(all_solves),
            passes=median(all_passes),
        )


def stage_summaries(trials: Sequence[Trial]) -> list[StageSummary]:
    groups = (group for by_method in grouped(trials).values() for group in by_method.values())
    return [row for group in groups for row in _of_one_method(group)]
