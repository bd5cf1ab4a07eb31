"""Where to start each case's solve: from its last state, moved as the case before it has moved."""

from collections.abc import Hashable

from netopt.hydraulics.system import State, System

_MOST_BYTES = 150 * 1024**2
_BYTES_PER_STATE = 700  # of the objects that hold its numbers
# Steps that a tank ends fall at ever new times, so there is room for some beyond the count.
_STATES_PER_CASE = 3


class WarmStarts:
    """Cases that are not `similar` move in ways of their own."""

    def __init__(self, system: System, count: int, *, similar: bool) -> None:
        self._similar = similar
        self._earlier: dict[Hashable, State] = {}
        affordable = _MOST_BYTES // (
            9 * len(system.links) + 8 * len(system.demands) + _BYTES_PER_STATE
        )
        self._all_fit = affordable >= _STATES_PER_CASE * count
        self._capacity = min(affordable, _STATES_PER_CASE * count)
        self._replaced: State | None = None

    def start(self, case: Hashable, previous: State | None) -> State | None:
        """`previous` is the case before, just solved. It serves where this one is new."""
        own, replaced = self._earlier.get(case), self._replaced
        if own is None or previous is None or replaced is None:
            return own or previous
        if not own.status.tobytes() == replaced.status.tobytes() == previous.status.tobytes():
            return own
        flows = own.flows + (previous.flows - replaced.flows)
        heads = own.heads + (previous.heads - replaced.heads)
        return tuple.__new__(State, (flows, heads, own.status))

    def keep(self, case: Hashable, state: State) -> None:
        earlier = self._earlier
        replaced = earlier.pop(case, None)
        self._replaced = replaced if self._similar else None
        if replaced is None and len(earlier) >= self._capacity:
            if not self._all_fit:
                return
            del earlier[next(iter(earlier))]
        earlier[case] = state
