"""Calls the `loop-newton` kernel from Python, with the checks and the arrays that it needs."""

from itertools import repeat

import numpy as np

from netopt.kernels import Records, specialised
from netopt.plugin import Pipework, State, System
from netopt_plugins.numerics.elimination import Factor
from netopt_plugins.solvers.loop_newton.kernel import Loops, solve_loops

_STATUS = np.dtype(np.int8)
# Only its types matter, for specialising kernels.
BLANK_STATE = State(np.empty(0), np.empty(0), np.empty(0, _STATUS))
_BLOCK_SIZE = 4096


def copy_records(target: Records, source: Records) -> None:
    """Copy a record array as bytes, which is faster than numpy's copy field by field."""
    target.view(np.uint8)[:] = source.view(np.uint8)


def _blank_states(links: int, nodes: int) -> list[State]:
    """Allocate a batch of empty states.

    Allocating them one by one would take a quarter of a small network's solve.
    """
    rows = 1 + _BLOCK_SIZE // (links + nodes)
    block = np.empty((rows, links)), np.empty((rows, nodes)), np.empty((rows, links), _STATUS)
    # State(...) would cost as much again.
    return list(map(tuple.__new__, repeat(State), zip(*block, strict=True)))


class KernelCaller:
    """Calls the kernel on its kept arrays, and remembers the `latest` state that it gave."""

    def __init__(self, kept: tuple[Loops, Factor], system: System) -> None:
        self.latest: State | None = None
        self._kept = kept
        self._links, self._nodes = len(system.links), len(system.demands)
        self._diameters, self._roughness = system.pipework
        self._blanks: list[State] = []
        self._kernel = specialised(solve_loops, kept, *system.pipework, 0.0, True, *BLANK_STATE)

    def check(self, start: State) -> None:
        """Raise ValueError for a state of another network, since compiled code checks no index."""
        flows, heads, status = start
        if not (len(flows) == len(status) == self._links and len(heads) == self._nodes):
            raise ValueError("the starting state belongs to another network")

    def check_system(self, system: System) -> None:
        """Raise ValueError for a system of another network."""
        nodes = self._nodes
        if not (
            len(system.demands) == len(system.fixed_heads) == nodes
            and len(system.links) == self._links
        ):
            raise ValueError("this system belongs to another network")

    def run(self, pipework: Pipework, tolerance: float, cold: bool) -> State | None:
        """Solve for this pipework. Return None if the solver does not converge."""
        diameters, roughness = self._diameters, self._roughness
        diameters[...], roughness[...] = pipework
        if not self._blanks:
            self._blanks = _blank_states(self._links, self._nodes)
        flows, heads, status = state = self._blanks.pop()
        self.latest = None
        if self._kernel(self._kept, diameters, roughness, tolerance, cold, flows, heads, status):
            self.latest = state
        return self.latest
