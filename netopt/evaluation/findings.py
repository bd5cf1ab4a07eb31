"""Records which of a loading's cases fail, and which come nearest to each limit."""

import math

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case_sets import CaseGroup, CaseSet
from netopt.evaluation.solution import UNSUPPLIED


class Findings:
    """What one solve of a loading found.

    `failed` has the groups with a violation. That of a period has the `hours` up to the end of the
    day of its first one. `cases` counts the solved steady states, and `hours` is the longest time.
    If a limit `has_one_row_for_all` the network, every incident that fails counts as a tightest
    one.
    """

    def __init__(self, cases: CaseSet, rows: int, has_one_row_for_all: bool = False) -> None:
        self._has_one_row_for_all = has_one_row_for_all
        self.failed: list[CaseGroup] = []
        self.cases, self.hours = 0, 0.0
        self._groups: list[CaseGroup] = []
        self._worst = np.full(rows, math.inf)
        self._group_of, self._place_of = np.full((2, rows), -1)
        self._least_at = np.full(len(cases.places) or 1, math.inf)
        self._cut_off: dict[int, int] = {}

    @property
    def multipliers(self) -> set[float | None]:
        return {group.multiplier for group in self._groups}

    def begin(self, group: CaseGroup) -> None:
        self._groups.append(group)

    def add(
        self, places: Ints, margins: Floats, worst: Floats, least: Floats, cut_off: Ints
    ) -> Bools:
        """Take a batch of the latest group. Return which of its cases are worse than all before.

        `margins` is by case and row, and `worst` is by row, over all cases so far.
        """
        rows, number = np.flatnonzero(worst < self._worst), len(self._groups) - 1
        cases = margins[:, rows].argmin(axis=0)
        self._worst[rows] = worst[rows]
        self._group_of[rows], self._place_of[rows] = number, places[cases]
        least = np.where(cut_off, -math.inf, least)
        before = self._least_at[places]
        np.minimum.at(self._least_at, places, least)
        is_worse = (least < before) & (least == self._least_at[places])
        is_worse[cases] = True
        for place in places[cut_off > 0].tolist():
            self._cut_off.setdefault(place, number)
        return np.asarray(is_worse)

    def tightest_incidents(self) -> dict[CaseGroup, float]:
        """Each fire or outage that is the worst case of some limit, with the least such margin."""
        rows = np.flatnonzero(self._group_of >= 0)
        rows = rows[np.argsort(self._worst[rows], kind="stable")]
        columns = (own[rows].tolist() for own in (self._group_of, self._place_of, self._worst))
        found = {(number, place): -UNSUPPLIED for place, number in self._cut_off.items()}
        for number, place, margin in zip(*columns, strict=True):
            found.setdefault((number, place), margin)
        if self._has_one_row_for_all and len(self._groups) == 1:
            for place in np.argsort(self._least_at)[: np.count_nonzero(self._least_at < 0)]:
                found.setdefault((0, int(place)), float(self._least_at[place]))
        return {self._groups[n]._replace(places=(place,)): x for (n, place), x in found.items()}
