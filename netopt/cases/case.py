"""One solved case, and what every kind of many cases offers."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from netopt.arrays import Bools
from netopt.hydraulics.system import Pipework, State, System


class Solved(NamedTuple):
    """`left_out` marks the junctions that are not checked. The rest is as in `Case`."""

    system: System
    pipework: Pipework
    state: State
    left_out: Bools
    seconds: int = 0
    trigger: int = -1


class Cases(Protocol):
    """`count` is the number of solves that it is charged. `duration` is 0 but for a period."""

    count: int
    duration: int

    def solve(self, pipework: Pipework, cold: bool) -> Iterator[Solved]:
        """Each case in turn. A `SolveError` names the one that failed."""

    def name(self, number: int, seconds: int) -> str:
        """Such as "18:00", "fire at J1" or "P3 out"."""
