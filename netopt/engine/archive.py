"""Stores the Pareto front of a run: the designs that no other beats in both cost and merit."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from netopt.evaluation.designs.space import Design

# Costs this near each other are the same, and so are merits, which come from a solve.
_ROUNDING = 1e-12
_SAME_MERIT = 1e-9


class Archive:
    """The Pareto front found so far, as `Run.front` gives it. `len` counts its designs.

    When it grows too long, the designs that add the least to its volume are dropped.

    Parameters
    ----------
    capacity
        How many designs it keeps when it is thinned. It may grow to twice that.

    Attributes
    ----------
    costs
        The total cost of each design, in ascending order.
    merits
        The merit of each design, which also ascends.
    """

    def __init__(self, capacity: int) -> None:
        self.costs: list[float] = []
        self.merits: list[float] = []
        self._capacity = capacity
        self._designs: list[tuple[bytes, bool]] = []

    def __len__(self) -> int:
        return len(self.costs)

    def design(self, position: int) -> Design:
        """Get one design of the front.

        Parameters
        ----------
        position
            Its index in `costs` and `merits`.

        Returns
        -------
        Design
            Shape (P,). The index of the option for each decided pipe.
        """
        return np.frombuffer(self._designs[position][0], np.int16).astype(np.int64)

    def admits(self, cost: float, merit: float) -> bool:
        """Test whether a feasible design would join the front.

        Parameters
        ----------
        cost
            The design's total cost.
        merit
            Its measure, signed so that more is better.

        Returns
        -------
        bool
            True if no design on the front is as good in both.
        """
        position = bisect_right(self.costs, cost + _ROUNDING * abs(cost))
        to_beat = self.merits[position - 1] if position else -math.inf
        return merit - _SAME_MERIT * abs(merit) > to_beat

    def add(self, cost: float, merit: float, design: Design, is_confirmed: bool) -> None:
        """Add a design unless it is dominated, and drop those that it dominates."""
        self._insert(cost, merit, (design.astype(np.int16).tobytes(), is_confirmed))

    def is_confirmed(self, position: int) -> bool:
        """Whether this design's cost and merit come from a cold start."""
        return self._designs[position][1]

    def _insert(self, cost: float, merit: float, entry: tuple[bytes, bool]) -> None:
        if not self.admits(cost, merit):
            return
        first = bisect_left(self.costs, cost - _ROUNDING * abs(cost))
        last = bisect_right(self.merits, merit + _SAME_MERIT * abs(merit))
        beaten = slice(first, max(last, first))
        self.costs[beaten], self.merits[beaten], self._designs[beaten] = [cost], [merit], [entry]
        if len(self) > 2 * self._capacity:
            self.thin()

    def merge(self, other: "Archive") -> None:
        for point in zip(other.costs, other.merits, other._designs, strict=True):
            self._insert(*point)

    def copy(self) -> "Archive":
        other = Archive(self._capacity)
        other.costs, other.merits, other._designs = self.costs[:], self.merits[:], self._designs[:]
        return other

    def thin(self) -> None:
        """Drop the designs that add the least volume, down to the capacity. The two ends stay.

        No round drops two neighbours, since what each adds assumes that the other stays.
        """
        while (excess := len(self) - self._capacity) > 0:
            costs = np.array(self.costs)
            scale = np.log(costs) if costs[0] > 0 else costs
            adds = np.diff(self.merits)[:-1] * np.diff(scale)[1:]
            padded = np.pad(adds, 1, constant_values=np.inf)
            least = np.flatnonzero((adds < padded[:-2]) & (adds <= padded[2:]))
            gone = least[np.argsort(adds[least])[: min(excess, len(least) // 2 + 1)]] + 1
            kept = np.delete(np.arange(len(self)), gone).tolist()
            self.costs, self.merits = [self.costs[n] for n in kept], [self.merits[n] for n in kept]
            self._designs = [self._designs[n] for n in kept]
