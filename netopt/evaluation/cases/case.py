"""The interface of a loading that has many cases, and the batches in which they are solved."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.hydraulics.by_reference import by_reference
from netopt.hydraulics.link_record import Records
from netopt.hydraulics.system import Pipework, State, System, pumps_and_valves

# The time limit is checked between batches, so a solver that is called from Python gets few rows.
FEW_ROWS = 16
# The most memory that one loading's warm starts may take.
MOST_WARM_START_BYTES = 150 * 1024**2
_MOST_ROWS = 256
# A batch of about so many numbers stays in the processor's cache.
_NUMBERS_PER_BATCH = 240_000

# A case's name, and a system and a pipework that no later case overwrites.
Described: TypeAlias = tuple[str, System, Pipework]


@by_reference
class CaseBatch(NamedTuple):
    """Solved cases, one in each row of every array. The next batch may overwrite the arrays.

    `devices` has the records of the pumps and valves, in the graph's order, and may have more after
    them. `left_out`, `seconds` and `triggers` are as in `Case`.
    """

    states: State
    diameters: Floats
    demands: Floats
    devices: Records
    left_out: Bools
    seconds: Ints
    triggers: Ints


class Cases(Protocol):
    """The cases of one loading. `duration` is in seconds, and is 0 except for a period."""

    duration: int

    def solve(self, pipework: Pipework, cold: bool, end: float) -> Iterator[CaseBatch]:
        """Solve the cases in order. A `SolveError` names the one that failed.

        A period stops at the first step from `end` seconds on, and each of its days ends a batch.
        """

    def describe(self, batch: CaseBatch, pipework: Pipework) -> Iterator[Described]:
        """Describe each case of the latest batch. Use it on all batches of a solve, or none."""


def rows_per_batch(system: System) -> int:
    """How many cases of this system to solve at a time, in compiled code."""
    rows = _NUMBERS_PER_BATCH // (2 * len(system.links) + 4 * len(system.demands))
    return min(max(rows // FEW_ROWS, 1) * FEW_ROWS, _MOST_ROWS)


def with_arrays(system: System, demands: Floats, fixed_heads: Floats, links: Records) -> System:
    """The system with other arrays. `attrs.evolve` is too slow to use for every case."""
    network, tree, curves, controls = system.network, system.tree, system.curves, system.controls
    return System(network, tree, demands, fixed_heads, links, curves, controls)


def steady_batch(
    system: System, states: State, diameters: Floats, demands: Floats, left_out: Bools | None = None
) -> CaseBatch:
    """A batch of cases in which every link has the system's own setting."""
    count, devices = len(demands), system.links[pumps_and_valves(system)]
    if left_out is None:
        left_out = np.zeros((count, system.graph.junction_count), bool)
    devices = np.broadcast_to(devices, (count, len(devices)))
    seconds = np.zeros(count, np.int64)
    return CaseBatch(states, diameters, demands, devices, left_out, seconds, seconds - 1)
