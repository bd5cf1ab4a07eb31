"""A cache of earlier states, from which each case of a loading gets its warm start."""

from collections.abc import Hashable

from netopt.hydraulics.system import State, System

_MOST_BYTES = 150 * 1024**2
_BYTES_PER_STATE = 700  # of the objects that hold its numbers
# A step that a tank ends has another time in each design, so extra states are allowed for.
_STATES_PER_CASE = 3


class WarmStarts:
    """A cache of warm starts, one for each case, within a limit on memory.

    A case starts from its own last state. If the cases are `similar`, a new design changes them all
    in much the same way. So the change just seen in the previous case is added to that state.
    """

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
        """The state to start this case from.

        `previous` is the state of the case just solved. It is the start if this case has no stored
        state.
        """
        own, replaced = self._earlier.get(case), self._replaced
        if own is None or previous is None or replaced is None:
            return own or previous
        if not own.status.tobytes() == replaced.status.tobytes() == previous.status.tobytes():
            return own
        flows = own.flows + (previous.flows - replaced.flows)
        heads = own.heads + (previous.heads - replaced.heads)
        return tuple.__new__(State, (flows, heads, own.status))

    def keep(self, case: Hashable, state: State) -> None:
        """Store the state of a case that has just been solved, if there is room."""
        earlier = self._earlier
        replaced = earlier.pop(case, None)
        self._replaced = replaced if self._similar else None
        if replaced is None and len(earlier) >= self._capacity:
            if not self._all_fit:
                return
            del earlier[next(iter(earlier))]
        earlier[case] = state
