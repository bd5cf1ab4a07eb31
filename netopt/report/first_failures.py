"""Simulates a design up to its first failures, and keeps the states that explain them.

Once a tank is dry, every limit behind it fails too. Only what fails before that is a cause.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats
from netopt.engine.simulation import open_flows
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.final.violations import Violations, dry_tanks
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
    """A tank that fails: its node, the last case before, and the day's means till then.

    It is too low in the step `low_at`, and empty in the step `empty_at`. One of these may be "".
    """

    node: int
    before: Case
    means: Means
    low_at: str = ""
    empty_at: str = ""
    ends_low: bool = False


class Simulation(NamedTuple):
    """Tells apart the simulations of a problem: those of each loading, demand and fire."""

    loading: int
    multiplier: float | None
    place: str = ""


def _simulation_of(case: Case) -> Simulation:
    return Simulation(case.loading, case.multiplier, case.place)


def _is_empty(case: Case, node: int) -> bool:
    """Whether a dry tank has given its last water. The last millimetre may last for hours."""
    network = case.system.network
    tank = network.tanks[node - len(network.junctions) - len(network.reservoirs)]
    level = case.state.heads[node] - tank.elevation
    return case.trigger == node or bool(level <= tank.min_level + ROUNDING)


class FirstFailures:
    """Watches the cases of a design. `tanks` has each loading's tanks in the order that they fail.

    `worst` has, by row of the checks, the margin and the case in which another limit is missed most
    while no failed tank is dry. `collapse` has the first step of each simulation in which a dry
    tank stops the supply. Periods must come before the fires and outages that are during them.
    """

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem, self._violations = problem, Violations(problem)
        self._nodes = {name: i for i, name in enumerate(problem.tree.graph.node_ids)}
        self.tanks: dict[tuple[int, int], TankFailure] = {}
        self.worst: dict[int, tuple[float, Case]] = {}
        self.collapse: dict[Simulation, Case] = {}
        # These three are of the latest simulation.
        self._before: Case | None = None
        self._sums: deque[tuple[int, Floats]] = deque()
        self._emptied: dict[int, TankFailure] = {}

    def __call__(self, case: Case) -> None:
        if _simulation_of(case) in self.collapse:
            return
        dry = [self._nodes[tank] for tank in dry_tanks(case)]
        if self._problem.problem.loadings[case.loading].hours:
            self._follow_tanks(case, dry)
        if _simulation_of(case) in self.collapse or any(node in dry for _, node in self.tanks):
            return
        rows = self._problem.rows_of(case.loading)
        missed = (case.margins < -ROUNDING) & ~self._problem.constraints["needs_level"][rows]
        for row in np.flatnonzero(missed).tolist():
            if case.margins[row] < self.worst.get(rows.start + row, (0.0,))[0]:
                self.worst[rows.start + row] = float(case.margins[row]), case

    def _follow_tanks(self, case: Case, dry: list[int]) -> None:
        before = self._before if case.seconds and self._before else case
        self._add_step(before, case)
        self._before = case
        if not case.seconds:
            self._emptied = {}
            return
        checks = self._problem.constraints[self._problem.rows_of(case.loading)]
        low = checks[(case.margins < -ROUNDING) & checks["needs_level"]]
        for node in low["index"].tolist():
            if (case.loading, node) not in self.tanks:
                ends_low = bool(low["at_end"][low["index"] == node].all())
                failure = TankFailure(node, before, self._means(), case.name, ends_low=ends_low)
                self.tanks[case.loading, node] = failure
        for node in (own for own in dry if own not in self._emptied and _is_empty(case, own)):
            self._emptied[node] = TankFailure(node, before, self._means(), empty_at=case.name)
            known = self.tanks.get((case.loading, node))
            if known and _simulation_of(known.before) == _simulation_of(case):
                self.tanks[case.loading, node] = known._replace(empty_at=case.name)
        if dry and (
            case.margins.min(initial=0) < -UNSUPPLIED or self._violations.supply_violations(case)
        ):
            self.collapse[_simulation_of(case)] = case
            for node, failure in self._emptied.items():
                if node in dry:  # one that has no limit counts only now
                    self.tanks.setdefault((case.loading, node), failure)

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
