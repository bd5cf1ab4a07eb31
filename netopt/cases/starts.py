"""Each case's last solved state: after a few changes of size, the best start for its next solve."""

from collections.abc import Hashable

from netopt.hydraulics.system import State, System

_MOST_BYTES = 150 * 1024**2
# Steps that a tank ends fall at ever new times, so there is room for some beyond the count.
_ROOM_PER_CASE = 3


class Starts:
    def __init__(self, system: System, count: int) -> None:
        self.earlier: dict[Hashable, State] = {}
        affordable = _MOST_BYTES // (9 * len(system.links) + 8 * len(system.demands))
        self._all_fit = affordable >= _ROOM_PER_CASE * count
        self._room = min(affordable, _ROOM_PER_CASE * count)

    def keep(self, case: Hashable, state: State) -> None:
        earlier = self.earlier
        if earlier.pop(case, None) is None and len(earlier) >= self._room:
            if not self._all_fit:
                return
            del earlier[next(iter(earlier))]
        earlier[case] = state
