"""Finds the flow that each hydrant can give before some junction falls to its least pressure."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Floats, Ints
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.cases.incidents import Fires
from netopt.evaluation.cases.loading_cases import cases_of
from netopt.evaluation.judge import Judge
from netopt.evaluation.loading_judges import Check
from netopt.evaluation.solution import ROUNDING

# The search ends at this many times the flow that is needed, and halves its range so many times.
MOST_TIMES_NEEDED, _HALVINGS = 4, 8


class FireFlow(NamedTuple):
    """The `needed` and the `available` flow (m³/s) at a hydrant, and its worst `hour`, if any."""

    needed: float
    available: float
    hour: int | None


class FireFlows:
    """Solves the fires of one loading with any flows, in the network as it is."""

    def __init__(self, judge: Judge, position: int, check: Check) -> None:
        problem, self._check = judge.problem, check
        self._set, system = problem.case_sets[position], problem.systems[position]
        self._fires = Fires(system, self._set.loading, self._set.places)
        self._cases = cases_of(self._set, system, judge.solver, self._fires)
        rows, self._pipework = problem.constraints[problem.rows_of(position)], system.pipework
        self._rows = rows[rows["needs_head"]]

    def _spare_heads(self, groups: Sequence[CaseGroup]) -> Iterator[tuple[CaseGroup, Ints, Floats]]:
        """Batch by batch: the group, its hydrants, and the least pressure to spare in each case."""
        cases, rows = self._cases, self._rows
        for group in cases.split(groups, self._pipework, False):
            for batch in cases.solve(group, self._pipework, False, cases.duration):
                self._check()
                spare = batch.states.heads[:, rows["index"]] - rows["bound"]
                spare[rows["while_drawing"] & (batch.demands[:, rows["index"]] <= 0)] = np.inf
                yield group, cases.places(batch), spare.min(axis=1, initial=np.inf)

    def _worst_cases(self, hours: Iterable[int | None]) -> list[CaseGroup]:
        """The hydrants, grouped by the one of these hours at which their fire is worst."""
        least = np.full(len(self._set.places), np.inf)
        worst = np.zeros(len(least), np.int64)
        groups = [CaseGroup(self._set.position, at_hour=hour) for hour in hours]
        for group, places, spare in self._spare_heads(groups):
            worst[places[spare < least[places]]] = group.at_hour or 0
            np.minimum.at(least, places, spare)
        return [
            groups[0]._replace(at_hour=hour, places=tuple(np.flatnonzero(worst == hour).tolist()))
            for hour in np.unique(worst).tolist()
        ]

    def by_hydrant(self, hours: Iterable[int | None]) -> dict[str, FireFlow]:
        """The flows at each hydrant's worst hour among these. None stands for all of them."""
        is_timed, needed = bool(self._set.last_hour), self._fires.flows.copy()
        groups = self._worst_cases(hours) if is_timed else [CaseGroup(self._set.position)]
        enough, too_much = 0 * needed, 2 * MOST_TIMES_NEEDED * needed
        for _ in range(_HALVINGS + 1):
            self._fires.flows[:] = trial = (enough + too_much) / 2
            fails = np.zeros(len(needed), bool)
            for _, places, spare in self._spare_heads(groups):
                fails[places[spare < -ROUNDING]] = True
            enough = np.where(fails, enough, trial)
            too_much = np.where(fails | (trial >= MOST_TIMES_NEEDED * needed), trial, too_much)
        hour_at = {place: group.at_hour for group in groups for place in group.places or ()}
        return {
            hydrant: FireFlow(float(needed[n]), float(enough[n]), hour_at.get(n))
            for n, hydrant in enumerate(self._set.places)
        }
