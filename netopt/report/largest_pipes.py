"""Tries the largest pipes, with several options of the devices, to see which limits can be met."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from itertools import product

import numpy as np

from netopt.arrays import Floats
from netopt.engine.budget import deadline, seconds_for_report
from netopt.engine.telling_cases import failing_groups
from netopt.errors import SolveError, some_of
from netopt.evaluation.designs.space import Design
from netopt.evaluation.head_bounds import unreachable_heads
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import UNTIL_MISS, Check
from netopt.evaluation.solution import ROUNDING
from netopt.model.outcome import Outcome

# With more combinations of the devices' options, only the largest options are tried.
_MOST_COMBINATIONS = 32


def meets(margins: Floats) -> bool:
    return bool((margins >= -ROUNDING).all())


class LargestPipes:
    """The largest pipes with the devices of the closest design, and with other devices.

    Whatever else fails first, the tanks are followed for so many `hours`.
    """

    def __init__(self, judge: Judge, closest: Design, outcome: Outcome, hours: float) -> None:
        self._judge, self._space = judge, judge.problem.space
        self._seconds = seconds_for_report(outcome.time_limit)
        self._failing = UNTIL_MISS._replace(groups=failing_groups(judge.problem, outcome))
        self._hours = hours
        self._pipes = pipes = len(judge.problem.pipe_space)
        largest, counts = self._space.largest, self._space.counts[pipes:].tolist()
        self._own = np.append(largest[:pipes], closest[pipes:])
        self.tries_all_devices = math.prod(counts) <= _MOST_COMBINATIONS
        options = product(*map(range, counts)) if self.tries_all_devices else [largest[pipes:]]
        designs = (np.array([*largest[:pipes], *own], np.int64) for own in options)
        others = (design for design in designs if (design != self._own).any())
        self._others = sorted(others, key=lambda design: np.count_nonzero(design != self._own))

    def _unreachable_with(self, design: Design) -> dict[int, str]:
        problem = self._judge.holding(design)[0].problem
        bounds = (unreachable_heads(problem, n) for n in range(len(problem.systems)))
        return {row: bound.cause for own in bounds for row, bound in own.items()}

    @cached_property
    def unreachable_heads(self) -> dict[int, str]:
        """The rows of the checks whose head none of these devices can give, each with its cause."""
        causes = self._unreachable_with(self._own)
        for design in self._others:
            if causes:
                there = self._unreachable_with(design)
                causes = {row: cause for row, cause in causes.items() if row in there}
        return causes

    def _margins_of(self, designs: list[Design]) -> Iterator[Floats | None]:
        """Each design's margins up to its first failure, or None if it is not solved in time."""
        check = deadline(self._seconds, "out of time")
        for design in designs:
            try:
                check()
            except SolveError:
                yield None
                continue
            yield self._solved(design, check)

    def _solved(self, design: Design, check: Check) -> Floats | None:
        """Solve where the closest design fails. The other cases matter only if those hold."""
        judge, pipes = self._judge.holding(design)
        solve = partial(judge.solve, judge.problem.space.pipework(pipes), None, check=check)
        solution, at_tank = solve(extent=self._failing), judge.problem.constraints["needs_level"]
        if judge.listed and not solution.shortfall:
            solution = solve(extent=UNTIL_MISS)
        elif solution.states and self._hours and meets(solution.margins[at_tank]):
            later = solve(extent=self._failing._replace(hours=self._hours, until_miss=False))
            if later.states:
                return np.where(at_tank, later.margins, solution.margins)
        return solution.margins if solution.states else None

    @cached_property
    def margins(self) -> Floats | None:
        """The margins with the devices of the closest design."""
        return next(self._margins_of([self._own]))

    @cached_property
    def _other_margins(self) -> list[Floats | None]:
        return list(self._margins_of(self._others))

    def devices_that_meet(self, rows: list[int] | slice) -> str:
        """Words for the fewest other options with which these rows are met, or "" if none are."""
        for design, margins in zip(self._others, self._other_margins, strict=True):
            if margins is not None and meets(margins[rows]):
                changes = np.column_stack([design, self._own])[self._pipes :].tolist()
                return some_of(
                    f"'{device.options[new].label}' for {device.name}"
                    for device, (new, old) in zip(self._space.devices, changes, strict=True)
                    if new != old
                )
        return ""

    def other_devices_may_meet(self, rows: list[int], needs_supply: bool) -> bool:
        """Whether some options of the devices are not known to fail in these rows."""
        if needs_supply and all(own.kind in ("tanks", "controls") for own in self._space.devices):
            return False
        if not self.tries_all_devices:
            return True
        return any(own is None or meets(own[rows]) for own in self._other_margins)
