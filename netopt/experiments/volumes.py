"""The volumes (hypervolumes) of the runs' Pareto fronts, over one cost range per problem."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from netopt.experiments.trial import Trial, finished
from netopt.model.outcome import FrontTable
from netopt.report.charts import Series

# The range starts this far below the cheapest design, so that finding it counts for something.
_LOWEST_COST_SHARE = 0.9
# The reference point is this share above the cost of any design, so that the last one counts too.
_REFERENCE_BEYOND = 0.1


def _fronts(trials: Sequence[Trial]) -> list[FrontTable]:
    fronts = (trial.result.front for trial in trials if trial.result)
    return [front for front in fronts if front and front.costs]


def reference_point(trials: Sequence[Trial]) -> tuple[float, float]:
    """The cost and the merit from which the hypervolumes of one problem's runs are measured."""
    fronts = _fronts(trials)
    dearest = max((front.costs[-1] for front in fronts), default=0.0)
    floor = min([0.0, *(float(front.merits[0]) for front in fronts)])
    return dearest + _REFERENCE_BEYOND * abs(dearest), floor


def hypervolume(front: FrontTable, reference: tuple[float, float]) -> float:
    """The area that a front dominates, up to the reference point's cost and down to its merit."""
    return float(np.diff(front.costs, append=reference[0]) @ (front.merits - reference[1]))


def _measured(trials: Sequence[Trial]) -> list[Trial]:
    """Set both volumes of each of one problem's runs, over the cost range of them all."""
    fronts, reference = _fronts(trials), reference_point(trials)
    cheapest = min((front.costs[0] for front in fronts), default=0.0)
    dearest = max((front.costs[-1] for front in fronts), default=0.0)
    lowest = cheapest - (1 - _LOWEST_COST_SHARE) * abs(cheapest)

    def with_both(trial: Trial) -> Trial:
        if not (trial.result and (front := trial.result.front)):
            return trial
        volume = front.volume(lowest, dearest, reference[1])
        return evolve(trial, volume=volume, hypervolume=hypervolume(front, reference))

    return list(map(with_both, trials))


def with_volumes(trials: Sequence[Trial]) -> list[Trial]:
    """The runs, with `volume` set on those that have a front."""
    problems = dict.fromkeys(trial.problem for trial in trials)
    return [t for name in problems for t in _measured([t for t in trials if t.problem == name])]


def median_front(group: Sequence[Trial], style: int) -> Series | None:
    """The front of the run with the median volume, as a line for a chart."""
    runs = finished(group) or group
    middle = sorted(runs, key=lambda trial: trial.volume or 0.0)[len(runs) // 2]
    if not (middle.result and (front := middle.result.front) and front.costs):
        return None
    return Series(middle.method, list(zip(front.costs, front.values, strict=True)), style)
