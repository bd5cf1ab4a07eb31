"""Progress through a share of a run's budget, be that time, solves, or both."""

import math
from collections.abc import Iterable
from itertools import count

from netopt.plugin import Run

_DEFAULT_GENERATIONS = 200


class BudgetProgress:
    """Measures against `share` of what is left now, and against `evaluations` if that is less."""

    def __init__(self, run: Run, share: float = 1.0, evaluations: float = math.inf) -> None:
        self._run = run
        self._seconds_before, self._evaluations_before = run.seconds_left, run.evaluations
        self.seconds = max(share * run.seconds_left, 1e-9)
        self.evaluations = max(share * min(run.evaluations_left, evaluations), 1)

    @property
    def done(self) -> float:
        """From 0 to 1, and beyond once it is overrun."""
        by_solves = (self._run.evaluations - self._evaluations_before) / self.evaluations
        if self.seconds == math.inf:
            return by_solves
        return max(by_solves, (self._seconds_before - self._run.seconds_left) / self.seconds)


def is_limited(run: Run) -> bool:
    return min(run.seconds_left, run.evaluations_left) < math.inf


def between(first: float, last: float, done: float) -> float:
    """The value that far along a geometric schedule."""
    return float(first * (last / first) ** min(done, 1.0))


def generations(run: Run, wanted: int | None) -> Iterable[int]:
    """As many as are wanted; or else until the budget ends, if there is one."""
    if wanted is None and is_limited(run):
        return count()
    return range(_DEFAULT_GENERATIONS if wanted is None else wanted)
