"""Simulates a design up to its first failures, and keeps the states that explain them.

Once a tank is dry, every limit behind it fails too. Only what fails before that is a cause.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats
from netopt.engine.simulation import open_flows
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.final.violations import dry_tanks
from netopt.evaluation.solution import ROUNDING, UNSUPPLIED, Case
from netopt.hydraulics.link_record import Status
from netopt.model.schedule import DAY, HOUR


class Means(NamedTuple):
    """Means over some `hours`: each link's flow and share of the time open, and each demand."""

    hours: float
    flows: Floats
    open_shares: Floats
    demands: Floats


class TankFailure(NamedTuple):
    """A tank that falls too low: its node, the last case before, and the day's means till then."""

    node: int
    when: str
    before: Case
    means: Means
    ends_low: bool


class FirstFailures:
    """Watches the cases of a design. `tanks` has each loading's tanks in the order that they fail.

    `worst` has, by row of the checks, the margin and the case in which another limit is missed most
    while no failed tank is dry. `collapse` has the first in which a dry tank stops the supply.
    """

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem = problem
        self.tanks: dict[tuple[int, int], TankFailure] = {}
        self.worst: dict[int, tuple[float, Case]] = {}
        self.collapse: dict[int, Case] = {}
        self._before: Case | None = None
        self._sums: deque[tuple[int, Floats]] = deque()

    def __call__(self, case: Case) -> None:
        if case.loading in self.collapse:
            return
        before = self._before if case.seconds and self._before else case
        self._add_step(before, case)
        self._before, rows = case, self._problem.rows_of(case.loading)
        checks, missed = self._problem.constraints[rows], case.margins < -ROUNDING
        at_tank = checks["needs_level"]
        low = checks["index"][missed & at_tank].tolist()
        dry = list(map(case.system.graph.node_ids.index, dry_tanks(case)))
        if dry and case.margins.min(initial=0) < -UNSUPPLIED:
            self.collapse[case.loading] = case
            low += dry
        elif not any(node in low or (case.loading, node) in self.tanks for node in dry):
            for row in np.flatnonzero(missed & ~at_tank).tolist():
                if case.margins[row] < self.worst.get(rows.start + row, (0.0,))[0]:
                    self.worst[rows.start + row] = float(case.margins[row]), case
        for node in low if case.seconds else ():
            if (case.loading, node) not in self.tanks:
                own = checks[missed & at_tank & (checks["index"] == node)]
                ends_low = own["at_end"].tolist() == [True]
                failure = TankFailure(node, case.name, before, self._means(), ends_low)
                self.tanks[case.loading, node] = failure

    def _add_step(self, before: Case, case: Case) -> None:
        """Add a step to the running sums, and forget the sums from more than a day ago."""
        is_open = before.state.status != Status.CLOSED
        rates = np.concatenate([open_flows(before), is_open, before.system.demands])
        if not case.seconds:
            self._sums = deque([(0, 0 * rates)] * 2)
            return
        _, total = self._sums[-1]
        if self._sums[-1][0] - self._sums[-2][0] < HOUR:
            self._sums.pop()
        self._sums.append((case.seconds, total + (case.seconds - before.seconds) * rates))
        while case.seconds - self._sums[1][0] >= DAY:
            self._sums.popleft()

    def _means(self) -> Means:
        (start, first), (end, last) = self._sums[0], self._sums[-1]
        links = self._problem.tree.graph.link_count
        flows, open_shares, demands = np.split((last - first) / (end - start), [links, 2 * links])
        return Means((end - start) / HOUR, flows, open_shares, demands)
