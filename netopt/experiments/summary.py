"""Summary statistics of one method on one problem, over its seeds."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import takewhile
from statistics import fmean, median, stdev

from attrs import frozen

from netopt.experiments.trial import Trial, are_deterministic
from netopt.model import BestKnown
from netopt.model.credit import found_by
from netopt.model.outcome import Outcome

# Costs this near each other are the same. A best known cost may be rounded to a cent.
SAME_COST = 1e-6
_IMPROVING = ("improver", "fallback", "bound", "front")


@frozen
class Summary:
    """The statistics of one method on one problem: a row of `Comparison.table`.

    Costs are in the problem's currency. They are over the feasible runs, and None if there are
    none.

    Attributes
    ----------
    problem, method : str
        Their names.
    runs : int
        The number of runs.
    feasible : int
        The number of runs that found a feasible design.
    failed : int
        The number of runs that ended in an error. They count in no statistic.
    deterministic : bool
        Whether different seeds gave the same run.
    best, median, worst, mean : float or None
        Statistics of the runs' costs.
    std : float or None
        The sample standard deviation of the costs. It needs two feasible runs.
    best_known : float or None
        The best known cost that the problem gives.
    reference : float or None
        The best known cost, or the best cost of any run if that is lower or none is known.
    gap : float or None
        How far the median is above `reference`, as a share of it: 0.01 is 1%.
    reached : float
        The share of the finished runs that cost no more than `reference`. It is NaN if all failed.
    evaluations, passes, seconds : float or None
        The medians of the runs' hydraulic solves, passes and times.
    start : str
        The strategies that made the design from which the improver started.
    found_by : str
        The strategies that made the final design, as in `Result.found_by`. If the runs differ, each
        answer is given with its count.
    reused : int
        The number of runs that were loaded from an earlier comparison.
    volume, volume_std : float or None
        The median and the standard deviation of the volumes of the runs' Pareto fronts.
    hypervolume : float or None
        The median of their standard hypervolumes.
    """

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
    mean: float | None
    std: float | None
    reached: float
    reference: float | None
    best_known: float | None
    passes: float | None
    start: str
    reused: int
    volume: float | None
    volume_std: float | None
    found_by: str = ""
    hypervolume: float | None = None


def grouped(trials: Sequence[Trial]) -> dict[str, dict[str, list[Trial]]]:
    """Group the runs by problem, and then by method."""
    groups: dict[str, dict[str, list[Trial]]] = defaultdict(lambda: defaultdict(list))
    for trial in trials:
        groups[trial.problem][trial.method].append(trial)
    return groups


def _costs(trials: Sequence[Trial]) -> list[float]:
    return [trial.cost for trial in trials if trial.cost is not None]


def start_of(result: Outcome) -> str:
    """Name the strategies that made the design from which the improver started."""
    before = takewhile(lambda step: step.stage not in _IMPROVING, result.steps)
    return "+".join(step.name for step in before if step.cost is not None) or "largest sizes"


def _finders(results: Sequence[Outcome]) -> str:
    counts = Counter(filter(None, map(found_by, results))).most_common()
    return " or ".join(name + (f" ×{count}" if len(counts) > 1 else "") for name, count in counts)


def _summary(group: Sequence[Trial], known: float | None, reference: float | None) -> Summary:
    costs, results = _costs(group), [trial.result for trial in group if trial.result]
    target, volumes = reference or 0.0, [t.volume for t in group if t.volume is not None]
    areas = [trial.hypervolume for trial in group if trial.hypervolume is not None]
    reached = sum(cost <= target + SAME_COST * abs(target) for cost in costs)
    return Summary(
        group[0].problem,
        group[0].method,
        runs=len(group),
        feasible=len(costs),
        failed=len(group) - len(results),
        deterministic=are_deterministic(group),
        best=min(costs, default=None),
        median=median(costs) if costs else None,
        worst=max(costs, default=None),
        gap=max(median(costs) - target, 0.0) / abs(target) if costs and target else None,
        evaluations=median(r.evaluations for r in results) if results else None,
        seconds=median(r.seconds for r in results) if results else None,
        mean=fmean(costs) if costs else None,
        std=stdev(costs) if len(costs) > 1 else None,
        reached=reached / len(results) if results else math.nan,
        reference=reference,
        best_known=known,
        passes=median(r.passes for r in results) if results else None,
        start=" or ".join(dict.fromkeys(map(start_of, results))),
        reused=sum(trial.reused for trial in group),
        volume=median(volumes) if volumes else None,
        volume_std=stdev(volumes) if len(volumes) > 1 else None,
        found_by=_finders(results),
        hypervolume=median(areas) if areas else None,
    )


def summaries_of(trials: Sequence[Trial], best_known: Mapping[str, BestKnown]) -> list[Summary]:
    summaries = []
    for problem, groups in grouped(trials).items():
        known = [best_known[problem].cost] if problem in best_known else []
        reference = min(known + _costs([t for t in trials if t.problem == problem]), default=None)
        summaries += [_summary(g, min(known, default=None), reference) for g in groups.values()]
    return summaries


def is_below(cost: float | None, other: float) -> bool:
    """Whether a cost is below another by more than rounding."""
    return cost is not None and cost < other - SAME_COST * abs(cost)
