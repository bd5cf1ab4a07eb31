"""Measures progress through a share of a run's budget of time, solves, or both."""

import math
from collections.abc import Iterable
from itertools import count

from netopt.plugin import Run

_DEFAULT_GENERATIONS = 200


class BudgetProgress:
    """Tracks how much of a share of the run's remaining budget has been used.

    `share` applies to the time and the solves that are left now. If `evaluations` is less than the
    solves left, the share is taken of that instead.
    """

    def __init__(self, run: Run, share: float = 1.0, evaluations: float = math.inf) -> None:
        self._run = run
        self._seconds_before, self._evaluations_before = run.seconds_left, run.evaluations
        self.seconds = max(share * run.seconds_left, 1e-9)
        self.evaluations = max(share * min(run.evaluations_left, evaluations), 1)

    @property
    def done(self) -> float:
        """The fraction used: 0 at the start, 1 at the end, and more once it is overrun."""
        by_solves = (self._run.evaluations - self._evaluations_before) / self.evaluations
        if self.seconds == math.inf:
            return by_solves
        return max(by_solves, (self._seconds_before - self._run.seconds_left) / self.seconds)


def is_limited(run: Run) -> bool:
    """Whether the run has a limit on its time or on its solves."""
    return min(run.seconds_left, run.evaluations_left) < math.inf


def between(first: float, last: float, done: float) -> float:
    """Interpolate geometrically from `first` to `last`, as `done` goes from 0 to 1."""
    return float(first * (last / first) ** min(done, 1.0))


def generations(run: Run, wanted: int | None) -> Iterable[int]:
    """Count the generations of an evolutionary search.

    There are `wanted` of them. If that is None, they go on until the budget ends, or to 200 if
    there is no budget.
    """
    if wanted is None and is_limited(run):
        return count()
    return range(_DEFAULT_GENERATIONS if wanted is None else wanted)
