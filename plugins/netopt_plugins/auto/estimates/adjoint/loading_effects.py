"""Predicts what each option of a window does to the limits, over all cases of a loading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.kernels import Records, specialised
from netopt.plugin import Case, Floats, Ints, LinearisedTerms, Quantity, Run
from netopt_plugins.auto.estimates.adjoint.kernel import (
    RUNNING_COST,
    SLOPES,
    TANK_INFLOW,
    TARGET,
    Model,
    Parts,
    Singles,
    add_sensitivities,
    take_case,
)
from netopt_plugins.auto.estimates.adjoint.leaks import leaks_of
from netopt_plugins.auto.estimates.adjoint.limit_choice import (
    MOST_ROWS,
    choose_rows,
    watched_cases,
)
from netopt_plugins.auto.estimates.adjoint.tank_balance import (
    TankBalance,
    tank_nodes,
)
from netopt_plugins.auto.estimates.window import (
    SLOTS,
    WINDOW_OPTION,
    WINDOW_PIPE,
    Window,
)
from netopt_plugins.common.features import has_priced_term, merit_has_slopes
from netopt_plugins.common.resistances import member_tables
from netopt_plugins.common.running_costs import predicted_weights
from netopt_plugins.numerics.nodal import nodal_factor
from netopt_plugins.numerics.problem_cache import once_per_problem


class Effects(NamedTuple):
    """Some cases' `rows`, their `effects`, the greatest velocities, and running costs."""

    loading: int
    rows: Records
    effects: Singles
    velocities: Singles
    running: Singles


def _may_price_terms(run: Run) -> bool:
    return has_priced_term(run) or merit_has_slopes(run)


def _model(run: Run, factor_size: int, positions: Ints) -> Model:
    system, graph = run.systems[0], run.tree.graph
    tanks, by_part = tank_nodes(system), (len(run.space.members.links), SLOTS)
    places = max(graph.node_count, graph.link_count) if _may_price_terms(run) else 0
    return Model(
        links=system.links.copy(),
        curves=system.curves.copy(),
        evaluated_at=np.full(graph.link_count, np.nan),
        positions=positions,
        tanks=tanks,
        tank_links=np.flatnonzero(np.isin(graph.starts, tanks) | np.isin(graph.ends, tanks)),
        diagonal=np.zeros(graph.junction_count),
        entries=np.zeros(factor_size),
        vector=np.zeros(graph.junction_count + 1),
        adjoint=np.zeros(graph.node_count),
        injections=np.zeros(by_part, np.float32),
        added_losses=np.zeros(by_part, np.float32),
        widenings=np.zeros(by_part, np.float32),
        velocities=np.zeros((*by_part, 2), np.float32),
        term_costs=np.zeros(places, SLOPES),
        leaks=leaks_of(run),
    )


def _parts(run: Run) -> Parts:
    _, owners, links, twins = run.space.members
    first = np.searchsorted(owners, np.arange(len(run.space) + 1))
    return Parts(first, links.copy(), twins.copy(), *member_tables(run))


def _targets(rows: Records, checks: Records, links: Records) -> Records:
    targets = np.zeros(len(rows), TARGET)
    for name in ("quantity", "index", "scale", "at_link"):
        targets[name] = checks[name][rows["check"]]
    at_valve = rows["valve"] >= 0
    targets["index"][at_valve] = links["start"][rows["valve"][at_valve]]
    return targets


class AdjointSensitivities:
    """Runs the adjoint kernel on the cases that matter, and carries tank levels between them."""

    def __init__(self, run: Run) -> None:
        system = run.systems[0]
        factor, positions = nodal_factor(system.graph)
        self._model = _model(run, len(factor.rows), positions)
        self._kept = (self._model, factor, _parts(run))
        self._weights = [predicted_weights(run, n) for n in range(len(run.systems))]
        self._checks = [
            run.constraints[run.constraints["loading"] == n] for n in range(len(run.systems))
        ]
        self._tank_targets = np.zeros(len(self._model.tanks) + 1, TARGET)
        self._tank_targets["quantity"] = [*[TANK_INFLOW] * len(self._model.tanks), RUNNING_COST]
        self._tank_targets["index"][:-1] = self._model.tanks
        is_own = (run.constraints["quantity"] == Quantity.OWN).any()
        self._has_terms = "terms" in run.features and (is_own or has_priced_term(run))
        members, options = np.zeros(0, WINDOW_PIPE), np.zeros((0, 0), WINDOW_OPTION)
        floats = np.zeros(0)
        state = (floats, floats, np.zeros(0, np.int8))
        self._take_case = specialised(
            take_case, self._kept, members, options, self._model.links, *[floats] * 3, *state
        )
        outputs = np.zeros((0, 0, 0), np.float32), np.zeros((0, 0))
        types = (members, self._tank_targets, floats, floats, (0.0, 0.0), *outputs)
        self._add = specialised(add_sensitivities, self._kept, *types)

    def clear(self, run: Run) -> None:
        self._model.links[:] = run.systems[0].links
        self._model.evaluated_at[:] = np.nan

    # Where tanks switch often, a prediction may overflow. That is harmless, as solves decide.
    @np.errstate(over="ignore", invalid="ignore")
    def effects(
        self,
        run: Run,
        cases: Sequence[Case],
        window: Window,
        most_rows: int = MOST_ROWS,
        merit_price: float = 0.0,
    ) -> Effects:
        """The effects of the window's options in one list of `SolvedCases.cases`.

        The running costs fall by `merit_price` with each unit of merit, if that has slopes.
        """
        members, options = window.pipes, window.options
        first, last = cases[0], cases[-1]
        checks, (k1, k2) = self._checks[first.loading], self._weights[first.loading]
        rows = choose_rows(cases, checks, most_rows)
        targets = _targets(rows, checks, first.system.links)
        shape, tanks = (len(members), SLOTS), len(self._model.tanks)
        effects, by_level = np.zeros((len(rows), *shape), np.float32), np.zeros((len(rows), tanks))
        velocities, running = np.zeros_like(self._model.velocities), np.zeros(shape, np.float32)
        weights = (k1 / (last.seconds or 1), k2 / (last.seconds or 1))
        balance = TankBalance(first.system, running.size, weights) if last.seconds else None
        visited = np.union1d(rows["case"], watched_cases(cases)).tolist()
        spans = np.searchsorted(rows["case"], [*visited, len(cases)]).tolist()
        for place, number in enumerate(visited):
            run.check_budget()
            case, own = cases[number], slice(spans[place], spans[place + 1])
            flows, heads, _ = case.state
            given = case.system.links, np.array(case.system.demands), *case.pipework
            self._take_case(self._kept, members, options, *given, *case.state)
            np.maximum(velocities, self._model.velocities, out=velocities)
            if self._has_terms or len(self._model.term_costs):
                linear = run.linearise_terms(case.loading, case.pipework, case.state)
                for name, by_row in linear.margin_slopes._asdict().items():
                    targets[own][name] = by_row[rows["check"][own]]
                self._take_cost_slopes(linear, merit_price, last.seconds or 1)
            outputs = effects[own], by_level[own]
            self._add(self._kept, members, targets[own], flows, heads, weights, *outputs)
            if balance:
                balance.arrive(cases[number - 1], case)
                by_tanks = by_level[own].astype(np.float32) @ balance.changes[:-1]
                effects[own] += by_tanks.reshape(-1, *shape)
                until = cases[visited[place + 1]] if place + 1 < len(visited) else last
                balance.leave(
                    case, until.seconds - case.seconds, *self._rates(case, members, weights)
                )
                running = balance.changes[-1].reshape(shape)
            elif k1 or k2 or len(self._model.term_costs):
                running = self._rates(case, members, weights)[0][-1].reshape(shape)
        if first.multiplier is not None:  # running costs count at the loading's own demand
            running = np.zeros_like(running)
        return Effects(first.loading, rows, effects, velocities, running)

    def _take_cost_slopes(self, linear: LinearisedTerms, merit_price: float, seconds: int) -> None:
        """Put the slopes of plugins' terms and of the merit into the model's costs."""
        costs = self._model.term_costs
        for name, by_place in linear.cost_slopes._asdict().items() if len(costs) else ():
            costs[name][: len(by_place)] = by_place / seconds
        if merit_price and (by_flow := linear.merit_slopes) is not None:
            costs["by_flow"][: len(by_flow)] -= merit_price * by_flow / seconds

    def _rates(
        self, case: Case, members: Records, weights: tuple[float, float]
    ) -> tuple[Singles, Floats]:
        """The change of each tank's inflow and of the running costs, by option and by level."""
        targets = self._tank_targets
        by_option = np.zeros((len(targets), len(members), SLOTS), np.float32)
        by_level = np.zeros((len(targets), len(targets) - 1))
        asked = targets if any(weights) or len(self._model.term_costs) else targets[:-1]
        flows, heads, _ = case.state
        self._add(self._kept, members, asked, flows, heads, weights, by_option, by_level)
        return by_option.reshape(len(targets), -1), by_level


@once_per_problem
def sensitivities_of(run: Run) -> AdjointSensitivities:
    return AdjointSensitivities(run)
