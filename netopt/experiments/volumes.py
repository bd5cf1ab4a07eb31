"""The volumes (hypervolumes) of the runs' Pareto fronts, over one cost range per problem."""

from collections.abc import Sequence

from attrs import evolve

from netopt.experiments.trial import Trial
from netopt.report.charts import Series

# The range starts this far below the cheapest design, so that finding it counts for something.
_LOWEST_COST_SHARE = 0.9


def _measured(trials: Sequence[Trial]) -> list[Trial]:
    """Set the `volume` of each of one problem's runs, over the cost range of them all."""
    fronts = [
        t.result.front for t in trials if t.result and t.result.front and t.result.front.costs
    ]
    cheapest = min((front.costs[0] for front in fronts), default=0.0)
    dearest = max((front.costs[-1] for front in fronts), default=0.0)
    floor = min([0.0, *(float(front.merits[0]) for front in fronts)])
    lowest = cheapest - (1 - _LOWEST_COST_SHARE) * abs(cheapest)
    return [
        evolve(t, volume=t.result.front.volume(lowest, dearest, floor))
        if t.result and t.result.front
        else t
        for t in trials
    ]


def with_volumes(trials: Sequence[Trial]) -> list[Trial]:
    """The runs, with `volume` set on those that have a front."""
    problems = dict.fromkeys(trial.problem for trial in trials)
    return [t for name in problems for t in _measured([t for t in trials if t.problem == name])]


def median_front(group: Sequence[Trial], style: int) -> Series | None:
    """The front of the run with the median volume, as a line for a chart."""
    middle = sorted(group, key=lambda trial: trial.volume or 0.0)[len(group) // 2]
    if not (middle.result and (front := middle.result.front) and front.costs):
        return None
    return Series(middle.method, list(zip(front.costs, front.values, strict=True)), style)
