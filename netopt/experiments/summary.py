"""The figures of one method on one problem, over its seeds."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from attrs import frozen

from netopt.experiments.trial import Trial
from netopt.report.wording import number

HEADER = ("problem", "method", "feasible", "best", "median", "worst", "gap", "solves", "seconds")
FOOTNOTE = (
    "gap: of the median to the best cost of any method. solves and seconds: medians."
    " *: deterministic, so run once."
)


@frozen
class Summary:
    """Costs are over the feasible runs, and None if there are none."""

    problem: str
    method: str
    runs: int
    feasible: int
    failed: int
    deterministic: bool
    best: float | None
    median: float | None
    worst: float | None
    gap: float | None
    evaluations: float | None
    seconds: float | None


def _costs(trials: Sequence[Trial]) -> list[float]:
    return [t.result.cost.total for t in trials if t.result and t.result.cost]


def summaries_of(trials: Sequence[Trial]) -> list[Summary]:
    groups: dict[tuple[str, str], list[Trial]] = defaultdict(list)
    for trial in trials:
        groups[trial.problem, trial.method].append(trial)
    summaries = []
    for (problem, method), group in groups.items():
        costs, results = _costs(group), [trial.result for trial in group if trial.result]
        least = min(_costs([trial for trial in trials if trial.problem == problem]), default=0.0)
        summaries.append(
            Summary(
                problem,
                method,
                runs=len(group),
                feasible=len(costs),
                failed=len(group) - len(results),
                deterministic=group[0].is_deterministic,
                best=min(costs, default=None),
                median=median(costs) if costs else None,
                worst=max(costs, default=None),
                gap=(median(costs) - least) / abs(least) if costs and least else None,
                evaluations=median(r.evaluations for r in results) if results else None,
                seconds=median(r.seconds for r in results) if results else None,
            )
        )
    return summaries


def cells_of(row: Summary) -> list[str]:
    failed = f", {row.failed} failed" if row.failed else ""
    decimals = 0 if abs(row.best or 0) >= 1000 else 2
    return [
        row.problem,
        row.method,
        f"{row.feasible}/{row.runs}{'*' * row.deterministic}{failed}",
        *(number(cost, decimals) for cost in (row.best, row.median, row.worst)),
        "–" if row.gap is None else f"{row.gap:.2%}",
        number(row.evaluations, 0),
        number(row.seconds, 1),
    ]
