"""Splits pipes by linear programs, and moves the flows within a trust region that shrinks."""

import math
from collections.abc import Sequence

import numpy as np

from netopt.plugin import Design, Run, SolveError, SplitDesign
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.splitting.candidates import Candidates, candidates_of, laid_downstream
from netopt_plugins.splitting.lengths_program import LengthsProgram, Mix

_LAST_RADIUS, _STEPS = 1e-3, 24
# The radii of the steps that settle a mix, once its segments are restricted.
_SETTLING_RADII = (0.02, 1e-3, 1e-4, 1e-5)
_MOST_RESTRICTIONS, _MOST_CHECKS = 8, 3
# In m. The heads keep this from their limits, for the error of the last step and of the solves.
_SPARE = 2e-5


def _restricted(mix: Mix, candidates: Candidates) -> Mix | None:
    """The mix with bounds against a third size and against short segments. None if it has none."""
    least, most = mix.least.copy(), mix.most.copy()
    for row in np.flatnonzero((mix.shares > 0).sum(axis=1) > 1).tolist():
        shares, shortest = mix.shares[row], candidates.least_shares[row]
        used = np.flatnonzero(shares)
        least_used = used[shares[used].argmin()]
        if len(used) > 2:
            most[row] *= np.isin(np.arange(len(shares)), used[[0, -1]])
        elif shares[least_used] < shortest * (1 - 1e-10):
            most[row, : used[0]] = least[row] = 0
            if least_used == used[0] or 2 * shortest > 1:
                most[row, used[0]] = 0
            else:
                least[row, least_used] = shortest
    is_same = (least == mix.least).all() and (most == mix.most).all()
    return None if is_same else Mix(mix.shares, least, most)


class MovingFlows:
    """Searches the lengths of a design's pipes. Its other entries stay as they are."""

    def __init__(self, run: Run, design: Design) -> None:
        self._run, self._design = run, design
        self._candidates = candidates = candidates_of(run, design)
        most = candidates.is_offered.astype(float)
        shares = 1.0 * (np.arange(most.shape[1]) == design[candidates.entries, None])
        self.start = Mix(shares, 0 * most, most)
        self._solution = run.solve(run.space.pipework(design), design=design, cold=True)

    def cost_of(self, mix: Mix) -> float:
        space, entries = self._run.space, self._candidates.entries
        costs = np.where(mix.shares > 0, space.costs[entries, : mix.shares.shape[1]], 0)
        change = (mix.shares * costs).sum() - space.costs[entries, self._design[entries]].sum()
        return self._run.total_cost(self._design, self._solution) + float(change)

    def design_of(self, mix: Mix) -> SplitDesign:
        """The mix in its largest and its smallest size, with the same resistance."""
        entries, is_used = self._candidates.entries, mix.shares > 0
        smaller = is_used.argmax(axis=1)
        larger = is_used.shape[1] - 1 - is_used[:, ::-1].argmax(axis=1)
        rows, shares = np.arange(len(entries)), mix.shares[np.arange(len(entries)), larger]
        if (has_more := is_used.sum(axis=1) > 2).any():
            power = self._run.systems[0].links["diameter_exponent"][0]
            resistances = np.maximum(self._run.space.diameters[entries], 1e-3) ** -power
            low, high = resistances[rows, larger], resistances[rows, smaller]
            mixed = (high - (mix.shares * resistances).sum(axis=1)) / np.maximum(high - low, 1e-300)
            shares = np.where(has_more, mixed, shares)
        flows = self._solution.states[0].flows
        return laid_downstream(self._run, self._design, entries, larger, smaller, shares, flows)

    def _solve(self, mix: Mix) -> None:
        run, flows = self._run, self._solution.states[0].flows
        pipework = self.design_of(mix).pipework(run.space, run.systems[0], flows)
        if not (solution := run.solve(pipework, design=self._design, cold=True)).states:
            raise SolveError("the split design does not solve")
        self._solution = solution

    def step(self, mix: Mix, radius: float, spare: float = _SPARE) -> Mix:
        """Solve one linear program, and then the network. The mix must be the last one solved."""
        run, entries = self._run, self._candidates.entries
        program = LengthsProgram(run, self._design, entries, mix, self._solution, radius, spare)
        run.count_passes(len(run.systems))
        if (shares := program.solve(run.seconds_left)) is None:
            raise SolveError("the linear program has no solution")
        self._solve(mix := mix._replace(shares=shares))
        return mix

    def settled(
        self, mix: Mix, radii: Sequence[float] = _SETTLING_RADII, spare: float = _SPARE
    ) -> Mix:
        """Go on until no pipe has more than two sizes, or a segment that is too short."""
        for _ in range(_MOST_RESTRICTIONS):
            if (restricted := _restricted(mix, self._candidates)) is None:
                return mix
            mix = restricted
            for radius in radii:
                mix = self.step(mix, radius, spare)
        # What is left is rounded up: each such pipe has its larger size throughout.
        is_used, options = mix.shares > 0, np.arange(mix.shares.shape[1])
        is_largest = options == (is_used * options).max(axis=1, keepdims=True)
        is_short = is_used & (mix.shares < self._candidates.least_shares[:, None])
        return mix._replace(
            shares=np.where(is_short.any(axis=1, keepdims=True), is_largest, mix.shares)
        )

    def confirmed(self, mix: Mix) -> tuple[float, SplitDesign]:
        """Check a mix in full, and widen its margins if it fails. The cost is infinite if all fail.

        With minor losses or Darcy-Weisbach's law, one resistance is exact in only one loading.
        """
        spare = _SPARE
        for _ in range(_MOST_CHECKS):
            cost, shortfall = self._run.evaluate_split(split := self.design_of(mix))
            if not shortfall:
                return cost, split
            spare += min(shortfall, 1.0)
            for radius in _SETTLING_RADII:
                mix = self.step(mix, radius, spare)
            mix = self.settled(mix, spare=spare)
        return math.inf, split

    def descent(self, mix: Mix, first_radius: float) -> Mix:
        """From any mix to a local optimum. A wide first radius may lead to another one."""
        self._solve(mix := self.start._replace(shares=mix.shares))
        for step in range(_STEPS + 1):
            mix = self.step(mix, between(first_radius, _LAST_RADIUS, step / _STEPS))
        for radius in _SETTLING_RADII[2:]:
            mix = self.step(mix, radius)
        return self.settled(mix)
