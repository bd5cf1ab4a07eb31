"""Finds the junctions that are cut off from every source, quickly enough for every solve."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.compiling import compiled, inlined, specialised
from netopt.hydraulics.copying import copy_row
from netopt.hydraulics.link_record import Kind, Records, Status
from netopt.hydraulics.system import State, System, as_row, pumps_and_valves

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
def _mark_cut_off(ends: Ints, usable: Bools, groups: Ints, cut_off: Bools, forest: Bools) -> None:
    """Fill `cut_off` by union-find over the usable links, and `forest` with those that it needed.

    The last node stands for all sources.
    """
    for node in range(len(groups)):
        groups[node] = node
    for k in range(len(ends)):
        forest[k] = False
        if usable[k]:
            first, second = _group_of(groups, ends[k, 0]), _group_of(groups, ends[k, 1])
            groups[min(first, second)], forest[k] = max(first, second), first != second
    for node in range(len(cut_off)):
        cut_off[node] = _group_of(groups, node) != len(cut_off)


@inlined
def _are_among(some: Bools, others: Bools) -> bool:
    missing = False
    for k in range(len(some)):
        missing |= some[k] & ~others[k]
    return not missing


class _Arrays(NamedTuple):
    """What the kernel keeps. `cut_off` and `forest` are those of the links that were `usable`."""

    ends: Ints
    usable: Bools
    supplies: Bools
    groups: Ints
    cut_off: Bools
    forest: Bools
    is_counted: Bools
    first_device: int


@compiled
def _count_cut_off_demands(
    arrays: _Arrays,
    devices: Records,
    demands: Floats,
    flows: Floats,
    status: NDArray[np.int8],
    counts: Ints,
) -> None:
    """Count, for each row, the junctions with a demand but no supply.

    `devices` starts with the pumps and valves. The `arrays` are updated when a link has switched
    that may cut a junction off or supply it again.
    """
    ends, usable, supplies, groups, cut_off, forest, is_counted, first_device = arrays
    any_cut_off = cut_off.any()
    for row in range(len(counts)):
        for k in range(len(ends)):
            supplies[k] = status[row, k] != Status.CLOSED
        for place in range(devices.shape[1]):
            link, k = devices[row, place], first_device + place
            if link.kind == Kind.FCV and status[row, k] == Status.ACTIVE:
                supplies[k] = flows[row, k] <= link.setting + FORCING_FLOW
        if not _are_among(forest, supplies) or (any_cut_off and not _are_among(supplies, usable)):
            copy_row(usable, supplies)
            _mark_cut_off(ends, usable, groups, cut_off, forest)
            any_cut_off = cut_off.any()
        counts[row] = 0
        for node in range(len(cut_off) if any_cut_off else 0):
            counts[row] += cut_off[node] and is_counted[node] and demands[row, node] != 0


class Connectivity:
    """Finds the junctions of one network that are cut off, reusing work between calls.

    The demands of the junctions that `may_be_cut_off`, by id, are not counted.
    """

    def __init__(self, system: System, may_be_cut_off: Collection[str] = ()) -> None:
        graph, waived = system.graph, set(may_be_cut_off)
        real = np.count_nonzero(system.links["kind"] != Kind.EMITTER)
        ends = np.column_stack([graph.starts[:real], graph.ends[:real]])
        self._ends = np.minimum(ends, graph.junction_count)
        self._groups = np.zeros(graph.junction_count + 1, np.int64)
        self._unsupplied = np.ones(graph.junction_count, bool)
        self._devices = pumps_and_valves(system)
        is_counted = np.array([name not in waived for name in graph.node_ids])
        usable, supplies, forest = np.zeros((3, real), bool)
        self._arrays = _Arrays(
            self._ends,
            usable,
            supplies,
            self._groups,
            self._unsupplied,
            forest,
            is_counted,
            self._devices.start,
        )
        # Statuses that cut no junction off, whatever it draws. An FCV may do so by its flow alone.
        self._fully_supplied: set[bytes] = set()
        self._may_remember = not (system.links["kind"] == Kind.FCV).any()
        devices, table = np.broadcast_to(system.links[:1], (2, 2)), np.zeros((2, 2))
        types = devices, np.broadcast_to(0.0, (2, 2)), table, table.astype(np.int8), self._groups
        self._count = specialised(_count_cut_off_demands, self._arrays, *types)

    def cut_off(self, usable: Bools) -> Bools:
        """For each junction, whether the usable links join it to no source."""
        cut_off = np.empty(len(self._groups) - 1, bool)
        _mark_cut_off(self._ends, usable, self._groups, cut_off, np.empty(len(self._ends), bool))
        return cut_off

    def count_in_rows(self, devices: Records, demands: Floats, states: State) -> Ints:
        """For each row of a batch, how many junctions have a demand but no supply."""
        counts = np.empty(len(demands), np.int64)
        self._count(self._arrays, devices, demands, states.flows, states.status, counts)
        return counts

    def _count_in(self, system: System, state: State) -> int:
        devices, demands = system.links[None, self._devices], system.demands[None]
        return int(self.count_in_rows(devices, demands, as_row(state))[0])

    def unsupplied(self, system: System, state: State) -> Bools:
        """The junctions that have no supply in this state. The next call rewrites the array."""
        self._count_in(system, state)
        return self._unsupplied

    def count_cut_off_demands(self, system: System, state: State) -> int:
        """How many junctions have a demand but no supply."""
        statuses = state.status.tobytes()
        if statuses in self._fully_supplied:
            return 0
        count = self._count_in(system, state)
        has_room = len(self._fully_supplied) < _MOST_REMEMBERED
        if self._may_remember and has_room and not self._unsupplied.any():
            self._fully_supplied.add(statuses)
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
