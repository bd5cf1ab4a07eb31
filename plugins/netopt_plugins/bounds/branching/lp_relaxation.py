"""The linear relaxation that gives the lower bound of one branch.

Each edge takes a convex combination of its hull corners as its flow and head drop. The flows must
meet continuity, the drops must match the heads at the nodes, and the heads must be within their
limits. A decision takes the same combination of options in every case.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, vstack

from netopt.kernels import Records, specialised
from netopt.plugin import Bools, Floats
from netopt_plugins.bounds.branching.convex_hulls import (
    CORNER,
    MOST_CORNERS_PER_PIECE,
    fill_corners,
)
from netopt_plugins.bounds.branching.relaxed_network import RelaxedNetwork
from netopt_plugins.bounds.branching.safe_lp_bound import BoundedLp, SafeLpSolver
from netopt_plugins.bounds.work_limit import WorkLimit

# Scaling: a typical cost becomes 100, and three times the greatest demand becomes 1.
_TYPICAL_COST = 100.0
_TYPICAL_DEMANDS = 3
# Metres allowed in each head-loss row, for rounding in a solve and in a loss law.
_HEAD_SLACK = 1e-5


class LpSolution(NamedTuple):
    """The lower bound that the linear relaxation gives for a branch, and its optimal point.

    No design in the branch costs less than `bound` plus the `extras` of its options. Those are
    reduced costs, by decision and option. `weights` are the optimal weights of the `corners`.
    """

    bound: float
    extras: Floats
    corners: Records
    weights: Floats


class LpRelaxation:
    """Builds and solves the linear relaxation for given flow intervals and allowed options.

    The rows are the edges' head losses, the nodes' flow balances, and the choice of options. The
    columns are the corners, the heads, and the options of tied decisions.

    A decision that has exactly one edge puts its cost on that edge's corners. Any other is *tied*:
    it has a column for each option, and all its edges must agree with those columns.
    """

    def __init__(
        self, network: RelaxedNetwork, costs: Floats, typical_cost: float, limit: WorkLimit
    ) -> None:
        self._network, self._costs, self._solver = network, costs, SafeLpSolver(limit)
        self._per_cost = _TYPICAL_COST / typical_cost
        self._per_flow = 1 / (_TYPICAL_DEMANDS * network.greatest_demand)
        self._corners = np.zeros(MOST_CORNERS_PER_PIECE * len(network.pieces), CORNER)
        self._tables = network.pieces, network.laws, network.curves
        self._fill = specialised(
            fill_corners, *self._tables, network.flows, costs > 0, self._corners
        )
        is_tied = np.bincount(network.owners[network.owners >= 0], minlength=len(costs)) != 1
        self._tied = np.nonzero(is_tied[:, None] & np.isfinite(costs))
        self._lay_out_rows(is_tied)
        self._fixed = self._fixed_columns(is_tied)

    def _lay_out_rows(self, is_tied: Bools) -> None:
        """Number the rows that choose the options, and set the range of every row.

        A tied edge has a row for each option, which sums to 0. Any other has one that sums to 1.
        """
        network, owners = self._network, self._network.owners
        is_decided = owners >= 0
        costs = np.zeros((len(owners), self._costs.shape[1]))
        costs[is_decided] = self._costs[owners[is_decided]]
        has_ties = np.isin(owners, np.flatnonzero(is_tied))[:, None]
        has_row = has_ties & np.isfinite(costs)
        has_row[:, 0] = True
        first = len(owners) + network.drawn.shape[1]
        self._choice_rows = first + np.cumsum(has_row).reshape(has_row.shape) - 1
        self._own_costs = np.where(has_ties, 0.0, costs)
        sums = np.concatenate([(~has_ties & has_row)[has_row], np.ones(is_tied.sum())])
        slack = np.full(len(owners), _HEAD_SLACK)
        self._rows = np.hstack([[-slack, slack], self._per_flow * network.drawn, [sums, sums]])

    def _fixed_columns(self, is_tied: Bools) -> csc_array:
        """The columns that all branches share: the heads, and the options of tied decisions.

        The options of each tied decision sum to 1, in the last rows.
        """
        network, (decisions, options) = self._network, self._tied
        edges = np.arange(len(network.owners))
        nodes = network.drawn.shape[1]
        height = self._rows.shape[1]
        column, edge = np.nonzero(decisions[:, None] == network.owners)
        sum_rows = height - is_tied.sum() + np.cumsum(is_tied)[decisions] - 1
        entries = [
            (edges, network.starts, -1),
            (edges, network.finishes, 1),
            (self._choice_rows[edge, options[column]], nodes + column, -1),
            (sum_rows, nodes + np.arange(len(options)), 1),
        ]
        rows, columns, values = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
        return csc_array((1.0 * values, (rows, columns)), shape=(height, nodes + len(options)))

    def solve(self, flows: Floats, allowed: Bools, cutoff: float) -> LpSolution:
        """Minimise the cost within these intervals and options. It may stop above `cutoff`."""
        corners, program = self._build(flows, allowed)
        bound, reduced, weights = self._solver.solve(program, cutoff * self._per_cost)
        count = len(corners)
        least = np.full(self._own_costs.shape, np.inf)
        np.minimum.at(least, (corners["edge"], corners["option"]), np.maximum(reduced[:count], 0))
        owners, extras = self._network.owners, np.zeros(allowed.shape)
        np.add.at(extras, owners[owners >= 0], least[owners >= 0])
        extras[self._tied] += np.maximum(reduced[count + self._network.drawn.shape[1] :], 0)
        if np.isinf(least.min(axis=1)).any():
            bound = np.inf
        return LpSolution(bound / self._per_cost, extras / self._per_cost, corners, weights[:count])

    def extreme_flow(
        self, flows: Floats, allowed: Bools, cutoff: float, edge: int, sign: int
    ) -> float:
        """A lower bound on `sign` times the edge's flow, in any design cheaper than `cutoff`."""
        corners, program = self._build(flows, allowed)
        objective = np.zeros(len(program.objective))
        objective[: len(corners)] = (
            sign * self._per_flow * corners["flow"] * (corners["edge"] == edge)
        )
        if cutoff < np.inf:
            matrix = csc_array(vstack([program.matrix, csc_array(program.objective[None, :])]))
            rows = np.column_stack([program.rows, [-np.inf, cutoff * self._per_cost]])
            program = program._replace(matrix=matrix, rows=rows)
        return (
            self._solver.solve(program._replace(objective=objective), np.inf).bound / self._per_flow
        )

    def _build(self, flows: Floats, allowed: Bools) -> tuple[Records, BoundedLp]:
        """The hull corners and the linear program for these flow intervals and options."""
        network, fixed = self._network, self._fixed
        corners = self._corners[: self._fill(*self._tables, flows, allowed, self._corners)].copy()
        edge, option, count = corners["edge"], corners["option"], len(corners)
        edge_count, carried = len(network.owners), self._per_flow * corners["flow"]
        rows = [
            edge,
            edge_count + network.starts[edge],
            edge_count + network.finishes[edge],
            self._choice_rows[edge, option],
        ]
        values = [corners["drop"], -carried, carried, np.ones(count)]
        parts = (
            np.concatenate([np.column_stack(values).ravel(), fixed.data]),
            np.concatenate([np.column_stack(rows).ravel(), fixed.indices]),
            np.concatenate([4 * np.arange(count), 4 * count + fixed.indptr]),
        )
        costs = [
            self._own_costs[edge, option] + corners["running"],
            0 * network.heads[0],
            self._costs[self._tied],
        ]
        usable = allowed[self._tied]
        columns = np.hstack(
            [[np.zeros(count), np.ones(count)], network.heads, [0 * usable, usable]]
        )
        matrix = csc_array(parts, shape=(fixed.shape[0], count + fixed.shape[1]))
        objective = self._per_cost * np.concatenate(costs)
        return corners, BoundedLp(objective, matrix, columns, self._rows, implied=count)
