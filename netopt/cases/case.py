"""The interface of a loading that has many cases, and the tuple that holds one solved case."""

from collections.abc import Iterator
from typing import Protocol, TypeAlias

from netopt.arrays import Bools
from netopt.hydraulics.system import Pipework, State, System

# A system, its pipework and state, and then `left_out`, `seconds` and `trigger` as in `Case`.
# The system's demands and fixed heads may be rewritten for the next case, since copies take time.
SolvedCase: TypeAlias = tuple[System, Pipework, State, Bools, int, int]


class Cases(Protocol):
    """The cases of one loading. `duration` is in seconds, and is 0 except for a period."""

    duration: int

    def solve(self, pipework: Pipework, cold: bool) -> Iterator[SolvedCase]:
        """Solve and yield each case in turn. A `SolveError` names the one that failed."""

    def name(self, number: int, seconds: int) -> str:
        """The name of a case for users, such as "18:00", "fire at J1" or "P3 out"."""
