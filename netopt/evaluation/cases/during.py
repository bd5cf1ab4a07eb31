"""Solves fires or outages that come during a period, at each of its whole hours."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.evaluation.cases.case import state_in, with_arrays
from netopt.evaluation.cases.case_sets import CaseGroup, CaseSet
from netopt.evaluation.cases.incidents import Incidents
from netopt.evaluation.cases.period.time_loop import Period
from netopt.evaluation.cases.steady_cases import SteadyCases
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model.schedule import HOUR, time_text


class _Step(NamedTuple):
    system: System
    state: State


class During(SteadyCases):
    """Simulates the period, and solves the incidents on its network as it stands at each hour.

    Each case starts from the period's state at that hour, as it would in EPANET.
    """

    def __init__(
        self, system: System, solver: HydraulicSolver, cases: CaseSet, incidents: Incidents
    ) -> None:
        super().__init__(system, solver, cases.loading, incidents)
        self._in_lanes &= self._adapter.can_adjust
        self._last_hour = cases.last_hour
        self.period = Period(system, solver, evolve(cases.loading, hours=cases.last_hour))

    def _steps(
        self, group: CaseGroup, last_hour: int, pipework: Pipework, cold: bool
    ) -> Iterator[_Step]:
        """The step that is in force at each whole hour."""
        period, hour = self.period, 0
        step: _Step | None = None
        for batch in period.solve(group, pipework, cold, last_hour * HOUR):
            # A batch's last step may be the one in force at the next hour.
            ends = np.append(batch.seconds[1:], math.inf)
            for row, seconds in enumerate(batch.seconds.tolist()):
                while step and hour * HOUR < seconds and hour <= last_hour:
                    yield step
                    hour += 1
                if ends[row] > hour * HOUR:
                    _, own, _ = period.describe(batch, row, pipework)
                    system = with_arrays(self._first, own.demands, own.fixed_heads, own.links)
                    step = _Step(system, state_in(batch, row))
        if step and hour <= last_hour:
            yield step

    def split(
        self, groups: Sequence[CaseGroup], pipework: Pipework, cold: bool
    ) -> Iterator[CaseGroup]:
        for _, of_one_demand in groupby(groups, attrgetter("multiplier")):
            own = list(of_one_demand)
            last = max(self._last_hour if g.at_hour is None else g.at_hour for g in own)
            seen: set[int] = set()
            for hour, step in enumerate(self._steps(own[0], last, pipework, cold)):
                self._system, self._usual_state = step
                self._when = time_text(hour * HOUR)
                arrays = step.system.demands, step.system.fixed_heads, step.system.links
                is_new = (key := hash(b"".join(part.tobytes() for part in arrays))) not in seen
                seen.add(key)
                for group in own:
                    if group.at_hour == hour or (group.at_hour is None and is_new):
                        yield group._replace(at_hour=hour)

    def _usual(self, pipework: Pipework, cold: bool) -> State | None:
        return self._usual_state
