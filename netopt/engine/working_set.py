"""The working set: the few cases on which a search judges most designs."""

import math
from collections.abc import Iterable, Mapping
from itertools import groupby

from attrs import frozen

from netopt.evaluation.cases.case_sets import CaseGroup, CaseSet
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.findings import Findings
from netopt.model.requirements import SUSTAINED_HOURS, WEEK_HOURS

_DAY_HOURS = 24
_MOST_FOUND_DEMANDS = 4
# In cases times links. With less work than this, all fires or outages stay in the set.
_LITTLE_WORK = 100_000
# This share of the incidents stays in it, the tightest first, and any others that fail. One leaves
# after so many solves of all the cases in which it was not among those.
_TIGHT_SHARE, _MOST_IDLE = 0.15, 1
_LEAST_INCIDENTS, _MOST_INCIDENTS = 32, 400
# On a large network they are fewer, to keep within this many cases times links.
_TIGHT_WORK = 1.5e6


@frozen(eq=False)
class WorkingSet:
    """The cases that a search should solve for most designs, as `Run.working_set` gives them.

    Attributes
    ----------
    groups
        The cases. Loadings of a single case are always solved, and have no group.
    version
        It rises whenever a design has failed in another case, and that case has joined.
    solves
        The solves that a design takes in these cases.
    listed_solves
        The solves that it takes in all the listed cases.
    audit_solves
        The further solves of the last audit that a design passed.
    """

    groups: tuple[CaseGroup, ...]
    version: int
    solves: int
    listed_solves: int
    audit_solves: int


class _Demands:
    """The working cases of a loading without incidents: some demands, each for so many hours."""

    def __init__(self, cases: CaseSet, first_hours: float) -> None:
        self._cases = cases
        self._first_hours = first_hours if cases.loading.sustained else math.inf
        kept = cases.listed[:2] if cases.loading.hours else cases.listed
        self._kept = [group.multiplier for group in kept]
        self._hours = dict.fromkeys(self._kept, self._first_hours)

    def groups(self) -> list[CaseGroup]:
        return [
            CaseGroup(self._cases.position, multiplier, hours if hours < math.inf else None)
            for multiplier, hours in self._hours.items()
        ]

    def _add(self, multiplier: float | None, hours: float) -> None:
        self._hours[multiplier] = max(hours, self._hours.get(multiplier, 0))
        found = [own for own in self._hours if own not in self._kept]
        for own in found[:-_MOST_FOUND_DEMANDS]:
            del self._hours[own]

    def learn(self, findings: Findings, is_whole: bool) -> bool:
        """Take in the first group that failed, if the set needs it. Return whether it did."""
        failed = {group.multiplier: group.hours or math.inf for group in findings.failed}
        if not failed or any(hours <= self._hours.get(own, 0) for own, hours in failed.items()):
            return False  # the set refutes this design already
        multiplier, hours = next(iter(failed.items()))
        # To double the time saves many small steps.
        self._add(multiplier, max(hours, min(2 * self._hours.get(multiplier, 0), SUSTAINED_HOURS)))
        return True

    def merge(self, groups: Iterable[CaseGroup]) -> None:
        for group in groups:
            self._add(group.multiplier, group.hours or math.inf)


class _Incidents:
    """The working cases of a loading of fires or outages: those that lately came near a limit."""

    def __init__(self, cases: CaseSet, links: int) -> None:
        self._cases = cases
        is_small = sum(map(cases.count, cases.listed)) * links < _LITTLE_WORK
        self._kept = cases.listed if is_small and not cases.last_hour else ()
        count = len(cases.places)
        self._tight = max(round(min(_TIGHT_SHARE * count, _TIGHT_WORK / links)), _LEAST_INCIDENTS)
        # Until a design shows which are tight, they are spread evenly.
        spread = range(0, 0 if self._kept else count, math.ceil(count / self._tight))
        first = CaseGroup(cases.position, at_hour=0 if cases.loading.during else None)
        self._idle = {first._replace(places=(place,)): _MOST_IDLE for place in spread}

    def groups(self) -> list[CaseGroup]:
        order = sorted(self._idle, key=lambda g: (-(g.multiplier or 0), g.at_hour or 0, g.places))
        by_time = groupby(order, lambda group: group._replace(places=None))
        joined = (
            key._replace(places=tuple(place for own in groups for place in own.places or ()))
            for key, groups in by_time
        )
        return [*self._kept, *joined]

    def learn(self, findings: Findings, is_whole: bool) -> bool:
        """Take in the tightest incidents, and return whether one that failed was new."""
        tightest = findings.tightest_incidents()
        found = [own for own in tightest if own._replace(places=None) not in self._kept]
        failing = sum(tightest[own] < 0 for own in found)
        found = found[: min(max(failing, self._tight if is_whole else 0), _MOST_INCIDENTS)]
        if not found:
            return False
        has_grown = any(tightest[own] < 0 and own not in self._idle for own in found)
        older = {own: idle + is_whole for own, idle in self._idle.items()}
        self._keep(found, older)
        return has_grown

    def _keep(self, newest: Iterable[CaseGroup], older: Mapping[CaseGroup, int]) -> None:
        self._idle = dict.fromkeys(newest, 0)
        for group, idle in older.items():
            if idle <= _MOST_IDLE and len(self._idle) < _MOST_INCIDENTS + self._tight:
                self._idle.setdefault(group, idle)

    def merge(self, groups: Iterable[CaseGroup]) -> None:
        single = (g._replace(places=(place,)) for g in groups for place in g.places or ())
        self._keep(single, self._idle)


class WorkingCases:
    """Keeps the working set of a run. `now` is the set as it stands."""

    def __init__(self, problem: CompiledProblem) -> None:
        self._sets, links = problem.case_sets, problem.tree.graph.link_count
        self._plain = len(problem.systems) - len(self._sets)
        # A day says too little of how a tank's pump will run, and so of what its controls cost.
        needs_week = problem.problem.devices and problem.problem.has_running_costs
        hours = WEEK_HOURS if needs_week else _DAY_HOURS
        self._loadings = {
            n: _Incidents(own, links) if own.places else _Demands(own, hours)
            for n, own in self._sets.items()
        }
        self._listed_solves = self._solves(g for own in self._sets.values() for g in own.listed)
        self._version = self._audit_solves = 0
        self._update()

    def _solves(self, groups: Iterable[CaseGroup]) -> int:
        return self._plain + sum(self._sets[own.loading].count(own) for own in groups)

    def _update(self) -> None:
        groups = tuple(group for own in self._loadings.values() for group in own.groups())
        counts = self._solves(groups), self._listed_solves, self._audit_solves
        self.now = WorkingSet(groups, self._version, *counts)

    def learn(self, findings: Mapping[int, Findings], is_whole: bool) -> None:
        """Take in what a solve found. One that `is_whole` covered the listed cases."""
        grown = [self._loadings[n].learn(own, is_whole) for n, own in findings.items()]
        self._version += any(grown)
        self._update()

    def note_audit(self, solves: int) -> None:
        self._audit_solves = solves
        self._update()

    def merge(self, other: WorkingSet) -> None:
        """Take in the set of another process."""
        for n, own in self._loadings.items():
            own.merge(group for group in other.groups if group.loading == n)
        self._version = max(self._version, other.version)
        self.note_audit(max(self._audit_solves, other.audit_solves))

    def screen(self) -> tuple[CaseGroup, ...] | None:
        """The listed cases, but with only the working incidents. None if that saves little."""
        incidents = {n for n, own in self._sets.items() if own.places}
        groups = [group for group in self.now.groups if group.loading in incidents]
        groups += [g for n, own in self._sets.items() if n not in incidents for g in own.listed]
        return tuple(groups) if 2 * self._solves(groups) < self._listed_solves else None

    def sampled(self) -> list[CaseGroup]:
        """The working cases whose demands are not among the listed ones."""
        return [
            group
            for group in self.now.groups
            if CaseGroup(group.loading, group.multiplier) not in self._sets[group.loading].listed
        ]
