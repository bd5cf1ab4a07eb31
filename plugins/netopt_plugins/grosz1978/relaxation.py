"""The design problem with continuous diameters: its cost, constraints and gradients.

This is problem (PF) of Grósz (1978). The unknowns are the diameters d and the co-tree flows q'',
scaled to be of order one. A diameter enters as its logarithm. The flow in a decided co-tree pipe
enters as its velocity, which stays of order one however thin the pipe gets. Any other flow is in
units of a typical flow. Pumps and valves keep the status that they had at the start, and a
regulating valve keeps its loss.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netopt.plugin import (
    Floats,
    LinearisedTerms,
    Losses,
    Pipework,
    Quantity,
    Run,
    Solution,
    State,
    Status,
)
from netopt_plugins.common.duplicates import with_duplicates
from netopt_plugins.common.running_costs import running_weights

_START_VELOCITY = 1.0
# A point whose violation is above this many metres is not accepted as a solution.
ACCEPTED_VIOLATION = 0.05


class Weights(NamedTuple):
    """The weights of the cost, each loop's residual and each margin in a weighted sum."""

    cost: float
    loops: Floats
    margins: Floats


def estimate(run: Run) -> tuple[Floats, Solution]:
    """Diameters to start from, with their solved flows.

    Each pipe is sized for its flow in the tree at one velocity, lowered until the pressures hold.
    """
    space, needed = run.space, np.zeros(run.tree.graph.link_count)
    for system in run.systems:
        count = system.graph.junction_count
        links, flows = system.tree.links[:count], system.tree.beta(system.demands)[:count]
        needed[links] = np.maximum(needed[links], np.abs(flows))
    carried = np.zeros(len(space))
    np.maximum.at(carried, space.members.owners, with_duplicates(run, needed)[space.members.links])
    bores = np.sqrt(4 * carried / (np.pi * _START_VELOCITY))
    is_floor = run.constraints["needs_head"]
    for growth in 1.25 ** np.arange(6):
        diameters = np.clip(np.maximum(bores, space.bounds[0]) * growth, *space.bounds)
        solution = run.solve(space.continuous_pipework(diameters))
        if (solution.margins[is_floor] >= 0).all():
            break
    return diameters, solution


class LoopEquations:
    """One loading's flows, heads, loop residuals and margins, as functions of its loop flows."""

    def __init__(self, run: Run, position: int, pipework: Pipework, start: State) -> None:
        self.system = system = run.systems[position]
        count = system.graph.junction_count
        closed = start.status == Status.CLOSED
        tree = system.tree.avoiding(closed)
        self._status = start.status
        self._checks = run.constraints[run.constraints["loading"] == position]
        in_closed = np.isin(self._checks["index"], np.flatnonzero(closed))
        self._applies = ~(in_closed & self._checks["if_open"])
        self._run, self._position = run, position
        self._terms: LinearisedTerms | None = None
        self._k1, self._k2 = running_weights(run, position)
        free = ~closed[tree.cotree]
        self.loop_links, self._tree_links = tree.cotree[free], tree.links[:count]
        self._alpha = csr_array(tree.alpha[:count][:, free])
        self._beta = tree.beta(system.demands)[:count]
        self._paths = csr_array(tree.path_matrix[:, :count])
        self._paths_back, self._alpha_back = csr_array(self._paths.T), csr_array(self._alpha.T)
        self._source_heads = tree.path_matrix @ system.fixed_heads
        self._follows_law = start.status == Status.OPEN
        quantities = self._checks["quantity"]
        self._at_node, self._is_own = quantities == Quantity.HEAD, quantities == Quantity.OWN
        self._in_link = ~(self._at_node | self._is_own)
        self._nodes, self._links = (
            self._checks["index"][at] for at in (self._at_node, self._in_link)
        )
        self._is_velocity = quantities[self._in_link] == Quantity.VELOCITY
        self._is_loss = quantities[self._in_link] == Quantity.LOSS
        self._k1_by_link = self._k1 * (self._follows_law & system.is_pipe)
        self._k2_by_link = self._k2 * (self._follows_law & system.is_pump)
        self.take(pipework, start)

    def take(self, pipework: Pipework, state: State) -> None:
        """Evaluate a solved state that has the start's statuses, and hold its valves' losses."""
        graph = self.system.graph
        self._held_losses = state.heads[graph.starts] - state.heads[graph.ends]
        self.evaluate(pipework, state.flows[self.loop_links])

    def evaluate(self, pipework: Pipework, loop_flows: Floats) -> None:
        """Set the loop `residuals`, the `margins` and the `running_cost` at these loop flows."""
        graph, checks = self.system.graph, self._checks
        self._flows = flows = np.zeros(graph.link_count)
        flows[self.loop_links] = loop_flows
        flows[self._tree_links] = self._beta - self._alpha @ loop_flows
        loss, by_flow, by_diameter = self.system.losses(pipework, flows, self._status)
        loss = np.where(self._follows_law, loss, self._held_losses)
        self._losses = Losses(loss, by_flow * self._follows_law, by_diameter)
        heads = self._source_heads - self._paths @ loss[self._tree_links]
        self.residuals = (loss - heads[graph.starts] + heads[graph.ends])[self.loop_links]
        self._bores = np.where(pipework.diameters > 0, pipework.diameters, 1.0)[self._links]
        self._areas = np.where(self._is_velocity, np.pi / 4 * self._bores**2, 1.0)
        in_links = np.where(self._is_loss, loss[self._links], flows[self._links] / self._areas)
        values = np.zeros(len(checks))
        values[self._at_node], values[self._in_link] = heads[self._nodes], np.abs(in_links)
        self.margins = self._applies * checks["scale"] * (values - checks["bound"])
        self.running_cost = float(
            self._k1_by_link @ np.abs(loss) + self._k2_by_link @ np.abs(flows * loss)
        )

        if "terms" in self._run.features:
            state = State(flows, heads, self._status)
            self._terms = terms = self._run.linearise_terms(self._position, pipework, state)
            self.margins[self._is_own] = (self._applies * terms.margins)[self._is_own]
            self.running_cost += terms.cost

    def _term_slopes(
        self, terms: LinearisedTerms, weights: Weights
    ) -> tuple[Floats, Floats, Floats]:
        """The weighted sum of the terms' slopes: by each head, each flow and each diameter."""
        graph, index, at_link = self.system.graph, self._checks["index"], self._checks["at_link"]
        by_head, *by_link = (weights.cost * np.asarray(own) for own in terms.cost_slopes)
        of_heads, *of_links = (weights.margins * self._applies * own for own in terms.margin_slopes)
        by_head += np.bincount(index[~at_link], of_heads[~at_link], graph.node_count)
        for total, own in zip(by_link, of_links, strict=True):
            total += np.bincount(index[at_link], own[at_link], graph.link_count)
        by_flow, by_loss, by_diameter = by_link
        by_head += np.bincount(graph.starts, by_loss, graph.node_count)
        by_head -= np.bincount(graph.ends, by_loss, graph.node_count)
        return by_head, by_flow, by_diameter

    def gradient(self, weights: Weights) -> tuple[Floats, Floats, Floats]:
        """The weighted sum's derivatives: by each link's diameter, loop flow and held loss."""
        graph, flows, losses = self.system.graph, self._flows, self._losses
        scaled = weights.margins * self._applies * self._checks["scale"]
        nodes, links = graph.node_count, graph.link_count
        by_head = np.bincount(self._nodes, scaled[self._at_node], nodes).astype(float)
        by_head += np.bincount(graph.ends[self.loop_links], weights.loops, nodes)
        by_head -= np.bincount(graph.starts[self.loop_links], weights.loops, nodes)
        term_heads, term_flows, term_diameters = (
            self._term_slopes(self._terms, weights) if self._terms else (0.0, 0.0, 0.0)
        )
        by_head += term_heads
        by_power = self._k2_by_link * np.sign(flows * losses.loss)
        by_loss = weights.cost * (self._k1_by_link * np.sign(losses.loss) + by_power * flows)
        by_loss[self.loop_links] += weights.loops
        by_loss[self._tree_links] -= self._paths_back @ by_head
        of_gradients = np.bincount(self._links, scaled[self._in_link] * self._is_loss, links)
        by_loss += of_gradients * np.sign(losses.loss)
        by_speed = scaled[self._in_link] * ~self._is_loss / self._areas
        by_flow = by_loss * losses.by_flow + weights.cost * by_power * losses.loss
        by_flow += np.bincount(self._links, by_speed, links) * np.sign(flows) + term_flows
        by_bore = np.bincount(self._links, -2 * by_speed * self._is_velocity / self._bores, links)
        by_diameter = by_loss * losses.by_diameter + by_bore * np.abs(flows) + term_diameters
        by_loop_flow = by_flow[self.loop_links] - self._alpha_back @ by_flow[self._tree_links]
        return by_diameter, by_loop_flow, by_loss * ~self._follows_law


class Relaxation:
    """The continuous design problem as functions of one scaled vector x, for scipy's optimisers.

    x has the logarithms of the diameters, and then the scaled loop flows of each loading. `start`
    is the first point, and `bounds` are the lower and upper bounds of x.
    """

    def __init__(self, run: Run, diameters: Floats, solution: Solution) -> None:
        self._run, self._space = run, run.space
        self._loadings = [
            LoopEquations(run, position, solution.pipework, state)
            for position, state in enumerate(solution.states)
        ]
        flows = [
            state.flows[own.loop_links]
            for own, state in zip(self._loadings, solution.states, strict=True)
        ]
        self._loop_cuts = np.cumsum([len(part) for part in flows])[:-1]
        self._margin_cuts = np.cumsum([len(own.margins) for own in self._loadings])[:-1]
        self._loop_links = np.concatenate([own.loop_links for own in self._loadings])
        self._is_sized = np.isin(self._loop_links, run.space.members.links)
        self._typical_flow = max(float(np.abs(solution.states[0].flows).mean()), 1e-9)
        loop_flows = np.concatenate(flows) / self._flow_units(solution.pipework)
        self.start = np.concatenate([np.log(diameters), loop_flows])
        free = np.full(len(self.start) - len(diameters), np.inf)
        lowest, highest = np.log(run.space.bounds)
        self.bounds = np.concatenate([lowest, -free]), np.concatenate([highest, free])
        self.cost_unit, self._at = 1.0, np.full(len(self.start), np.nan)
        self.cost_unit = max(abs(self.evaluate(self.start).cost), 1e-9)
        self._at = np.full(len(self.start), np.nan)

    def _flow_units(self, pipework: Pipework) -> Floats:
        at_start_velocity = _START_VELOCITY * np.pi / 4 * pipework.diameters[self._loop_links] ** 2
        return np.where(self._is_sized, at_start_velocity, self._typical_flow)

    def diameters(self, x: Floats) -> Floats:
        return np.clip(np.exp(x[: len(self._space)]), *self._space.bounds)

    def evaluate(self, x: Floats) -> "Relaxation":
        """Set `cost`, as a share of the start's, and the loop `residuals` and `margins` at x."""
        if np.array_equal(x, self._at):
            return self
        self._run.check_budget()
        self._run.count_passes(len(self._loadings))
        self._at, self._diameters = x.copy(), self.diameters(x)
        pipework = self._space.continuous_pipework(self._diameters)
        self._units = self._flow_units(pipework)
        self._loop_flows = x[len(self._space) :] * self._units
        loop_flows = np.split(self._loop_flows, self._loop_cuts)
        for own, flows in zip(self._loadings, loop_flows, strict=True):
            own.evaluate(pipework, flows)
        capital, self._capital_slopes = self._space.continuous_costs(self._diameters)
        self.cost = (
            float(capital.sum() + sum(own.running_cost for own in self._loadings)) / self.cost_unit
        )
        self.residuals = np.concatenate([own.residuals for own in self._loadings])
        self.margins = np.concatenate([own.margins for own in self._loadings])
        return self

    def gradient(self, weights: Weights) -> Floats:
        """The gradient of the weighted sum of cost, residuals and margins, at the last point."""
        cost = weights.cost / self.cost_unit
        parts = zip(
            self._loadings,
            np.split(weights.loops, self._loop_cuts),
            np.split(weights.margins, self._margin_cuts),
            strict=True,
        )
        by_link, by_flows, _ = zip(
            *(own.gradient(Weights(cost, *w)) for own, *w in parts), strict=True
        )
        by_diameter = cost * self._capital_slopes + self._space.totals(np.sum(by_link, axis=0))
        by_flow = np.concatenate(by_flows)
        by_area = 2 * by_flow * self._loop_flows * self._is_sized
        by_loop_link = np.bincount(self._loop_links, by_area, len(by_link[0])).astype(float)
        through_flows = self._space.totals(by_loop_link)
        return np.concatenate(
            [by_diameter * self._diameters + through_flows, by_flow * self._units]
        )

    @property
    def violation(self) -> float:
        """The largest loop residual or violation of a limit at the last point, in metres."""
        return float(max(np.abs(self.residuals).max(initial=0), -self.margins.min(initial=0)))
