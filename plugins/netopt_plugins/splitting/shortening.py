"""Splits pipes one by one, by shortening the larger segment while the limits hold.

It needs no linear program, so it suits any problem, such as a period with controls.
"""

import numpy as np

from netopt.plugin import Design, Pipework, Run, SplitDesign
from netopt_plugins.common.confirmation import is_robust
from netopt_plugins.splitting.candidates import candidates_of, laid_downstream

_HALVINGS = 7
# A split that fails the full check is tried again with this share of its smaller segment.
_RETREATS = (1.0, 0.9, 0.5)


class Shortening:
    """Splits the pipes of a feasible design. `split` is the best design so far."""

    def __init__(self, run: Run, design: Design) -> None:
        self._run, self._design, self._candidates = run, design, candidates_of(run, design)
        solution = run.solve(run.space.pipework(design), design=design, cases=run.working_set)
        self._flows, self._cost = solution.states[0].flows, run.evaluate(design).cost
        self.split = SplitDesign(design, design, np.ones(len(design)))

    def _smaller_sizes(self) -> list[tuple[float, int, int]]:
        """For each candidate that has one: what its next cheaper size saves, its row, that size."""
        costs, found = self._run.space.costs, []
        for row, entry in enumerate(self._candidates.entries.tolist()):
            now = self._design[entry]
            is_offered = self._candidates.is_offered[row, :now]
            cheaper = is_offered & (costs[entry, :now] < costs[entry, now])
            found += [
                (costs[entry, now] - costs[entry, j], row, int(j))
                for j in np.flatnonzero(cheaper)[-1:]
            ]
        return sorted(found, reverse=True)

    def _with(self, row: int, option: int, share: float) -> SplitDesign:
        """The best design, with this share of one more pipe in a smaller size."""
        entries, now = self._candidates.entries[row : row + 1], self.split
        sizes = self._design[entries], np.array([option]), np.array([1 - share])
        own = laid_downstream(self._run, self._design, entries, *sizes, self._flows)
        is_own = np.arange(len(self._design)) == entries[0]
        pairs = (own.first, now.first), (own.second, now.second), (own.shares, now.shares)
        return SplitDesign(*(np.where(is_own, *pair) for pair in pairs))

    def _pipework(self, split: SplitDesign) -> Pipework:
        return split.pipework(self._run.space, self._run.systems[0], self._flows)

    def _longest(self, row: int, option: int) -> float:
        """The greatest share of the smaller size that holds in the working set."""
        run, least = self._run, self._candidates.least_shares[row]
        holds, fails = 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (holds + fails) / 2
            pipework = self._pipework(self._with(row, option, share))
            solution = run.solve(
                pipework, design=self._design, cases=run.working_set, until_miss=True
            )
            holds, fails = (holds, share) if solution.shortfall else (share, fails)
        return float(min(holds, 1 - least))

    def shorten_all(self) -> None:
        """Try each pipe once, the one that may save most first."""
        run = self._run
        for _, row, option in self._smaller_sizes():
            longest = self._longest(row, option)
            for share in (longest * own for own in _RETREATS):
                if share <= 0 or share < self._candidates.least_shares[row]:
                    break
                trial = self._with(row, option, share)
                if is_robust(run, self._design, self._pipework(trial)):
                    cost, shortfall = run.evaluate_split(trial)
                    if not shortfall and cost < self._cost:
                        self.split, self._cost = trial, cost
                        break
