"""EPANET's own solver, through its toolkit: an independent check on the others."""

import locale
import math
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from attrs import evolve, field, frozen, validators

from netopt import write_network
from netopt.kernels import Kind, Outflow
from netopt.model import (
    FixedFriction,
    HazenWilliams,
    Network,
    Pipe,
    Polynomial,
    PowerLaw,
    Reservoir,
    Schedule,
    Tank,
    Units,
)
from netopt.plugin import Bools, Floats, Pipework, SolveError, State, Status, System, hookimpl
from netopt_plugins.solvers.epanet_outflows import with_outflows

# In US units, EPANET 2.3 also gets the head of a constant-power pump right.
_UNITS = Units("CFS")
_MINOR_LOSS_COEFFICIENT = 0.02517 / 0.3048
_NO_LENGTH = 1e-7
_CONVERGED = 1e-4
_ACTIVE = 4
_LAST_FLOW_CHANGE = 1e-6  # cfs


def _numbered_network(system: System) -> Network:
    """The system as a `Network` for EPANET, with duplicates as pipes and with indices as ids."""
    network, graph = system.network, system.graph
    node = {name: str(i) for i, name in enumerate(graph.node_ids)}
    link = {name: str(k) for k, name in enumerate(graph.link_ids)}
    shut = system.links["shut"].tolist()

    def renamed(elements: Any) -> list[Any]:
        return [
            evolve(
                e, id=link[e.id], start=node[e.start], end=node[e.end], closed=shut[int(link[e.id])]
            )
            for e in elements
        ]

    twins = [
        Pipe(
            str(k),
            str(graph.starts[k]),
            str(graph.ends[k]),
            graph.lengths[k],
            1.0,
            row["roughness"],
            check_valve=bool(row["no_backward"]),
        )
        for k, row in enumerate(system.links)
        if k >= len(network.links) and system.is_pipe[k]
    ]
    controlled = set(system.controls["link"].tolist())
    return evolve(
        network,
        junctions=[
            evolve(j, id=str(i), demand=system.demands[i], demands=())
            for i, j in enumerate(network.junctions)
        ],
        reservoirs=[Reservoir(node[source.id], source.head) for source in network.reservoirs],
        tanks=[
            Tank(node[t.id], t.elevation, t.level, can_fill=t.can_fill, can_drain=t.can_drain)
            for t in network.tanks
        ],
        pipes=renamed(network.pipes) + twins,
        pumps=[evolve(pump, speeds=()) for pump in renamed(network.pumps)],
        valves=renamed(network.valves),
        controls=[
            evolve(control, link=link[control.link], junction=node[control.junction])
            for control in network.controls
            if int(link[control.link]) in controlled
        ],
        loss_law=HazenWilliams()
        if isinstance(network.loss_law, FixedFriction)
        else network.loss_law,
        units=_UNITS,
        schedule=Schedule(),
        tags={},
        title="",
        coordinates={},
        vertices={},
    )


def _isolated_pipes(system: System, pipework: Pipework) -> Bools:
    """Mark the open pipes in the zones that have no source, no demand and no pump."""
    graph = system.graph
    usable = ~system.is_pipe | ((pipework.diameters > 0) & ~system.links["shut"])
    zones = graph.components(usable)
    drawing = np.flatnonzero(system.demands[: graph.junction_count])
    with_flow = [zones[graph.junction_count :], zones[drawing], zones[graph.starts[system.is_pump]]]
    is_idle = ~np.isin(zones[graph.starts], np.concatenate(with_flow))
    return np.asarray(system.is_pipe & usable & is_idle)


@contextmanager
def _decimal_points() -> Iterator[None]:
    """Switch to the C locale for numbers, since EPANET reads files by the program's locale."""
    previous = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, previous)


class _Prepared:
    """An open EPANET project for one system, which is solved again for each pipework."""

    def __init__(self, system: System, accuracy: float) -> None:
        from epanet import toolkit

        self._system, self._en, self._accuracy = system, toolkit, accuracy
        self._is_leak = system.links["outflow"] == Outflow.LEAK
        self._open(system.pipework)

    def _open(self, pipework: Pipework) -> None:
        """Open a new project, with this pipework's leaks. EPANET cannot change those later."""
        system, toolkit, graph = self._system, self._en, self._system.graph
        network, self._project = _numbered_network(system), toolkit.createproject()
        self._leaks = np.array(pipework)[:, self._is_leak]
        folder = tempfile.TemporaryDirectory(prefix="netopt-", ignore_cleanup_errors=True)
        self._close = weakref.finalize(self, _release, toolkit, self._project, folder)
        write_network(with_outflows(network, system, pipework), Path(folder.name) / "network.inp")
        with _decimal_points():
            self._call(toolkit.open, f"{folder.name}/network.inp", f"{folder.name}/report.txt", "")
        self._call(toolkit.setreport, "MESSAGES NO")
        self._call(toolkit.setoption, toolkit.ACCURACY, self._accuracy)
        self._call(toolkit.setoption, toolkit.TRIALS, 500)
        if system.links["outflow"].any():  # a small leak hardly counts in the accuracy
            self._call(toolkit.setoption, toolkit.FLOWCHANGE, _LAST_FLOW_CHANGE)
        self._links = [
            toolkit.getlinkindex(self._project, str(k)) for k in range(len(network.links))
        ]
        self._nodes = [
            toolkit.getnodeindex(self._project, str(i)) for i in range(graph.junction_count)
        ]
        self._check_valves = {int(pipe.id) for pipe in network.pipes if pipe.check_valve}
        self._roughness_unit = network.roughness_unit
        self._laid = np.full((2, graph.link_count), math.nan)
        self._call(toolkit.openH)

    def _call(self, function: Any, *arguments: Any) -> None:
        try:
            with warnings.catch_warnings(action="ignore"):  # the toolkit's warnings name no cause
                function(self._project, *arguments)
        except Exception as error:  # the toolkit raises nothing more specific
            raise SolveError(f"EPANET failed: {error}") from error

    def _lay(self, k: int, diameter: float, roughness: float) -> None:
        """Set pipe k's diameter, roughness and status in EPANET. Diameter 0 means not built."""
        en, index, row = self._en, self._links[k], self._system.links[k]
        if k in self._check_valves:
            # EPANET cannot close a check valve, so an absent one gets a tiny diameter.
            diameter = 1e-4 if diameter == 0 or row["shut"] else diameter
        else:
            en.setlinkvalue(
                self._project, index, en.INITSTATUS, int(diameter > 0 and not row["shut"])
            )
        if diameter == 0:
            return
        length, minor_loss = self._system.graph.lengths[k], row["minor_loss"]
        if isinstance(self._system.network.loss_law, FixedFriction):
            # EPANET lacks the paper's law, but a minor loss has the same form.
            minor_loss += row["coefficient"] / (_MINOR_LOSS_COEFFICIENT * diameter)
            length, roughness = _NO_LENGTH, 150.0
        sizes = (length / _UNITS.length.size, diameter / _UNITS.diameter.size)
        en.setpipedata(
            self._project, index, *sizes, roughness / self._roughness_unit.size, minor_loss
        )

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        try:
            return self._run(pipework, start)
        except SolveError:
            isolated = _isolated_pipes(self._system, pipework)
            if not isolated.any():
                raise
        # Open pipes without flow behind a closed one can make EPANET's matrix singular.
        diameters = np.where(isolated, 0.0, pipework.diameters)
        state = self._run(Pipework(diameters, pipework.roughness), None)
        state.status[isolated] = Status.OPEN
        return state

    def _run(self, pipework: Pipework, start: State | None) -> State:
        en, wanted = self._en, np.array(pipework)
        if not np.array_equal(wanted[:, self._is_leak], self._leaks):
            self._close()
            self._open(pipework)
            start = None
        for k in np.flatnonzero((wanted != self._laid).any(axis=0) & self._system.is_pipe).tolist():
            self._lay(k, *wanted[:, k].tolist())
        self._laid = wanted
        self._call(en.initH, en.INITFLOW if start is None else en.NOSAVE)
        self._call(en.runH)
        if not en.getstatistic(self._project, en.RELATIVEERROR) <= _CONVERGED:
            raise SolveError("EPANET did not converge")
        return self._state(pipework)

    def _read(self, getter: Any, indices: list[int], code: int) -> Floats:
        return np.array([getter(self._project, index, code) for index in indices], float)

    def _outflows(self) -> Floats:
        """The flows of the emitters, the leaks and the shortfalls, in the file's unit."""
        en, outlets, flows = self._en, self._system.links[len(self._links) :], []
        for law, code, sign in (
            (Outflow.EMITTER, en.EMITTERFLOW, 1),
            (Outflow.LEAK, en.LEAKAGEFLOW, 1),
            (Outflow.SHORTFALL, en.DEMANDDEFICIT, -1),
        ):
            nodes = [self._nodes[i] for i in outlets["start"][outlets["outflow"] == law]]
            flows.append(sign * self._read(en.getnodevalue, nodes, code))
        return np.concatenate(flows)

    def _state(self, pipework: Pipework) -> State:
        """Read the flows, heads and statuses from EPANET, in SI units."""
        en, system = self._en, self._system
        heads = system.fixed_heads.copy()
        heads[: len(self._nodes)] = (
            self._read(en.getnodevalue, self._nodes, en.HEAD) * _UNITS.length.size
        )
        outflows = self._outflows()
        flows = (
            np.concatenate([self._read(en.getlinkvalue, self._links, en.FLOW), outflows])
            * _UNITS.flow.size
        )
        # For a valve, PUMP_STATE gives EPANET's own status.
        is_active = self._read(en.getlinkvalue, self._links, en.PUMP_STATE) == _ACTIVE
        is_active &= np.isin(system.links["kind"][: len(is_active)], (Kind.PRV, Kind.PSV, Kind.FCV))
        is_open = self._read(en.getlinkvalue, self._links, en.STATUS) != 0
        status = np.concatenate([is_open, np.abs(outflows) > 1e-6]).astype(np.int8)
        has_own_law = system.links["outflow"] != Outflow.EMITTER
        status[has_own_law] = ~system.links["shut"][has_own_law]
        status[np.flatnonzero(is_active)] = Status.ACTIVE
        # EPANET reports an absent check valve, which has a tiny diameter, as open.
        absent = system.is_pipe & (system.links["shut"] | (pipework.diameters == 0))
        status[[k for k in self._check_valves if absent[k]]] = Status.CLOSED
        return State(flows, heads, status)


def _release(toolkit: Any, project: Any, folder: tempfile.TemporaryDirectory[str]) -> None:
    toolkit.deleteproject(project)
    folder.cleanup()


@frozen
class Epanet:
    """EPANET's own solver, through its toolkit. Needs the `epanet` extra.

    Parameters
    ----------
    accuracy : float
        EPANET's convergence limit: the total change of flow in an iteration over the total flow.
    """

    name: ClassVar[str] = "epanet"
    understands: ClassVar[tuple[str, ...]] = ("leaks", "pressure-driven demand")
    accuracy: float = field(default=1e-6, validator=[validators.ge(1e-8), validators.le(0.1)])

    def rejects(self, system: System) -> str | None:
        if find_spec("epanet") is None:
            return "the EPANET toolkit is not installed; install it with: pip install owa-epanet"
        network = system.network
        if isinstance(network.loss_law, PowerLaw):
            return "EPANET has no general power law for head loss; use global-gradient"
        if any(isinstance(pump.curve, Polynomial) for pump in network.pumps):
            return "EPANET has no polynomial pump curves; use global-gradient"
        return None

    def prepare(self, system: System) -> _Prepared:
        return _Prepared(system, self.accuracy)

    def solve(self, system: System, pipework: Pipework) -> State:
        return self.prepare(system).solve(pipework)


@hookimpl
def netopt_strategies() -> list[type]:
    return [Epanet]
