"""Builds a loading's envelope: the worst value at each node and link over its cases.

Its size does not grow as the number of cases times the number of nodes.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.constraint_table import Limit
from netopt.evaluation.final.extremes import add_case, no_extremes
from netopt.evaluation.final.period_totals import PumpDuties, SourceVolumes
from netopt.evaluation.final.violations import margin_at, snapshot_of
from netopt.evaluation.solution import Case
from netopt.hydraulics.compiling import specialised
from netopt.hydraulics.connectivity import Connectivity
from netopt.hydraulics.link_record import Kind, Records
from netopt.model.hydraulic_results import CaseSummary, Envelope, Extreme, Margin
from netopt.model.schedule import HOUR, longest_step

# A period of more steps is cut into equal spans, and only the tightest step of each is listed.
_MOST_STEPS_LISTED = 20_000
_SPANS = 2000


class _Candidate(NamedTuple):
    """A case that may be listed, with the rows of its least margin and of its least pressure."""

    least: float
    case: Case
    supply_violations: Sequence[Margin]
    tightest_row: int
    lowest_row: int


class EnvelopeMaker:
    """Builds one loading's `Envelope` from its cases, given in order."""

    def __init__(self, problem: CompiledProblem, position: int) -> None:
        self._problem = problem
        self._loading = loading = problem.problem.loadings[position]
        network, graph = problem.problem.network, problem.tree.graph
        self._first_row = problem.rows_of(position).start
        self._nodes = {name: i for i, name in enumerate(graph.node_ids)}
        self._connectivity = Connectivity(problem.systems[position])
        checks = problem.constraints[problem.rows_of(position)]
        self._extremes = no_extremes(graph, checks, len(problem.limit_terms))
        floats, flags = np.zeros(0), np.zeros(0, bool)
        types = (floats, floats, np.zeros(0, np.int8), floats, floats, flags)
        self._add_case = specialised(add_case, self._extremes, 0, *types)
        self._duration = round((loading.hours or 0) * HOUR) if loading.is_period else 0
        is_long = self._duration > _MOST_STEPS_LISTED * longest_step(network.schedule)
        self._span = self._duration // _SPANS if is_long else 0
        self._volumes = SourceVolumes(problem.systems[position]) if self._duration else None
        self._duties = None
        if self._duration and network.pumps:
            self._duties = PumpDuties(problem.problem, loading, problem.systems[position])
        self._names: list[str] = []
        self._summaries: list[CaseSummary] = []
        self._at_places: dict[str, tuple[float, CaseSummary]] = {}
        self._waiting: _Candidate | None = None
        self._first: list[Case] = []
        self._governing: dict[int, Case] = {}

    def add(self, case: Case, supply_violations: Sequence[Margin]) -> None:
        """Take the next case, and the demands that are cut off in it."""
        number, extremes = len(self._names), self._extremes
        self._names.append(case.name)
        self._first = self._first or [case]
        is_followed = self._loading.sustained and case.seconds > self._duration
        for totals in (self._volumes, self._duties):
            if totals and case.multiplier is None and not is_followed:
                totals.add(case)
        unsupplied = self._connectivity.unsupplied(case.system, case.state) | case.left_out
        diameters, margins = case.pipework.diameters, case.margins
        self._add_case(extremes, number, *case.state, diameters, margins, unsupplied)
        for kind, critical_case in enumerate(extremes.least_margin["case"].tolist()):
            if critical_case == number:
                self._governing[kind] = case
        rows = extremes.tightest_rows.tolist()
        least, row = min(((margins[r], r) for r in rows if r >= 0), default=(np.inf, -1))
        least = -np.inf if supply_violations else least
        candidate = _Candidate(least, case, supply_violations, row, rows[Limit.MIN_PRESSURE])
        if case.place:  # a fire or an outage is listed once, at its worst
            if case.place not in self._at_places or least < self._at_places[case.place][0]:
                self._at_places[case.place] = least, self._summary(candidate, unsupplied)
        elif case.multiplier is None or not self._duration:
            self._list(candidate, unsupplied)

    def _list(self, candidate: _Candidate, unsupplied: Bools) -> None:
        """Add a case to the list of summaries.

        A long period lists only its first step, its last step, and the tightest step of each span.
        """
        seconds, waiting = candidate.case.seconds, self._waiting
        is_thinned = self._span and 0 < seconds < self._duration
        if waiting and is_thinned and seconds // self._span == waiting.case.seconds // self._span:
            self._waiting = candidate if candidate.least < waiting.least else waiting
            return
        if waiting:
            self._summaries.append(self._summary(waiting, unsupplied))
        self._waiting = candidate if is_thinned else None
        if not is_thinned:
            self._summaries.append(self._summary(candidate, unsupplied))

    def _margin(self, case: Case, row: int) -> Margin | None:
        if row < 0:
            return None
        return margin_at(self._problem, self._first_row + row, float(case.margins[row]), case.name)

    def _summary(self, candidate: _Candidate, unsupplied: Bools) -> CaseSummary:
        _, case, supply_violations, tightest_row, lowest_row = candidate
        tightest = supply_violations[0] if supply_violations else self._margin(case, tightest_row)
        common = case.name, tightest, self._margin(case, lowest_row)
        heads, graph = case.state.heads, case.system.graph
        if self._duration:
            tanks = case.system.network.tanks
            levels = {t.id: float(heads[self._nodes[t.id]]) - t.elevation for t in tanks}
            return CaseSummary(*common, hour=case.seconds / HOUR, levels=levels)
        if not (place := case.place):
            return CaseSummary(*common)
        if self._loading.fire_flow is None:
            cut_off = tuple(graph.node_ids[i] for i in np.flatnonzero(case.left_out))
            return CaseSummary(*common, at=place, cut_off=cut_off)
        node = self._nodes[place]
        pressure = None if unsupplied[node] else float(heads[node] - graph.elevations[node])
        return CaseSummary(*common, at=place, pressure=pressure)

    def _by_id(self, ids: Sequence[str], least: Records, sign: int = 1) -> dict[str, Extreme]:
        found = zip(ids, least.tolist(), strict=False)
        return {i: Extreme(sign * x + 0.0, self._names[n]) for i, (x, n) in found if n >= 0}

    def envelope(self) -> Envelope:
        """The finished envelope. Call this after the last case is added."""
        if self._waiting:  # a long period ended early
            self._summaries.append(self._summary(self._waiting, np.zeros(0, bool)))
            self._waiting = None
        extremes, graph = self._extremes, self._problem.tree.graph
        least = extremes.least_margin["value"]
        links = np.count_nonzero(self._problem.systems[0].links["kind"] != Kind.EMITTER)
        # The first is shown for the loading. Limits over time say little about one step.
        over_time = [term.when != "always" for term in self._problem.limit_terms]
        kinds = sorted(self._governing, key=lambda kind: (over_time[kind], least[kind]))
        governing = [self._governing[kind] for kind in kinds] or self._first
        return Envelope(
            cases=(*self._summaries, *(summary for _, summary in self._at_places.values())),
            min_pressure=self._by_id(graph.node_ids, extremes.lowest_pressure),
            max_pressure=self._by_id(graph.node_ids, extremes.highest_pressure, -1),
            margin=self._by_id(graph.node_ids, extremes.spare_head),
            max_velocity=self._by_id(graph.link_ids[:links], extremes.highest_velocity, -1),
            governing={
                case.name: snapshot_of(case.system, case.pipework, case.state) for case in governing
            },
            sources=self._volumes.by_id() if self._volumes else {},
            pumps=self._duties.by_id() if self._duties else {},
        )
