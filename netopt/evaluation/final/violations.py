"""Describes a solution by node and link ids: its heads, its flows and its violations."""

from typing import Any

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.constraint_table import Limit, site_of
from netopt.evaluation.solution import ROUNDING, Case
from netopt.evaluation.water.demand_served import DemandServed
from netopt.hydraulics.connectivity import Connectivity, cut_off_demands, supplying_status
from netopt.hydraulics.link_record import Outflow, Status
from netopt.hydraulics.system import Pipework, State, System
from netopt.model.elements import level_range
from netopt.model.hydraulic_results import Margin, Snapshot
from netopt.model.readings import Quantity
from netopt.model.terms.wording import wording_of

# A tank is dry within so many metres of its lowest level.
DRY_LEVEL = 1e-3


def velocities_of(pipework: Pipework, state: State) -> Floats:
    """The velocity in each link, in m/s. It is 0 in one that is closed or has no diameter."""
    running = (pipework.diameters > 0) & (state.status != Status.CLOSED)
    return np.asarray(
        np.abs(state.flows) / np.where(running, np.pi / 4 * pipework.diameters**2, np.inf)
    )


def outflows_by_id(system: System, flows: Floats) -> dict[str, dict[str, Any]]:
    """The fields `shortfall` and `leakage`, from flows by link, or by link and time."""
    links, ids = system.links, system.graph.node_ids

    def by_junction(law: Outflow, sign: int) -> dict[str, Any]:
        own = (links["outflow"] == law) & ~links["shut"]
        values = sign * flows[own] + 0.0
        rows = values.tolist() if flows.ndim == 1 else values
        return {ids[node]: x for node, x in zip(links["start"][own], rows, strict=True)}

    return {
        "shortfall": by_junction(Outflow.SHORTFALL, -1),
        "leakage": by_junction(Outflow.LEAK, 1),
    }


def snapshot_of(system: System, pipework: Pipework, state: State) -> Snapshot:
    """The state by id, with the twins that are built and without the links to outlets."""
    graph, network = system.graph, system.network
    closed = state.status == Status.CLOSED
    flows = np.where(closed, 0.0, state.flows)
    has_diameter = (pipework.diameters > 0) & system.is_pipe
    velocities = velocities_of(pipework, state)
    shown = np.flatnonzero((np.arange(len(flows)) < len(network.links)) | has_diameter)
    links = [graph.link_ids[k] for k in shown]
    nodes = graph.node_ids[: graph.junction_count + graph.source_count]
    cut_off = graph.cut_off(supplying_status(system, state) != Status.CLOSED)
    return Snapshot(
        head=dict(zip(nodes, state.heads.tolist(), strict=False)),
        pressure=dict(zip(nodes, (state.heads - graph.elevations).tolist(), strict=False)),
        flow=dict(zip(links, flows[shown].tolist(), strict=True)),
        velocity=dict(zip(links, velocities[shown].tolist(), strict=True)),
        closed=tuple(graph.link_ids[k] for k in shown if closed[k]),
        cut_off=tuple(nodes[i] for i in np.flatnonzero(cut_off)),
        **outflows_by_id(system, flows),
    )


def dry_tanks(case: Case) -> list[str]:
    """The ids of the tanks that had water at the start, and are empty in this case."""
    network = case.system.network
    heads = case.state.heads[len(network.junctions) + len(network.reservoirs) :].tolist()
    return [
        tank.id
        for tank, head in zip(network.tanks, heads, strict=False)
        if level_range(tank) and head <= tank.elevation + tank.min_level + DRY_LEVEL < tank.head
    ]


def margin_at(problem: CompiledProblem, row: int, margin: float, case: str) -> Margin:
    """Describe one row of the checks for users: its place's id, its value and its limit."""
    check, graph = problem.constraints[row], problem.tree.graph
    loading, code, index, bound, scale = check.item()[:5]
    term, at_link = problem.limit_terms[code], bool(check["at_link"])
    if check["quantity"] == Quantity.SERVED:
        name = problem.problem.loadings[loading].name
        return Margin(term.name, DemandServed.name, name, bound + margin / scale, bound, case)
    zero, factor = term._conversion(site_of(problem.systems[loading], at_link, index))
    bound = float((bound - zero) / factor) + 0.0
    return Margin(
        limit="max_rating" if problem.is_rating(row) else term.name,
        at=(graph.link_ids if at_link else graph.node_ids)[index],
        loading=problem.problem.loadings[loading].name,
        value=float(bound + margin / scale / factor),
        bound=bound,
        case=case,
        wording=None if code < len(Limit) else wording_of(term),
    )


class Violations:
    """Collects a design's solved cases, and then says where and when each limit is worst."""

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem = problem
        self._rows = [problem.rows_of(loading) for loading in range(len(problem.systems))]
        self._connectivity = Connectivity(problem.systems[0])
        self._margins = np.full(len(problem.constraints), np.inf)
        self._case_numbers = np.zeros(len(problem.constraints), np.int64)
        self._names: list[str] = []
        self._cut_off: dict[tuple[str, str], Margin] = {}

    def __call__(self, case: Case) -> None:
        rows = self._rows[case.loading]
        worse = case.margins < self._margins[rows]
        self._margins[rows][worse] = case.margins[worse]
        self._case_numbers[rows][worse] = len(self._names)
        self._names.append(case.name)
        for miss in self.supply_violations(case):
            self._cut_off.setdefault((miss.at, miss.loading), miss)

    @property
    def any(self) -> bool:
        """Whether a case so far has had a violation."""
        return bool(self._cut_off or self._margins.min(initial=0) < -ROUNDING)

    def supply_violations(self, case: Case) -> list[Margin]:
        """One violation for each demand that is cut off in this case."""
        system, problem = case.system, self._problem.problem
        loading = problem.loadings[case.loading]
        if loading.pressure_driven:
            return []
        if not self._connectivity.count_cut_off_demands(system, case.state):
            return []
        waived, ids = set(problem.limits_in(loading).may_be_cut_off), system.graph.node_ids
        return [
            Margin("supply", ids[i], loading.name, 0.0, abs(system.demands[i].item()), case.name)
            for i in cut_off_demands(system, supplying_status(system, case.state))
            if ids[i] not in waived
        ]

    def _margin(self, row: int) -> Margin:
        return margin_at(
            self._problem, row, float(self._margins[row]), self._names[self._case_numbers[row]]
        )

    def misses(self, most: int | None = None) -> tuple[Margin, ...]:
        """The violations: demands that are cut off, and then the others, the worst first."""
        rows = np.argsort(self._margins)[: np.count_nonzero(self._margins < -ROUNDING)]
        at_link = self._problem.constraints["at_link"]
        found = ((self._margin(row), at_link[row]) for row in rows[:most])
        others = (
            miss
            for miss, is_link in found
            if is_link or (miss.at, miss.loading) not in self._cut_off
        )
        return (*self._cut_off.values(), *others)

    def tightest(self, rows: slice = slice(0, None)) -> Margin | None:
        """The limit with the least margin among these rows, or None if no limit applies."""
        margins = self._margins[rows]
        if not np.isfinite(margins).any():
            return None
        return self._margin(rows.start + int(margins.argmin()))
