"""The `branching` lower bound, which runs the branch and bound on one core or on several.

Several cores work in rounds. Before each round, the branches of lowest bound are shared out.
"""

import heapq
import math
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, hookimpl
from netopt_plugins.bounds.branching.relaxed_network import RelaxedNetwork, join_cases
from netopt_plugins.bounds.branching.search import Branch, Search, Setup, initial_pseudocosts
from netopt_plugins.bounds.branching_scope import why_no_branching
from netopt_plugins.bounds.merged_links import merged_network
from netopt_plugins.bounds.steady_cases import steady_cases, why_no_bound
from netopt_plugins.bounds.work_limit import WorkLimit
from netopt_plugins.common.features import PIPE_FEATURES

_GROUNDS = "splitting the ranges of flows and sizes, with a checked linear bound on each part"
# With less time than this, it would only set up, so it does not start.
_LEAST_MICROSECONDS = 4e4
_ROOT_SHARE = 0.3
# One core works alone for this many passes, since starting another takes about a second.
_SERIAL_PASSES = 20_000
_ROUND_PASSES = 25_000
_BRANCHES_PER_TASK = 300
_MOST_BYTES = 500 * 1024**2


class _Round(NamedTuple):
    """One worker's branches and pseudocosts, before or after a parallel round."""

    branches: list[Branch]
    pseudocosts: Floats
    unresolved_cost: float = math.inf
    passes: int = 0


def _explore(setup: Setup, run: Run, task: _Round) -> _Round:
    """Search a share of the branches for one round, in a worker."""
    limit, branches, pseudocosts = WorkLimit(run), list(task.branches), task.pseudocosts.copy()
    search = Search(run, setup, limit)
    search.designs.unresolved_cost = task.unresolved_cost
    search.explore(branches, pseudocosts, lambda: limit.spent > _ROUND_PASSES or limit.done >= 1)
    return _Round(branches, pseudocosts, search.designs.unresolved_cost, limit.spent)


class _Proof:
    """One whole branch-and-bound search, which reports its bound to the run as it rises."""

    def __init__(self, run: Run, network: RelaxedNetwork, few_designs: int) -> None:
        self._run, self._limit = run, WorkLimit(run)
        space, best, self._fixed_cost = run.space, run.best, run.problem.objective.fixed_cost
        known = abs(best.cost - self._fixed_cost) if best and best.feasible else 0.0
        self._setup = Setup(network, known or space.capital(space.largest) or 1.0, few_designs)
        self._search = Search(run, self._setup, self._limit)
        self._pseudocosts = initial_pseudocosts(network, run, self._setup.typical_cost)
        self._pending: list[Branch] = []

    def _report_bound(self) -> bool:
        """Give the run the current lower bound. Return whether the search should go on."""
        designs, best = self._search.designs, self._run.best
        designs.best_cost = best.cost if best and best.feasible else math.inf
        is_pending = self._pending and self._pending[0].bound < self._search.cutoff
        least = self._pending[0].bound + self._fixed_cost if is_pending else math.inf
        self._run.prove(min(least, designs.cutoff), _GROUNDS)
        has_room = not self._pending or len(self._pending) * self._pending[0].size < _MOST_BYTES
        return bool(is_pending and has_room)

    def raise_bound(self) -> None:
        """Search until the optimum is proved, or the work limit or the memory limit is reached."""
        limit = self._limit
        root = self._search.root(lambda: limit.done > _ROOT_SHARE)
        self._pending += [root] if root else []
        try:
            while self._report_bound() and limit.done < 1:
                if (
                    self._run.jobs > 1
                    and limit.spent > _SERIAL_PASSES
                    and len(self._pending) > 8 * self._run.jobs
                ):
                    self._parallel_round()
                else:
                    end = limit.spent + _SERIAL_PASSES // 4
                    self._search.explore(
                        self._pending, self._pseudocosts, partial(self._is_past, end)
                    )
        finally:
            self._report_bound()

    def _is_past(self, passes: int) -> bool:
        return self._limit.spent > passes or self._limit.done >= 1

    def _parallel_round(self) -> None:
        """Share the lowest branches among the workers for one round, and merge what they return."""
        run, designs, limit = self._run, self._search.designs, self._limit
        lowest = heapq.nsmallest(_BRANCHES_PER_TASK * run.jobs, self._pending)
        tasks = [
            _Round(lowest[n :: run.jobs], self._pseudocosts, designs.unresolved_cost)
            for n in range(run.jobs)
        ]
        explore = partial(_explore, self._setup)
        left = 1 - limit.done
        reports = run.parallel(
            explore, tasks, seconds=left * limit.seconds, evaluations=left * limit.passes
        )
        done = [
            report or task._replace(passes=_ROUND_PASSES)
            for report, task in zip(reports, tasks, strict=True)
        ]
        given = set(map(id, lowest))
        rest = [own for own in self._pending if id(own) not in given]
        designs.unresolved_cost = min(own.unresolved_cost for own in done)
        cutoff = self._search.cutoff
        branches = [
            b for b in (*rest, *(b for own in done for b in own.branches)) if b.bound < cutoff
        ]
        heapq.heapify(branches)
        self._pending = branches
        self._pseudocosts = np.mean([own.pseudocosts for own in done], axis=0)
        limit.spent += sum(own.passes for own in done)


@frozen
class Branching:
    """Branch and bound on flows and sizes. Given time, it proves a small problem's optimum.

    Parameters
    ----------
    few_designs : int
        A branch with no more designs than this is enumerated, at one solve each.
    """

    name: ClassVar[str] = "branching"
    understands: ClassVar[tuple[str, ...]] = PIPE_FEATURES
    few_designs: int = field(default=200, validator=validators.ge(1))

    def rejects(self, run: Run) -> str | None:
        return why_no_branching(run) or why_no_bound(run)

    def bound(self, run: Run) -> None:
        if not WorkLimit(run).affords(_LEAST_MICROSECONDS):
            return
        cases = [merged_network(run, case) for case in steady_cases(run)]
        # Nothing limits the heads in a fire at a junction that has no least pressure.
        if cases := [own for own in cases if np.isfinite(own.lowest).all()]:
            _Proof(run, join_cases(cases), self.few_designs).raise_bound()


@hookimpl
def netopt_strategies() -> list[type]:
    return [Branching]
