"""Limits the work of a lower bound: by the clock under a time limit, and otherwise by passes."""

import math

from netopt.plugin import Run

_USABLE_SHARE = 0.96
# A pass stands for about the time that a step of the search takes, in microseconds.
_MICROSECONDS_PER_PASS = 25.0
_MICROSECONDS_PER_LINK = 0.1
# The work allowed to a run that has no budget.
_DEFAULT_SECONDS = 30.0


class WorkLimit:
    """The time and the passes that a lower bound may use, and how much of them it has used."""

    def __init__(self, run: Run) -> None:
        self._run, self._seconds_before = run, run.seconds_left
        self._pass = _MICROSECONDS_PER_PASS + _MICROSECONDS_PER_LINK * run.tree.graph.link_count
        self.seconds = max(_USABLE_SHARE * run.seconds_left, 1e-9)
        self.passes = max(_USABLE_SHARE * run.evaluations_left, 1e-9)
        if math.isinf(min(self.seconds, self.passes)):
            self.passes = 1e6 * _DEFAULT_SECONDS / self._pass
        self.spent, self._solves_before = 0, run.evaluations

    def spend(self, microseconds: float) -> None:
        """Count work by an estimate of its time, which is the same on every machine."""
        passes = math.ceil(microseconds / self._pass)
        self.spent += passes
        self._run.count_passes(passes)

    def affords(self, microseconds: float) -> bool:
        """Whether work of this estimated duration fits in what is left."""
        return microseconds <= (1 - self.done) * min(1e6 * self.seconds, self._pass * self.passes)

    @property
    def done(self) -> float:
        """The share used, from 0 to 1. Reading it lets the budget or Ctrl-C end the stage."""
        self._run.check_budget()
        by_work = (self.spent + self._run.evaluations - self._solves_before) / self.passes
        if math.isinf(self.seconds):
            return by_work
        by_time = (self._seconds_before - self._run.seconds_left) / self.seconds
        return max(by_work, by_time)
