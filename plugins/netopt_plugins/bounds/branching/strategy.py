"""Raises the bound by branching, in rounds between which the cores share out what is open."""

import heapq
import math
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np
from attrs import field, frozen, validators

from netopt.plugin import Floats, Run, hookimpl
from netopt_plugins.bounds.branching.relaxed_network import Layout, layout_of
from netopt_plugins.bounds.branching.search import Branch, Search, Setup, fresh_gains
from netopt_plugins.bounds.merged_links import streets_of
from netopt_plugins.bounds.size_limits import why_no_branching
from netopt_plugins.bounds.steady_cases import steady_cases, why_no_bound
from netopt_plugins.bounds.work_limit import Allowance
from netopt_plugins.features import ALL_FEATURES

_GROUNDS = "splitting the ranges of flows and sizes, with a checked linear bound on each part"
# In less time than this, it would do no more than set up.
_LEAST_MICROSECONDS = 4e4
_ROOT_SHARE = 0.3
# One core works alone at first, since starting another takes a second or so. In passes.
_ALONE = 20_000
_ROUND = 25_000
_BRANCHES_PER_TASK = 300
_MOST_BYTES = 500 * 1024**2


class _Round(NamedTuple):
    branches: list[Branch]
    gains: Floats
    floor: float = math.inf
    passes: int = 0


def _explore(setup: Setup, run: Run, task: _Round) -> _Round:
    allowance, branches, gains = Allowance(run), list(task.branches), task.gains.copy()
    search = Search(run, setup, allowance)
    search.leaves.floor = task.floor
    search.explore(branches, gains, lambda: allowance.spent > _ROUND or allowance.done >= 1)
    return _Round(branches, gains, search.leaves.floor, allowance.spent)


class _Proof:
    def __init__(self, run: Run, layout: Layout, few_designs: int) -> None:
        self._run, self._allowance = run, Allowance(run)
        space, best, self._fixed_cost = run.space, run.best, run.problem.objective.fixed_cost
        known = abs(best.cost - self._fixed_cost) if best and best.feasible else 0.0
        self._setup = Setup(layout, known or space.capital(space.largest) or 1.0, few_designs)
        self._search = Search(run, self._setup, self._allowance)
        self._gains = fresh_gains(layout, run, self._setup.typical_cost)
        self._open: list[Branch] = []

    def _tell(self) -> bool:
        """Says whether there is more to do."""
        leaves, best = self._search.leaves, self._run.best
        leaves.best_cost = best.cost if best and best.feasible else math.inf
        is_open = self._open and self._open[0].bound < self._search.cutoff
        least = self._open[0].bound + self._fixed_cost if is_open else math.inf
        self._run.prove(min(least, leaves.cutoff), _GROUNDS)
        has_room = not self._open or len(self._open) * self._open[0].size < _MOST_BYTES
        return bool(is_open and has_room)

    def go(self) -> None:
        allowance = self._allowance
        root = self._search.root(lambda: allowance.done > _ROOT_SHARE)
        self._open += [root] if root else []
        try:
            while self._tell() and allowance.done < 1:
                if (
                    self._run.jobs > 1
                    and allowance.spent > _ALONE
                    and len(self._open) > 8 * self._run.jobs
                ):
                    self._share_a_round()
                else:
                    end = allowance.spent + _ALONE // 4
                    self._search.explore(self._open, self._gains, partial(self._is_past, end))
        finally:
            self._tell()

    def _is_past(self, passes: int) -> bool:
        return self._allowance.spent > passes or self._allowance.done >= 1

    def _share_a_round(self) -> None:
        run, leaves, allowance = self._run, self._search.leaves, self._allowance
        lowest = heapq.nsmallest(_BRANCHES_PER_TASK * run.jobs, self._open)
        tasks = [_Round(lowest[n :: run.jobs], self._gains, leaves.floor) for n in range(run.jobs)]
        explore = partial(_explore, self._setup)
        left = 1 - allowance.done
        reports = run.parallel(
            explore, tasks, seconds=left * allowance.seconds, evaluations=left * allowance.passes
        )
        done = [
            report or task._replace(passes=_ROUND)
            for report, task in zip(reports, tasks, strict=True)
        ]
        given = set(map(id, lowest))
        rest = [own for own in self._open if id(own) not in given]
        leaves.floor, cutoff = min(own.floor for own in done), self._search.cutoff
        branches = [
            b for b in (*rest, *(b for own in done for b in own.branches)) if b.bound < cutoff
        ]
        heapq.heapify(branches)
        self._open, self._gains = branches, np.mean([own.gains for own in done], axis=0)
        allowance.spent += sum(own.passes for own in done)


@frozen
class Branching:
    """Branch and bound on flows and sizes. Given the time, it proves a small problem's optimum.

    A branch with no more than `few_designs` is gone through, at one solve each.
    """

    name: ClassVar[str] = "branching"
    understands: ClassVar[tuple[str, ...]] = ALL_FEATURES
    few_designs: int = field(default=200, validator=validators.ge(1))

    def rejects(self, run: Run) -> str | None:
        return why_no_branching(run) or why_no_bound(run)

    def bound(self, run: Run) -> None:
        if not Allowance(run).affords(_LEAST_MICROSECONDS):
            return
        cases = [streets_of(run, case) for case in steady_cases(run)]
        # Nothing limits the heads in a fire at a junction that has no least pressure.
        if cases := [own for own in cases if np.isfinite(own.lowest).all()]:
            _Proof(run, layout_of(cases), self.few_designs).go()


@hookimpl
def netopt_strategies() -> list[type]:
    return [Branching]
