"""The Lagrangian dual function of `commodities`: the bound that given multipliers prove.

Junction k draws aₖ, and the share fₖₑ of that passes edge e, in the direction of the real flow. So
the edge carries at least Σₖ aₖ fₖₑ. Losses add up along any path, so

    Σₑ fₖₑ hₑ ≤ the mean head of k's sources − the head Hₖ that k needs.

That gets a multiplier λₖ ≥ 0. The conservation of commodity k at node i gets πₖᵢ, which at a source
is −λₖ times its head. For any multipliers,

    bound = Σₖ (λₖ Hₖ + πₖₖ) + Σₑ min [ cost + k₁ h + Σₖ fₖ (λₖ h − πₖ,to + πₖ,from) ].

The minimum is over the edge's direction, its size, its loss h and the shares 0 ≤ fₖ ≤ 1, such that
Σ aₖ fₖ is no more than that size carries at the loss h. A pump is an edge with a negative h.
"""

from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netopt.kernels import specialised
from netopt.plugin import Floats, Ints
from netopt_plugins.bounds.commodities.bridge_reduction import BridgeReduction
from netopt_plugins.bounds.commodities.kernel import minimise_edges, new_workspace
from netopt_plugins.bounds.commodities.lagrangian_data import bridge_losses, lagrangian_data
from netopt_plugins.bounds.merged_links import MergedNetwork
from netopt_plugins.bounds.work_limit import WorkLimit

_ROUNDING = 1e-11
_LEAST_SHARED_WORK = 3e5
_MICROSECONDS_PER_WORK = 1.5e-3
_MICROSECONDS_PER_STEP = 150.0


class Multipliers(NamedTuple):
    """The Lagrange multipliers of the limits on head and of the commodities' conservation.

    `heads` are the λ, by junction. `offsets` go by inner junction and commodity. A commodity's
    potential π at a node is its offset, less its λ times the node's head in a good design.
    """

    offsets: Floats
    heads: Floats


class DualFunction:
    """Computes the Lagrangian lower bound, and a subgradient, for given multipliers.

    `heads` are those of the good design from which the offsets are measured. To forbid an option,
    set its entry of `costs` to infinity.
    """

    def __init__(
        self,
        network: MergedNetwork,
        reduction: BridgeReduction,
        heads: Floats,
        limit: WorkLimit,
        threads: tuple[Executor, int],
    ) -> None:
        self._reduction, self._heads, self._limit = reduction, heads, limit
        self._data = data = lagrangian_data(network, reduction)
        self.costs = data.costs
        self._pool, self._work = threads[0], 0
        self._workspaces = [new_workspace(len(data.amounts)) for _ in range(threads[1])]
        self._kernel = specialised(minimise_edges, data, self._workspaces[0], 0, 1, 0.0)
        count, first = len(network.starts), network.junctions
        self.has_multiplier = reduction.is_traced & np.isfinite(network.needed[:first])
        self._spare_heads = np.where(self.has_multiplier, (heads - network.needed)[:first], 0.0)
        self._drops = heads[network.starts] - heads[network.ends]
        self._inner = np.flatnonzero(reduction.is_inner)
        self._own = np.searchsorted(self._inner, reduction.nodes), np.arange(len(reduction.nodes))
        places = np.concatenate([network.ends, network.starts]), np.tile(np.arange(count), 2)
        signs = np.repeat([1.0, -1.0], count) * np.tile(np.diff(reduction.spans)[:, 0] > 0, 2)
        self.inflows = csr_array((signs, places), shape=(len(heads), count))[self._inner]
        self._left, self._crossed = csr_array(reduction.leaving.T), csr_array(reduction.crossing.T)
        losses, is_too_small = bridge_losses(network, reduction)
        drops = self._drops[reduction.bridges] * (1 - 2 * reduction.bridge_directions)
        self._bridge_excess = losses - drops[:, None]
        self._bridge_costs = np.where(
            is_too_small, np.inf, data.loss_prices[reduction.bridges] * losses
        )

    @property
    def options(self) -> Ints:
        """The option that each edge chose in the last call of `bound`."""
        return np.asarray(self._data.edges["option"])

    def bound(self, multipliers: Multipliers, tolerance: float) -> float:
        """The lower bound at these multipliers. Each edge's term may be too low by `tolerance`."""
        data, reduction = self._data, self._reduction
        data.head_multipliers[:] = reduction.leaving @ multipliers.heads
        np.multiply(-self._heads[:, None], data.head_multipliers, out=data.potentials)
        data.potentials[self._inner] += multipliers.offsets
        self._minimise_edges(tolerance)
        bridges, on_bridges = reduction.bridges, reduction.crossing @ multipliers.heads
        values = (
            self.costs[bridges] + self._bridge_costs + on_bridges[:, None] * self._bridge_excess
        )
        data.edges["least"][bridges] = values.min(axis=1)
        data.edges["option"][bridges] = values.argmin(axis=1)
        parts = (
            data.edges["least"],
            -multipliers.heads * self._spare_heads,
            multipliers.offsets[self._own],
        )
        if np.isinf(total := float(sum(part.sum() for part in parts))):
            return total
        size = (
            np.abs(parts[0]).sum()
            + np.abs(data.potentials).sum()
            + multipliers.heads.sum() * np.abs(self._heads).sum()
        )
        return total - _ROUNDING * float(size)

    def _minimise_edges(self, tolerance: float) -> None:
        """Solve every edge's subproblem, on several threads if the last call took much work."""
        workspaces = self._workspaces if self._work > _LEAST_SHARED_WORK else self._workspaces[:1]
        tasks = [
            (self._data, own, n, len(workspaces), tolerance) for n, own in enumerate(workspaces)
        ]
        others = [self._pool.submit(self._kernel, *task) for task in tasks[1:]]
        self._kernel(*tasks[0])
        for other in others:
            other.result()
        self._work = sum(int(workspace.work[0]) for workspace in workspaces)
        for workspace in workspaces:
            workspace.work[0] = 0
        self._limit.spend(_MICROSECONDS_PER_STEP + _MICROSECONDS_PER_WORK * self._work)

    def subgradient(self) -> Multipliers:
        """A subgradient of the last bound: the flow imbalances, and the head lost beyond limits."""
        data, bridges = self._data, self._reduction.bridges
        imbalance = -(self.inflows @ data.shares)
        imbalance[self._own] += 1
        in_loops = (data.edges["loss"] - self._drops) @ data.shares
        on_bridges = self._bridge_excess[np.arange(len(bridges)), self.options[bridges]]
        return Multipliers(
            imbalance, self._left @ in_loops + self._crossed @ on_bridges - self._spare_heads
        )

    def weights(self, multipliers: Multipliers) -> Floats:
        """Each commodity's weight in a step: its share of the flow plus its share of the λ."""
        amounts, heads = self._data.amounts, self._reduction.leaving @ multipliers.heads
        return np.asarray(amounts / amounts.sum() + heads / max(multipliers.heads.sum(), 1e-300))
