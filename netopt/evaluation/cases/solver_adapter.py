"""Lets any solver solve a series of systems that differ only in demands, heads and settings."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve
from numba.extending import is_jitted

from netopt.arrays import Bools, Floats
from netopt.errors import SolveError
from netopt.hydraulics.link_record import LINK, Record
from netopt.hydraulics.link_table import setting_offset
from netopt.hydraulics.solver_calls import has_lanes, prepared, solve_many, solve_once
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver
from netopt.model import Network, Pump, Schedule, Tank, Valve
from netopt.model.elements import Link, level_range
from netopt.model.network import with_links

_LEVEL_ROUNDING = 1e-9
_ADJUSTED_FIELDS = ("status", "shut", "no_forward", "no_backward", "setting")
_LAW_FIELDS = [name for name in LINK.names or () if name not in _ADJUSTED_FIELDS]


def _tank_at(tank: Tank, head: float) -> Tank:
    """The tank with its level at this head."""
    if (levels := level_range(tank)) is None or head == tank.head:
        return tank
    level = head - tank.elevation
    can_fill = tank.overflows or level < levels[1] - _LEVEL_ROUNDING
    return evolve(
        tank, level=level, can_fill=can_fill, can_drain=level > levels[0] + _LEVEL_ROUNDING
    )


def _link_as(link: Link, record: Record, elevations: dict[str, float]) -> Link:
    """The model's link, with the status and setting that its record has."""
    closed, setting = bool(record["shut"]), float(record["setting"])
    if isinstance(link, Valve):
        own = None if math.isnan(setting) else setting - setting_offset(link, elevations)
        return evolve(link, closed=closed, setting=own)
    sped = evolve(link, speed=setting) if isinstance(link, Pump) else link
    return sped if link.closed == closed else evolve(sped, closed=closed)


def _network_in(system: System) -> Network:
    """The network with the heads and link settings of the system's arrays, and no schedule."""
    network = system.network
    heads = dict(zip(system.graph.node_ids, system.fixed_heads.tolist(), strict=True))
    elevations = {node.id: node.elevation for node in network.nodes}
    records = zip(network.links, system.links, strict=False)
    return with_links(
        network,
        {link.id: _link_as(link, record, elevations) for link, record in records},
        reservoirs=[evolve(source, head=heads[source.id]) for source in network.reservoirs],
        tanks=[_tank_at(tank, heads[tank.id]) for tank in network.tanks],
        schedule=Schedule(),
    )


def standalone(system: System) -> System:
    """A case's system, with its network and tree rebuilt to agree with its arrays."""
    return evolve(
        system, network=_network_in(system), tree=system.tree.avoiding(system.links["shut"])
    )


def _have_same_laws(one: System, other: System) -> bool:
    """Whether two systems of one graph differ only in what a solver's `adjust` takes."""
    have_same_links = np.array_equal(one.links[_LAW_FIELDS], other.links[_LAW_FIELDS])
    have_same_tree = np.array_equal(one.tree.links, other.tree.links)
    return have_same_links and have_same_tree and np.array_equal(one.curves, other.curves)


class SolverAdapter:
    """Solves one case after another with one solver, through its `adjust` if it has one.

    A solver that has no `adjust` is set up anew for each system.
    """

    def __init__(self, solver: HydraulicSolver, first: System) -> None:
        self._solver = solver
        self._prepare(first)

    def _prepare(self, first: System) -> None:
        self._first, self._prepared = first, prepared(self._solver, first)
        self._adjust = getattr(self._prepared, "adjust", None)

    def change_to(self, first: System) -> bool:
        """Begin a series with other devices. Return whether the solver had to be set up anew."""
        if self._adjust and _have_same_laws(first, self._first):
            return False
        self._prepare(first)
        return True

    @property
    def has_lanes(self) -> bool:
        """Whether the solver can solve many states at once."""
        return has_lanes(self._prepared)

    @property
    def can_adjust(self) -> bool:
        """Whether the solver can go on with other heads and settings of links."""
        return self._adjust is not None

    @property
    def kernel_and_kept(self) -> tuple[Callable[..., bool] | None, object]:
        """The solver's kernel and its first argument, or None and None."""
        kernel, kept = getattr(self._solver, "kernel", None), getattr(self._prepared, "kept", None)
        is_usable = is_jitted(kernel) and kept is not None and self._adjust
        return (kernel, kept) if is_usable else (None, None)

    @property
    def period_lanes(self) -> Any:
        """The solver's `SolverLanes`, or None."""
        return getattr(self._prepared, "period_lanes", None) if self.kernel_and_kept[0] else None

    def solve_many(
        self, system: System, pipework: Pipework, demands: Floats, start: State | None
    ) -> tuple[State, Bools]:
        """Solve as many rows as the solver can at once.

        Unless it `can_adjust`, the system must have the first one's links and heads.
        """
        if self._adjust:
            self._adjust(system)
        return solve_many(self._prepared, system, pipework, demands, start)

    def solve(self, system: System, pipework: Pipework, start: State | None) -> State:
        if self._adjust is None:
            return self._solve_anew(system, pipework)
        self._adjust(system)
        return self._prepared.solve(pipework, start)

    def _solve_anew(self, system: System, pipework: Pipework) -> State:
        first, demands, heads = self._first, system.demands.copy(), system.fixed_heads.copy()
        system = evolve(system, demands=demands, fixed_heads=heads)
        if system.links is not first.links or (system.fixed_heads != first.fixed_heads).any():
            system = standalone(system)
            if reason := getattr(self._solver, "rejects", lambda _: None)(system):
                raise SolveError(
                    f"the solver cannot take the network in this case: {reason}; try another solver"
                )
        return solve_once(self._solver, system, pipework)
