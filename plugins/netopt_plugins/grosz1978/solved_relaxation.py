"""Problem (PF) of Grósz (1978), with loop flows and valves that follow the diameters.

With many loops, the penalty on their residuals is a narrow, bent valley: no diameter can move
unless many flows move with it. Here the loop equations are solved at every point, as if their
residuals had an infinite weight. That removes the valley, and decides each valve's status again.
"""

import math
from collections.abc import Sequence

import numpy as np

from netopt.plugin import Floats, Run, Sensitivities, Solution, State, Status
from netopt_plugins.grosz1978.relaxation import LoopEquations, Weights

# A pipe that costs less than this share of the mean is scaled as if it cost that.
_LEAST_COST_SHARE = 1e-2
# The thin pipes that stand for omitted ones would together carry water that a design then lacks.
# So they lose this share of their bore, which fades out well below the smallest real size.
_FADING = 0.75


def have_same_statuses(first: Sequence[State], second: Sequence[State]) -> bool:
    return all((a.status == b.status).all() for a, b in zip(first, second, strict=True))


class SolvedRelaxation:
    """A `Relaxation` whose vector x has only the diameters. They and the `margins` are scaled.

    The unit of a diameter falls with the root of its pipe's cost, so that the cost curves alike in
    all of them. A limit that the generous first estimate misses is dear to meet, and its penalty is
    weighed against the whole cost. Any other is weighed against the cost of one pipe.
    """

    def __init__(self, run: Run, diameters: Floats, solution: Solution) -> None:
        self._run, self._space, self._states = run, run.space, solution.states
        largest = run.space.bounds[1]
        costs = np.maximum(run.space.continuous_costs(largest)[0], 1e-9)
        self._units = largest / np.sqrt(np.maximum(costs / costs.mean(), _LEAST_COST_SHARE))
        self.start, self.bounds = diameters / self._units, run.space.bounds / self._units
        self._scales = np.where(solution.margins < 0, 1.0, len(largest) ** -0.5)
        self.residuals = np.empty(0)
        capital = run.space.continuous_costs(diameters)[0].sum()
        running = solution.head_loss_cost + solution.pumping_cost
        self.cost_unit = max(abs(float(capital + running)), 1e-9)
        self._loadings: list[LoopEquations] = []
        self._shut: list[int] = []
        self._at, self._least_violation = np.empty(0), math.inf

    def diameters(self, x: Floats) -> Floats:
        return np.asarray(np.clip(x * self._units, *self._space.bounds))

    def evaluate(self, x: Floats) -> "SolvedRelaxation":
        """Solve at x. Set `cost`, as a share of the start's, the `margins` and the `violation`."""
        if np.array_equal(x, self._at):
            return self
        self._at, self._diameters = x.copy(), self.diameters(x)
        may_omit = self._space.diameters_of(self._space.cheapest) == 0
        fading = may_omit * _FADING * (self._space.bounds[0] / self._diameters) ** 4
        self._bore_slopes = 1 + 3 * fading
        self._pipework = pipework = self._space.continuous_pipework(self._diameters * (1 - fading))
        pipework.diameters[self._shut] = 0
        # A warm solve's error of a millimetre would be noise to the line search.
        solution = self._run.solve(pipework, cold=True)
        before, self._states = self._states, solution.states or self._states
        if not (self._loadings and have_same_statuses(before, self._states)):
            self._loadings = [
                LoopEquations(self._run, position, pipework, state)
                for position, state in enumerate(self._states)
            ]
        for own, state in zip(self._loadings, self._states, strict=True):
            own.take(pipework, state)
        capital, self._capital_slopes = self._space.continuous_costs(self._diameters)
        running = sum(own.running_cost for own in self._loadings)
        self.cost = float(capital.sum() + running) / self.cost_unit
        margins = np.concatenate([own.margins for own in self._loadings])
        self.margins = self._scales * margins
        self.violation = -float(margins.min(initial=0)) if solution.states else math.inf
        return self

    def _by_link(self, weights: Weights) -> Floats:
        """The weighted sum's total derivative by each link's diameter: a row per loading."""
        cuts, rows = np.cumsum([len(own.margins) for own in self._loadings])[:-1], []
        parts = zip(
            self._loadings,
            self._states,
            np.split(self._scales * weights.margins, cuts),
            strict=True,
        )
        for own, state, margins in parts:
            graph, loops = own.system.graph, np.zeros(len(own.loop_links))
            direct, by_loop_flow, by_loss = own.gradient(Weights(weights.cost, loops, margins))
            by_head = np.bincount(graph.starts, by_loss, graph.node_count).astype(float)
            by_head -= np.bincount(graph.ends, by_loss, graph.node_count)
            by_flow = np.bincount(own.loop_links, by_loop_flow, graph.link_count).astype(float)
            linear = Sensitivities(own.system, self._pipework, state)
            rows.append(direct + linear.gradient(by_head, by_flow))
        self._run.count_passes(len(rows))
        return np.array(rows)

    def gradient(self, weights: Weights) -> Floats:
        """The gradient of the weighted sum of cost and margins, at the last point."""
        cost = weights.cost / self.cost_unit
        by_link = self._by_link(weights._replace(cost=cost)).sum(axis=0)
        through_heads = self._space.totals(by_link) * self._bore_slopes
        return np.asarray((cost * self._capital_slopes + through_heads) * self._units)

    def shut_a_valve(self) -> bool:
        """Hold shut the check valve that most affects the violations at the last point.

        An open valve pins the heads behind it to those before it, and no gradient shows what its
        closing would gain. Returns False if none can close, or if the last one did not help.
        """
        if self.violation >= self._least_violation:
            return False
        self._least_violation = self.violation
        rows = self._by_link(Weights(0.0, self.residuals, np.minimum(self.margins, 0)))
        effects = np.zeros(rows.shape[1])
        for system, state, row in zip(self._run.systems, self._states, rows, strict=True):
            slopes = system.losses(self._pipework, state.flows, state.status).by_diameter
            is_check = system.is_pipe & system.links["no_backward"] & (slopes != 0)
            closed = state.status == Status.CLOSED
            # A valve that stays in this tree is the only way to some junction.
            tree = system.tree.avoiding(closed | is_check).avoiding(closed)
            is_check[tree.links[: system.graph.junction_count]] = False
            effects[is_check] += np.abs(row[is_check] / slopes[is_check])
        self._shut.append(int(effects.argmax()))
        self._at = np.empty(0)
        return bool(effects.any())
