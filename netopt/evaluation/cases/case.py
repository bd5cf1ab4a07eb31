"""The interface of a loading that has many cases, and the batches in which they are solved."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from netopt.arrays import Bools, Floats, Ints
from netopt.evaluation.cases.case_sets import CaseGroup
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
    """Solves the cases of one loading. `duration` is in seconds, and is 0 for steady cases."""

    duration: int

    def split(
        self, groups: Sequence[CaseGroup], pipework: Pipework, cold: bool
    ) -> Iterator[CaseGroup]:
        """Give the groups to `solve`: each has one demand, one hour, and at most one period."""

    def solve(
        self, group: CaseGroup, pipework: Pipework, cold: bool, end: float
    ) -> Iterator[CaseBatch]:
        """Solve the latest group of `split` in order. A `SolveError` names the case that failed.

        A period stops at the first step from `end` seconds on, and each of its days ends a batch.
        """

    def places(self, batch: CaseBatch) -> Ints:
        """The position of the hydrant or the link of each case of the latest batch, or 0."""

    def demands_left_out(self, batch: CaseBatch) -> Floats | float:
        """The demand (m³/s) that an outage cuts off, in each case of the latest batch."""

    def describe(self, batch: CaseBatch, row: int, pipework: Pipework) -> Described:
        """Describe one case of the latest batch."""


def case_name(*parts: str, multiplier: float | None) -> str:
    """A name such as "fire at J1, 18:00, demand 0.8", from the parts that are not empty."""
    demand = "" if multiplier is None else f"demand {multiplier:g}"
    return ", ".join(filter(None, (*parts, demand)))


def state_in(batch: CaseBatch, row: int) -> State:
    """A copy of the state of one case."""
    flows, heads, status = batch.states
    return State(flows[row].copy(), heads[row].copy(), status[row].copy())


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
