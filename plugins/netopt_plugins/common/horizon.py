"""The horizon: how much of a sustained loading a search simulates.

Most designs that fail do so within days. So a search judges most designs on a short horizon, and
only its best on the whole period. The horizon grows whenever one of those fails there.
"""

import math

from netopt.plugin import Case, Design, Pipework, Run, Solution
from netopt_plugins.numerics.problem_cache import once_per_problem

_DAY_HOURS = 24
_GROWTH = 2


class Horizon:
    """The `hours` to simulate of the `whole` period. Without such a period, both are inf."""

    def __init__(self, run: Run) -> None:
        self._is_sustained = [loading.sustained for loading in run.problem.loadings]
        periods = (own.hours or 0 for own in run.problem.loadings if own.sustained)
        self.whole = max(periods, default=math.inf)
        self.hours = _DAY_HOURS if any(self._is_sustained) else math.inf

    @property
    def is_short(self) -> bool:
        """Whether a design that is feasible on the horizon may still fail later."""
        return self.hours < self.whole

    def extend_to(self, hours: float) -> None:
        """Make it at least so long. A worker has a horizon of its own, which must catch up."""
        self.hours = max(self.hours, hours)

    def solve_whole(self, run: Run, pipework: Pipework, design: Design | None) -> Solution:
        """Solve the whole period up to its first violation. Grow, if that is past the horizon."""
        if not self.is_short:
            return run.solve(pipework, design=design, until_miss=self.whole < math.inf)
        reached = [0] * len(self._is_sustained)

        def note_time(case: Case) -> None:
            reached[case.loading] = case.seconds

        solution = run.solve(pipework, watch=note_time, design=design, until_miss=True)
        hours = (
            min(t for t, counts in zip(reached, self._is_sustained, strict=True) if counts) / 3600
        )
        if solution.shortfall > solution.measure_shortfall and hours > self.hours:
            days = math.ceil(max(hours, _GROWTH * self.hours) / _DAY_HOURS)
            self.hours = min(days * _DAY_HOURS, self.whole)
        return solution


@once_per_problem
def horizon_of(run: Run) -> Horizon:
    """The horizon that all stages of a run share, within one process."""
    return Horizon(run)
