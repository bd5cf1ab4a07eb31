"""Sums up a loading's many cases, in a size that does not grow as cases times nodes."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, Ints
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.reach import Reach, supplying_status
from netopt.judging.checks import AT_TANKS, Limit
from netopt.judging.compiled_problem import CompiledProblem
from netopt.judging.findings import margin_at, snapshot_of, velocities_of
from netopt.judging.solution import Case
from netopt.model.loading_start import hydrants_of, outages_of
from netopt.model.outcome import CaseSummary, Envelope, Extreme, Margin
from netopt.model.schedule import HOUR


class _Least:
    """The least value at each place, times `sign`, and the number of the case that has it."""

    def __init__(self, ids: Sequence[str], sign: int = 1) -> None:
        self._ids = ids
        self._sign = sign
        self._values = np.full(len(ids), np.inf)
        self._numbers = np.zeros(len(ids), np.int64)

    def lower(self, values: Floats, number: int) -> None:
        """NaN stands for no value."""
        lower = self._sign * values < self._values
        self._values[lower] = self._sign * values[lower]
        self._numbers[lower] = number

    def by_id(self, cases: Sequence[CaseSummary]) -> dict[str, Extreme]:
        found = zip(self._ids, self._values.tolist(), self._numbers.tolist(), strict=True)
        return {i: Extreme(self._sign * x, cases[n].name) for i, x, n in found if x < np.inf}


class EnvelopeMaker:
    def __init__(self, problem: CompiledProblem, position: int) -> None:
        self._problem = problem
        self._loading = loading = problem.problem.loadings[position]
        network, graph = problem.problem.network, problem.tree.graph
        self._first_row = problem.rows_of(position).start
        self._checks = problem.checks[problem.rows_of(position)]
        kinds = self._checks["limit"]
        self._rows_by_kind = {kind: np.flatnonzero(kinds == kind) for kind in Limit}
        self._places = outages_of(network, loading)
        if loading.fire_flow is not None:
            self._places = hydrants_of(network, loading, problem.problem.limits_in(loading))
        self._nodes = {name: i for i, name in enumerate(graph.node_ids)}
        self._reach = Reach(problem.systems[position])
        junctions = graph.node_ids[: graph.junction_count]
        self._lowest = _Least(junctions)
        self._highest = _Least(junctions, -1)
        self._margin = _Least(junctions)
        self._fastest = _Least(graph.link_ids, -1)
        self._first: list[Case] = []
        self._cases: list[CaseSummary] = []
        self._governing: dict[Limit, tuple[float, Case]] = {}

    def add(self, case: Case, stranded: Sequence[Margin]) -> None:
        graph, number = case.system.graph, len(self._cases)
        pressures = (case.state.heads - graph.elevations)[: graph.junction_count]
        cut_off = self._reach.cut_off(supplying_status(case.system, case.state) != Status.CLOSED)
        pressures[cut_off | case.left_out] = np.nan
        self._lowest.lower(pressures, number)
        self._highest.lower(pressures, number)
        self._margin.lower(self._spare_heads(case), number)
        velocities = velocities_of(case.pipework, case.state)
        self._fastest.lower(np.where(case.pipework.diameters > 0, velocities, np.nan), number)
        for kind, rows in self._rows_by_kind.items():
            least = case.margins[rows].min(initial=np.inf)
            if least < self._governing.get(kind, (np.inf,))[0]:
                self._governing[kind] = least, case
        self._first = self._first or [case]
        self._cases.append(self._summary(case, stranded, pressures))

    def _spare_heads(self, case: Case) -> Floats:
        """Above the junction's minimum or, where its maximum is passed, minus the excess."""
        kinds = self._checks["limit"]
        counts = (kinds <= Limit.MIN_HEAD) | ((kinds == Limit.MAX_PRESSURE) & (case.margins < 0))
        spare = np.full(case.system.graph.junction_count, np.inf)
        np.minimum.at(spare, self._checks["index"][counts], case.margins[counts])
        return spare

    def _tightest(self, case: Case, rows: Ints) -> Margin | None:
        if not np.isfinite(case.margins[rows]).any():
            return None
        row = int(rows[case.margins[rows].argmin()])
        return margin_at(self._problem, self._first_row + row, float(case.margins[row]), case.name)

    def _summary(self, case: Case, stranded: Sequence[Margin], pressures: Floats) -> CaseSummary:
        tightest = stranded[0] if stranded else self._tightest(case, np.arange(len(case.margins)))
        lowest = self._tightest(case, self._rows_by_kind[Limit.MIN_PRESSURE])
        summary = CaseSummary(case.name, tightest, lowest)
        if self._loading.hours is not None:
            heads, tanks = case.state.heads, case.system.network.tanks
            levels = {t.id: float(heads[self._nodes[t.id]]) - t.elevation for t in tanks}
            return evolve(summary, hour=case.seconds / HOUR, levels=levels)
        place = self._places[len(self._cases)]
        if self._loading.fire_flow is None:
            ids = case.system.graph.node_ids
            return evolve(
                summary, at=place, cut_off=tuple(ids[i] for i in np.flatnonzero(case.left_out))
            )
        pressure = float(pressures[self._nodes[place]])
        return evolve(summary, at=place, pressure=None if np.isnan(pressure) else pressure)

    def envelope(self) -> Envelope:
        cases = self._cases
        # The first stands for the loading, and a tank's limit says little of its step.
        kinds = sorted(self._governing, key=lambda k: (k in AT_TANKS, self._governing[k][0]))
        governing = {case.name: case for case in (self._governing[kind][1] for kind in kinds)}
        governing = governing or {case.name: case for case in self._first}
        return Envelope(
            cases=tuple(cases),
            min_pressure=self._lowest.by_id(cases),
            max_pressure=self._highest.by_id(cases),
            margin=self._margin.by_id(cases),
            max_velocity=self._fastest.by_id(cases),
            governing={
                name: snapshot_of(c.system, c.pipework, c.state) for name, c in governing.items()
            },
        )
