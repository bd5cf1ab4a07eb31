"""Finds the junctions that are cut off from every source, quickly enough for every solve."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.system import State, System

# An FCV that carries this much more than its setting is forced past it.
FORCING_FLOW = 1e-6
_MOST_REMEMBERED = 256


@inlined
def _group_of(groups: Ints, node: int) -> int:
    """The node that represents this node's group in a union-find structure."""
    while groups[node] != node:
        groups[node] = groups[groups[node]]
        node = groups[node]
    return node


@compiled
def _mark_cut_off(ends: Ints, usable: Bools, groups: Ints, cut_off: Bools) -> None:
    """Fill `cut_off` by union-find over the usable links. The last node stands for all sources."""
    for node in range(len(groups)):
        groups[node] = node
    for k in range(len(ends)):
        if usable[k]:
            first, second = _group_of(groups, ends[k, 0]), _group_of(groups, ends[k, 1])
            groups[min(first, second)] = max(first, second)
    for node in range(len(cut_off)):
        cut_off[node] = _group_of(groups, node) != len(cut_off)


@compiled
def _count_cut_off_demands(
    arrays: tuple[Ints, Bools, Ints, Bools],
    links: Records,
    demands: Floats,
    flows: Floats,
    status: NDArray[np.int8],
) -> int:
    """Count the junctions with a demand but no supply, updating `arrays` if a link has switched."""
    ends, usable, groups, cut_off = arrays
    changed = False
    for k in range(len(ends)):
        supplies = status[k] != Status.CLOSED
        if status[k] == Status.ACTIVE and links[k].kind == Kind.FCV:
            supplies = flows[k] <= links[k].setting + FORCING_FLOW
        changed |= usable[k] != supplies
        usable[k] = supplies
    if changed:
        _mark_cut_off(ends, usable, groups, cut_off)
    count = 0
    for node in range(len(cut_off)):
        count += cut_off[node] and demands[node] != 0
    return count


class Connectivity:
    """Finds the junctions of one network that are cut off, reusing work between calls.

    The demands of the junctions that `may_be_cut_off`, by id, are not counted.
    """

    def __init__(self, system: System, may_be_cut_off: Collection[str] = ()) -> None:
        graph = system.graph
        waived = set(may_be_cut_off)
        self._waived = np.flatnonzero([name in waived for name in graph.node_ids if waived])
        real = np.count_nonzero(system.links["kind"] != Kind.EMITTER)
        ends = np.column_stack([graph.starts[:real], graph.ends[:real]])
        self._ends = np.minimum(ends, graph.junction_count)
        self._groups = np.zeros(graph.junction_count + 1, np.int64)
        self._arrays = (
            self._ends,
            np.zeros(real, bool),
            self._groups,
            np.ones(graph.junction_count, bool),
        )
        # Statuses that cut no junction off, whatever it draws. An FCV may do so by its flow alone.
        self._fully_supplied: set[bytes] = set()
        self._may_remember = not (system.links["kind"] == Kind.FCV).any()
        status = np.zeros(0, np.int8)
        self._count = specialised(
            _count_cut_off_demands, self._arrays, system.links, *np.zeros((2, 0)), status
        )

    def cut_off(self, usable: Bools) -> Bools:
        """For each junction, whether the usable links join it to no source."""
        cut_off = np.empty(len(self._groups) - 1, bool)
        _mark_cut_off(self._ends, usable, self._groups, cut_off)
        return cut_off

    def unsupplied(self, system: System, state: State) -> Bools:
        """The junctions that have no supply in this state. The next call rewrites the array."""
        self._count(self._arrays, system.links, system.demands, state.flows, state.status)
        return self._arrays[-1]

    def count_cut_off_demands(self, system: System, state: State) -> int:
        """How many junctions have a demand but no supply."""
        statuses = state.status.tobytes()
        if statuses in self._fully_supplied:
            return 0
        count = self._count(self._arrays, system.links, system.demands, state.flows, state.status)
        if (
            self._may_remember
            and len(self._fully_supplied) < _MOST_REMEMBERED
            and not self._arrays[-1].any()
        ):
            self._fully_supplied.add(statuses)
        if count and len(waived := self._waived):
            count -= int(np.count_nonzero(self._arrays[-1][waived] * system.demands[waived]))
        return count


def supplying_status(system: System, state: State) -> NDArray[np.int8]:
    """The links' statuses, with an FCV that is forced past its setting counted as closed.

    As in EPANET, the demand behind such a valve is met all the same, at an absurd head.
    """
    links = system.links
    holding = (links["kind"] == Kind.FCV) & (state.status == Status.ACTIVE)
    forced = holding & (state.flows > links["setting"] + FORCING_FLOW)
    return np.where(forced, Status.CLOSED, state.status).astype(np.int8)


def cut_off_demands(system: System, status: NDArray[np.int8]) -> Ints:
    """The junctions that have a demand but no open path to a source."""
    cut_off = system.graph.cut_off(status != Status.CLOSED)
    return np.flatnonzero(cut_off & (system.demands[: len(cut_off)] != 0))
