"""Best-first branch and bound over intervals of flow and sets of options.

Each branch is bounded by the linear relaxation. An option is dropped when its reduced cost would
pass the best design's cost. The branch with the lowest bound is split in two, on a flow or on a
decided pipe's options. Pseudocosts, which are the gains of earlier splits, choose where. A branch
with few designs left is enumerated with real solves, so the search ends at the exact optimum.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from netopt.plugin import Bools, Design, Floats, Run
from netopt_plugins.bounds.branching.convex_hulls import narrow
from netopt_plugins.bounds.branching.lp_relaxation import LpRelaxation, LpSolution
from netopt_plugins.bounds.branching.relaxed_network import RelaxedNetwork
from netopt_plugins.bounds.branching.single_designs import DesignJudge
from netopt_plugins.bounds.steady_cases import cost_above_all_designs
from netopt_plugins.bounds.work_limit import WorkLimit

_PSEUDOCOST_MEMORY = 0.7
# The weight of a split on sizes against one on a flow. It counts once per case, as it serves all.
_SIZE_SPLIT_WEIGHT = 0.7
# A flow is cut no nearer to an end of its interval than this share of it.
_LEAST_CUT_SHARE = 0.2
# A flow is split only if its spread and its interval pass these shares of the greatest demand.
_LEAST_SPREAD = 1e-4
_LEAST_WIDTH = 1e-3
_TIGHTENING_ROUNDS = 3
_USEFUL_TIGHTENING = 0.1
_BYTES_PER_BRANCH = 700


class Branch(NamedTuple):
    """A node of the branch-and-bound tree: flow intervals, allowed options and a lower bound.

    `fractionality` and `cuts` have an entry for each edge's flow, and then for each decided pipe.
    They say how far the relaxation is from choosing one value, and where a split would be made.
    """

    bound: float
    flows: Floats
    allowed: Bools
    fractionality: Floats
    cuts: Floats

    def __lt__(self, other: tuple[Any, ...]) -> bool:
        return bool(self.bound < other[0])

    @property
    def size(self) -> int:
        """The memory that the branch takes, in bytes."""
        return _BYTES_PER_BRANCH + self.flows.nbytes + self.allowed.nbytes + 2 * self.cuts.nbytes


class Setup(NamedTuple):
    """What a worker process needs to build its own `Search`."""

    network: RelaxedNetwork
    typical_cost: float
    few_designs: int


def initial_pseudocosts(network: RelaxedNetwork, run: Run, typical_cost: float) -> Floats:
    """The starting estimates of how much a split on each flow or decided pipe raises the bound.

    There are two rows: a sum of gains per unit of fractionality, and a count. Their ratio is used.
    """
    return np.repeat([[0.01 * typical_cost], [0.2]], len(network.owners) + len(run.space), axis=1)


class Search:
    """Bounds and splits the branches of the branch and bound. Bounds leave out the fixed cost."""

    def __init__(self, run: Run, setup: Setup, limit: WorkLimit) -> None:
        network, typical_cost, self._few_designs = setup
        self._run, self._network, self._typical_cost = run, network, typical_cost
        self._program = LpRelaxation(network, run.space.costs, typical_cost, limit)
        self._scale = network.greatest_demand
        self._fixed_cost = run.problem.objective.fixed_cost
        self._only_pipes = not run.problem.has_running_costs
        self._beyond_all = cost_above_all_designs(run)
        self.designs = DesignJudge(run)

    @property
    def cutoff(self) -> float:
        """The bound at or above which a branch is discarded."""
        return min(self.designs.cutoff - self._fixed_cost, self._beyond_all)

    def _narrowed(self, flows: Floats) -> bool:
        network = self._network
        return narrow(network.ends, network.first_ends, network.drawn, flows)

    def root(self, is_over: Callable[[], bool]) -> Branch | None:
        """The first branch, with each flow's interval tightened by minimising and maximising it.

        Returns None if no design below the cutoff is left to find.
        """
        flows, allowed = self._network.flows.copy(), np.isfinite(self._run.space.costs)
        branch = self._bounded(flows, allowed, -math.inf)
        for _ in range(_TIGHTENING_ROUNDS):
            if branch is None or is_over():
                break
            flows = branch.flows.copy()
            for edge, end in product(range(flows.shape[1]), (0, 1)):
                if flows[1, edge] - flows[0, edge] > _LEAST_WIDTH * self._scale and not is_over():
                    sign = 1 - 2 * end
                    least = self._program.extreme_flow(
                        flows, branch.allowed, self.cutoff, edge, sign
                    )
                    flows[end, edge] = sign * max(least, sign * flows[end, edge])
                    if flows[0, edge] > flows[1, edge] or not self._narrowed(flows):
                        return None
            width_before = max(np.diff(branch.flows, axis=0).sum(), 1e-12)
            gained = 1 - np.diff(flows, axis=0).sum() / width_before
            branch = self._bounded(flows, branch.allowed, branch.bound)
            if gained < _USEFUL_TIGHTENING:
                break
        return branch

    def _bounded(self, flows: Floats, allowed: Bools, at_least: float) -> Branch | None:
        """Bound a branch, and drop its hopeless options. Return None if it needs no more search."""
        if not self._narrowed(flows):
            return None
        solution = self._program.solve(flows, allowed, self.cutoff)
        bound = max(solution.bound, at_least)
        if bound >= self.cutoff:
            return None
        allowed = allowed & (solution.bound + solution.extras < self.cutoff)
        if math.prod(allowed.sum(axis=1).tolist()) <= self._few_designs:
            for design in product(*map(np.flatnonzero, allowed)):
                self._judge(np.array(design, np.int64), bound)
            return None
        shares = self._shares(solution, allowed)
        self._judge(shares.argmax(axis=1), math.inf)
        by_flow = self._flow_fractionality(solution, flows)
        by_size = _size_fractionality(shares, allowed)
        fractionality, cuts = np.hstack([by_flow, by_size])
        return Branch(bound, flows, allowed, fractionality, cuts)

    def _judge(self, design: Design, at_least: float) -> None:
        """Solve the design, unless the price of its pipes already rules it out."""
        if not (self._only_pipes and self._run.space.capital(design) >= self.cutoff):
            self.designs.judge(design, at_least + self._fixed_cost)

    def _shares(self, solution: LpSolution, allowed: Bools) -> Floats:
        """The weight that the relaxation gives to each option, by decided pipe and option."""
        shares, owners = 1e-9 * allowed, self._network.owners[solution.corners["edge"]]
        places = owners[owners >= 0], solution.corners["option"][owners >= 0]
        np.add.at(shares, places, np.maximum(solution.weights[owners >= 0], 0))
        shares *= allowed
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))

    def _flow_fractionality(self, solution: LpSolution, flows: Floats) -> Floats:
        """Two rows by edge: how widely the relaxation spreads its flow, and where to split it."""
        edge, carried, (low, high) = solution.corners["edge"], solution.corners["flow"], flows
        mean = np.bincount(edge, solution.weights * carried, len(low))
        variance = np.bincount(edge, solution.weights * carried**2, len(low)) - mean**2
        spread, margin = np.sqrt(np.maximum(variance, 0)), _LEAST_CUT_SHARE * (high - low)
        is_wide = high - low > _LEAST_WIDTH * self._scale
        can_split = (spread > _LEAST_SPREAD * self._scale) & is_wide
        turns = (np.minimum(-low, high) > _LEAST_SPREAD * self._scale) & (np.abs(mean) < spread)
        cuts = np.where(turns, 0.0, np.clip(mean, low + margin, high - margin))
        return np.array([can_split * spread / (np.abs(mean) + spread + 1e-12), cuts])

    def _halves(self, branch: Branch, choice: int) -> Iterator[tuple[Floats, Bools]]:
        """The flow intervals and the allowed options on each side of the chosen split."""
        pipe = choice - branch.flows.shape[1]
        for side in (0, 1):
            flows, allowed = branch.flows.copy(), branch.allowed.copy()
            if pipe < 0:
                flows[side, choice] = branch.cuts[choice]
            else:
                allowed[pipe] &= (np.arange(allowed.shape[1]) <= branch.cuts[choice]) == side
            yield flows, allowed

    def split(self, branch: Branch, pseudocosts: Floats) -> list[Branch]:
        """Split a branch, update the pseudocosts, and return the halves that need more search."""
        scores = branch.fractionality * pseudocosts[0] / pseudocosts[1]
        scores[branch.flows.shape[1] :] *= _SIZE_SPLIT_WEIGHT * self._network.cases
        choice = int(scores.argmax())
        halves = [self._bounded(*half, branch.bound) for half in self._halves(branch, choice)]
        top = min(self.cutoff, branch.bound + self._typical_cost)
        rises = [
            max((own.bound if own else top) - branch.bound, 1e-6 * self._typical_cost)
            for own in halves
        ]
        learnt = math.sqrt(math.prod(rises)) / max(branch.fractionality[choice], 1e-3), 1
        pseudocosts[:, choice] = _PSEUDOCOST_MEMORY * pseudocosts[:, choice] + learnt
        return [own for own in halves if own]

    def explore(
        self, branches: list[Branch], pseudocosts: Floats, is_over: Callable[[], bool]
    ) -> None:
        """Split the branch of lowest bound again and again, until none is left or `is_over()`.

        `branches` stays a heap of the pending branches, even if the budget ends during a split.
        """
        while branches and branches[0].bound < self.cutoff and not is_over():
            halves = self.split(branches[0], pseudocosts)
            heapq.heappop(branches)
            for half in halves:
                heapq.heappush(branches, half)


def _size_fractionality(shares: Floats, allowed: Bools) -> Floats:
    """Two rows by decided pipe: how far the relaxation is from one option, and where to split.

    It is above 0 for any pipe with a choice, so that splitting always ends in single designs.
    """
    options, has_choice = np.arange(allowed.shape[1]), allowed.sum(axis=1) > 1
    last = allowed.shape[1] - 1 - allowed[:, ::-1].argmax(axis=1)
    cuts = np.clip(np.floor(shares @ options + 1e-6), allowed.argmax(axis=1), last - 1)
    return np.array([has_choice * np.clip(1 - shares.max(axis=1), 1e-3, 0.5), cuts])
