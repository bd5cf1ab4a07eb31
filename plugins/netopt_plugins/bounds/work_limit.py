"""How much work a bound may do: by the clock under a time limit, and otherwise by its passes."""

import math

from netopt.plugin import Run

_USABLE_SHARE = 0.96
# A pass stands for about the time that a step of the search takes, in microseconds.
_MICROSECONDS_PER_PASS = 25.0
_MICROSECONDS_PER_LINK = 0.1
# With no budget at all.
_DEFAULT_SECONDS = 30.0


class WorkLimit:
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
        return microseconds <= (1 - self.done) * min(1e6 * self.seconds, self._pass * self.passes)

    @property
    def done(self) -> float:
        """From 0 to 1. Asking lets a limit or Ctrl-C end the stage."""
        self._run.check_budget()
        by_work = (self.spent + self._run.evaluations - self._solves_before) / self.passes
        if math.isinf(self.seconds):
            return by_work
        by_time = (self._seconds_before - self._run.seconds_left) / self.seconds
        return max(by_work, by_time)
