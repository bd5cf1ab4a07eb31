"""The linear program that mixes each street's corners under continuity and the heads' limits."""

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
from netopt_plugins.bounds.branching.relaxed_network import Layout
from netopt_plugins.bounds.branching.safe_lp_bound import Checker, Linear
from netopt_plugins.bounds.work_limit import Allowance

# Costs are scaled to about this, and flows so that this many of the greatest demand are 1.
_TYPICAL_COST = 100.0
_TYPICAL_DEMANDS = 3
# For the last digits of a solve, and of a law.
_HEAD_SLACK = 1e-5


class Mix(NamedTuple):
    """No design in the branch costs under `bound`, nor under that plus the `extras` of its options.

    `weights` are those of the `corners` in the program's answer.
    """

    bound: float
    extras: Floats
    corners: Records
    weights: Floats


class Program:
    """Its rows are the streets' losses, the nodes' balances, and those that choose the options.

    A decision with just one street pays on its corners. Any other has a column for each option, to
    which all its streets are tied.
    """

    def __init__(
        self, layout: Layout, costs: Floats, typical_cost: float, allowance: Allowance
    ) -> None:
        self._layout, self._costs, self._checker = layout, costs, Checker(allowance)
        self._per_cost = _TYPICAL_COST / typical_cost
        self._per_flow = 1 / (_TYPICAL_DEMANDS * layout.greatest_demand)
        self._corners = np.zeros(MOST_CORNERS_PER_PIECE * len(layout.pieces), CORNER)
        self._tables = layout.pieces, layout.laws, layout.curves
        self._fill = specialised(
            fill_corners, *self._tables, layout.flows, costs > 0, self._corners
        )
        is_tied = np.bincount(layout.owners[layout.owners >= 0], minlength=len(costs)) != 1
        self._tied = np.nonzero(is_tied[:, None] & np.isfinite(costs))
        self._lay_out_rows(is_tied)
        self._fixed = self._fixed_columns(is_tied)

    def _lay_out_rows(self, is_tied: Bools) -> None:
        """A tied street has a row per option, which sums to 0; any other, one that sums to 1."""
        layout, owners = self._layout, self._layout.owners
        is_given = (owners < 0)[:, None]
        has_ties = is_tied[owners, None] & ~is_given
        has_row = has_ties & np.isfinite(self._costs[owners])
        has_row[:, 0] = True
        first = len(owners) + layout.drawn.shape[1]
        self._choice_rows = first + np.cumsum(has_row).reshape(has_row.shape) - 1
        self._own_costs = np.where(has_ties | is_given, 0.0, self._costs[owners])
        sums = np.concatenate([(~has_ties & has_row)[has_row], np.ones(is_tied.sum())])
        slack = np.full(len(owners), _HEAD_SLACK)
        self._rows = np.hstack([[-slack, slack], self._per_flow * layout.drawn, [sums, sums]])

    def _fixed_columns(self, is_tied: Bools) -> csc_array:
        """The heads, and the options of tied decisions, which sum to 1 in the last rows."""
        layout, (decisions, options) = self._layout, self._tied
        streets, nodes, height = (
            np.arange(len(layout.owners)),
            layout.drawn.shape[1],
            self._rows.shape[1],
        )
        column, street = np.nonzero(decisions[:, None] == layout.owners)
        sum_rows = height - is_tied.sum() + np.cumsum(is_tied)[decisions] - 1
        entries = [
            (streets, layout.starts, -1),
            (streets, layout.finishes, 1),
            (self._choice_rows[street, options[column]], nodes + column, -1),
            (sum_rows, nodes + np.arange(len(options)), 1),
        ]
        rows, columns, values = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
        return csc_array((1.0 * values, (rows, columns)), shape=(height, nodes + len(options)))

    def mix(self, flows: Floats, allowed: Bools, cutoff: float) -> Mix:
        """The cheapest mix within these intervals and options. Above the cutoff, it may stop."""
        corners, program = self._build(flows, allowed)
        bound, reduced, weights = self._checker.solve(program, cutoff * self._per_cost)
        count = len(corners)
        least = np.full(self._own_costs.shape, np.inf)
        np.minimum.at(least, (corners["street"], corners["option"]), np.maximum(reduced[:count], 0))
        owners, extras = self._layout.owners, np.zeros(allowed.shape)
        np.add.at(extras, owners[owners >= 0], least[owners >= 0])
        extras[self._tied] += np.maximum(reduced[count + self._layout.drawn.shape[1] :], 0)
        if np.isinf(least.min(axis=1)).any():
            bound = np.inf
        return Mix(bound / self._per_cost, extras / self._per_cost, corners, weights[:count])

    def extreme_flow(
        self, flows: Floats, allowed: Bools, cutoff: float, street: int, sign: int
    ) -> float:
        """A lower bound on the street's flow times the sign, in any design under the cutoff."""
        corners, program = self._build(flows, allowed)
        aim = np.zeros(len(program.aim))
        aim[: len(corners)] = (
            sign * self._per_flow * corners["flow"] * (corners["street"] == street)
        )
        if cutoff < np.inf:
            matrix = csc_array(vstack([program.matrix, csc_array(program.aim[None, :])]))
            rows = np.column_stack([program.rows, [-np.inf, cutoff * self._per_cost]])
            program = program._replace(matrix=matrix, rows=rows)
        return self._checker.solve(program._replace(aim=aim), np.inf).bound / self._per_flow

    def _build(self, flows: Floats, allowed: Bools) -> tuple[Records, Linear]:
        layout, fixed = self._layout, self._fixed
        corners = self._corners[: self._fill(*self._tables, flows, allowed, self._corners)].copy()
        street, option, count = corners["street"], corners["option"], len(corners)
        streets, carried = len(layout.owners), self._per_flow * corners["flow"]
        rows = [
            street,
            streets + layout.starts[street],
            streets + layout.finishes[street],
            self._choice_rows[street, option],
        ]
        values = [corners["drop"], -carried, carried, np.ones(count)]
        parts = (
            np.concatenate([np.column_stack(values).ravel(), fixed.data]),
            np.concatenate([np.column_stack(rows).ravel(), fixed.indices]),
            np.concatenate([4 * np.arange(count), 4 * count + fixed.indptr]),
        )
        costs = [
            self._own_costs[street, option] + corners["running"],
            0 * layout.heads[0],
            self._costs[self._tied],
        ]
        usable = allowed[self._tied]
        columns = np.hstack([[np.zeros(count), np.ones(count)], layout.heads, [0 * usable, usable]])
        matrix = csc_array(parts, shape=(fixed.shape[0], count + fixed.shape[1]))
        aim = self._per_cost * np.concatenate(costs)
        return corners, Linear(aim, matrix, columns, self._rows, implied=count)
