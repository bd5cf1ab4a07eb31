"""What each offer of a window would do to the limits in all of a design's cases."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netopt.kernels import Records, specialised
from netopt.plugin import Case, Floats, Ints, Limit, Run
from netopt_plugins.estimates.resistances import member_tables
from netopt_plugins.estimates.running_costs import running_weights
from netopt_plugins.improvers.annealing.wide.adjoints import (
    QUESTION,
    RUNNING_COST,
    TANK_INFLOW,
    Model,
    Parts,
    Singles,
    answer,
    take_case,
)
from netopt_plugins.improvers.annealing.wide.rows import choose_rows, watched_cases
from netopt_plugins.improvers.annealing.wide.storage import Storage, tank_nodes
from netopt_plugins.improvers.annealing.window import MEMBER, OFFER, SLOTS, Window
from netopt_plugins.numerics.nodal import nodal_factor


class Forecast(NamedTuple):
    """One loading's `rows`, their `effects`, each part's top speeds, and running costs."""

    rows: Records
    effects: Singles
    speeds: Singles
    running: Singles


def _model(run: Run, factor_size: int, positions: Ints) -> Model:
    system, graph = run.systems[0], run.tree.graph
    tanks = tank_nodes(system)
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
        answer=np.zeros(graph.node_count),
        pushes=np.zeros((len(run.space.members.links), SLOTS), np.float32),
        speeds=np.zeros((len(run.space.members.links), SLOTS), np.float32),
    )


def _parts(run: Run) -> Parts:
    _, owners, links, twins = run.space.members
    first = np.searchsorted(owners, np.arange(len(run.space) + 1))
    return Parts(first, links.copy(), twins.copy(), *member_tables(run))


def _questions(rows: Records, checks: Records, links: Records) -> Records:
    questions = np.zeros(len(rows), QUESTION)
    for name in ("limit", "index", "scale"):
        questions[name] = checks[name][rows["check"]]
    at_valve = rows["valve"] >= 0
    questions["index"][at_valve] = links["start"][rows["valve"][at_valve]]
    # A tank's level owes nothing to the step itself, and all to those before it.
    at_tank = np.isin(questions["limit"], (Limit.MIN_TANK_FILL, Limit.MAX_TANK_DROP))
    questions["limit"][at_tank] = Limit.MIN_HEAD
    return questions


class Forecaster:
    def __init__(self, run: Run) -> None:
        system = run.systems[0]
        factor, positions = nodal_factor(system.graph)
        self._model = _model(run, len(factor.rows), positions)
        self._kept = (self._model, factor, _parts(run))
        self._weights = [running_weights(run, n) for n in range(len(run.systems))]
        self._checks = [run.checks[run.checks["loading"] == n] for n in range(len(run.systems))]
        self._storage_questions = np.array(
            [*((TANK_INFLOW, node, 1) for node in self._model.tanks), (RUNNING_COST, 0, 1)],
            QUESTION,
        )
        members, offers, floats = np.zeros(0, MEMBER), np.zeros((0, 0), OFFER), np.zeros(0)
        state = (floats, floats, np.zeros(0, np.int8))
        self._take_case = specialised(
            take_case, self._kept, members, offers, self._model.links, floats, floats, *state
        )
        outputs = np.zeros((0, 0, 0), np.float32), np.zeros((0, 0))
        self._answer = specialised(
            answer,
            self._kept,
            members,
            self._storage_questions,
            floats,
            floats,
            (0.0, 0.0),
            *outputs,
        )

    def clear(self, run: Run) -> None:
        self._model.links[:] = run.systems[0].links
        self._model.evaluated_at[:] = np.nan

    def forecast(self, run: Run, cases: Sequence[Case], window: Window) -> Forecast:
        """`cases` are those of one loading."""
        members, offers = window.members, window.offers
        first, last = cases[0], cases[-1]
        checks, (k1, k2) = self._checks[first.loading], self._weights[first.loading]
        rows = choose_rows(cases, checks)
        questions = _questions(rows, checks, first.system.links)
        shape, tanks = (len(members), SLOTS), len(self._model.tanks)
        effects, by_level = np.zeros((len(rows), *shape), np.float32), np.zeros((len(rows), tanks))
        speeds, running = np.zeros_like(self._model.speeds), np.zeros(shape, np.float32)
        weights = (k1 / (last.seconds or 1), k2 / (last.seconds or 1))
        storage = Storage(first.system, running.size, weights) if last.seconds else None
        visited = np.union1d(rows["case"], watched_cases(cases)).tolist()
        spans = np.searchsorted(rows["case"], [*visited, len(cases)]).tolist()
        for place, number in enumerate(visited):
            run.check_budget()
            case, own = cases[number], slice(spans[place], spans[place + 1])
            flows, heads, _ = case.state
            self._take_case(
                self._kept, members, offers, case.system.links, *case.pipework, *case.state
            )
            np.maximum(speeds, self._model.speeds, out=speeds)
            self._answer(
                self._kept,
                members,
                questions[own],
                flows,
                heads,
                weights,
                effects[own],
                by_level[own],
            )
            if storage:
                storage.arrive(cases[number - 1], case)
                by_tanks = by_level[own].astype(np.float32) @ storage.changes[:-1]
                effects[own] += by_tanks.reshape(-1, *shape)
                until = cases[visited[place + 1]] if place + 1 < len(visited) else last
                storage.leave(
                    case, until.seconds - case.seconds, *self._rates(case, members, weights)
                )
                running = storage.changes[-1].reshape(shape)
            elif k1 or k2:
                running = self._rates(case, members, weights)[0][-1].reshape(shape)
        return Forecast(rows, effects, speeds, running)

    def _rates(
        self, case: Case, members: Records, weights: tuple[float, float]
    ) -> tuple[Singles, Floats]:
        """How each tank's inflow, and last the running costs, answer each offer and each level."""
        questions = self._storage_questions
        by_offer = np.zeros((len(questions), len(members), SLOTS), np.float32)
        by_level = np.zeros((len(questions), len(questions) - 1))
        asked = questions if any(weights) else questions[:-1]
        self._answer(
            self._kept,
            members,
            asked,
            case.state.flows,
            case.state.heads,
            weights,
            by_offer,
            by_level,
        )
        return by_offer.reshape(len(questions), -1), by_level
