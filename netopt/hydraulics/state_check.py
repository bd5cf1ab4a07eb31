"""Checks a solver's state against continuity, the loss laws and the rules for link statuses."""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from netopt.arrays import Floats, copy_of_records
from netopt.hydraulics.compiling import compiled, inlined
from netopt.hydraulics.link_laws import fit_pipe, head_loss, starting_status
from netopt.hydraulics.link_record import CLOSED_SLOPE, Record, Records, Status
from netopt.hydraulics.outflow_laws import outflow_at
from netopt.hydraulics.status_rules import is_regulating, may_be_closed, may_be_open
from netopt.hydraulics.system import Pipework, State, System, take_demands

HEAD_TOLERANCE = 1e-3
_SHARE_TOLERANCE = 1e-5
_FLOW_TOLERANCE = 1e-6

_Statuses = NDArray[np.int8]


class _Law(IntEnum):
    """Which law of hydraulics a state breaks."""

    NONE = 0
    FINITE = 1
    SOURCE = 2
    CONTINUITY = 3
    LOSS = 4
    COMMAND = 5
    STATUS = 6
    CONTROL = 7


_WRONG_SHAPE = "it does not give one flow and status per link and one head per node"
_BROKEN = {
    _Law.FINITE: "some flows or heads are not finite",
    _Law.SOURCE: "the head at source {} differs from its fixed head",
    _Law.CONTINUITY: "flow is not conserved at {}",
    _Law.LOSS: "the loss law fails in {}",
    _Law.COMMAND: "{} is open, though it should be closed",
    _Law.STATUS: "the status of {} does not agree with its flow and the heads at its ends",
    _Law.CONTROL: "the status of {} does not agree with its controls",
}


@inlined
def _head_range(flows: Floats, heads: Floats) -> float:
    """The highest head less the lowest, or NaN if a flow or a head is not finite."""
    lowest, highest = math.inf, -math.inf
    for head in heads:
        if not math.isfinite(head):
            return math.nan
        lowest, highest = min(lowest, head), max(highest, head)
    for flow in flows:
        if not math.isfinite(flow):
            return math.nan
    return highest - lowest


@inlined
def _sum_surpluses(
    links: Records, flows: Floats, heads: Floats, status: _Statuses, surplus: Floats
) -> float:
    """Add each link's flow to its ends. Gives the imbalance that rounding and seepage allow."""
    largest = seepage = 0.0
    for k in range(len(links)):
        link = links[k]
        # A solver may give a closed link's seepage or zero, but no more than the seepage.
        if status[k] == Status.CLOSED:
            seepage += abs(heads[link.start] - heads[link.end]) / CLOSED_SLOPE
        else:
            surplus[link.start] -= flows[k]
            surplus[link.end] += flows[k]
            largest = max(largest, abs(flows[k]))
    return _FLOW_TOLERANCE + _SHARE_TOLERANCE * largest + 2 * seepage


@inlined
def _law_broken_by(
    link: Record, curves: Floats, heads: Floats, flow: float, status: int, rounding: float
) -> int:
    """The `_Law` that one link's flow, heads and status break, or `NONE`."""
    upstream, downstream = heads[link.start], heads[link.end]
    slack = HEAD_TOLERANCE + _SHARE_TOLERANCE * abs(upstream - downstream)
    if starting_status(link) == Status.CLOSED:
        return _Law.NONE.value if status == Status.CLOSED else _Law.COMMAND.value
    if status == Status.CLOSED:
        fits = may_be_closed(link, upstream, downstream, slack)
        return _Law.NONE.value if fits else _Law.STATUS.value
    if link.outflow:  # its law may be flat or vertical, so flows are compared
        pressure, allowed = upstream - downstream, _FLOW_TOLERANCE / 100
        least, most = outflow_at(link, pressure - slack), outflow_at(link, pressure + slack)
        return _Law.NONE.value if least - allowed <= flow <= most + allowed else _Law.LOSS.value
    if is_regulating(link, upstream, downstream, flow, slack + rounding):
        return _Law.NONE.value
    link.status = Status.OPEN.value
    loss, slope = head_loss(link, curves, flow)
    allowed = HEAD_TOLERANCE + rounding + slope * _FLOW_TOLERANCE / 100
    if not abs(loss - (upstream - downstream)) <= allowed:
        return _Law.LOSS.value
    fits = may_be_open(link, upstream, downstream, flow, slack)
    return _Law.NONE.value if fits else _Law.STATUS.value


@compiled
def _broken_link_law(
    links: Records,
    curves: Floats,
    diameters: Floats,
    roughness: Floats,
    flows: Floats,
    heads: Floats,
    status: _Statuses,
    laws: _Statuses,
) -> None:
    """Fill in, for each link, the law that it breaks."""
    rounding = _SHARE_TOLERANCE * _head_range(flows, heads)
    for k in range(len(links)):
        fit_pipe(links[k], diameters[k], roughness[k])
        laws[k] = _law_broken_by(links[k], curves, heads, flows[k], status[k], rounding)


@compiled
def _broken_node_law(
    links: Records,
    fixed_heads: Floats,
    junctions: int,
    flows: Floats,
    heads: Floats,
    status: _Statuses,
    surplus: Floats,
) -> tuple[int, int]:
    """The first law that a node breaks, and the node. `surplus` starts as minus the demands."""
    if not math.isfinite(_head_range(flows, heads)):
        return _Law.FINITE.value, 0
    for node in range(junctions, len(heads)):
        if abs(heads[node] - fixed_heads[node]) > HEAD_TOLERANCE:
            return _Law.SOURCE.value, node
    allowed = _sum_surpluses(links, flows, heads, status, surplus)
    for node in range(junctions):
        if abs(surplus[node]) > allowed:
            return _Law.CONTINUITY.value, node
    return _Law.NONE.value, 0


class StateCheck:
    """Checks states against the laws of hydraulics. It is quick while they share their links."""

    def __init__(self) -> None:
        self._given: Records | None = None

    def fault(self, system: System, pipework: Pipework, state: State) -> str | None:
        """A law of hydraulics that the state breaks, in words, or None."""
        graph, links = system.graph, system.links
        flows, heads, status = state
        if not (len(flows) == len(status) == len(links) and len(heads) == len(system.demands)):
            return _WRONG_SHAPE
        if links is not self._given:
            self._given, self._links = links, copy_of_records(links)
        law, node = _broken_node_law(
            self._links, system.fixed_heads.copy(), graph.junction_count, *state, -system.demands
        )
        if law:
            return _BROKEN[_Law(law)].format(graph.node_ids[node])
        take_demands(self._links, system.demands)
        laws = self._link_laws(self._links, system, pipework, state)
        if len(system.controls):
            self._allow_for_controls(laws, system, pipework, state)
        k = int(laws.argmax())
        return _BROKEN[_Law(laws[k])].format(graph.link_ids[k]) if laws[k] else None

    def _link_laws(
        self, links: Records, system: System, pipework: Pipework, state: State
    ) -> _Statuses:
        laws = np.empty(len(links), np.int8)
        _broken_link_law(links, system.curves, *pipework, state[0], state[1], state[2], laws)
        return laws

    def _allow_for_controls(
        self, laws: _Statuses, system: System, pipework: Pipework, state: State
    ) -> None:
        """Correct `laws` for the links that pressure controls may have switched.

        A link must obey its last control that is due. If none is due, any may have acted.
        """
        decided: set[int] = set()
        for k, node, head, setting, above, shut in system.controls[::-1].tolist():
            if k not in decided:
                link = self._links[k : k + 1].copy()
                link["shut"], link["setting"] = shut, setting
                own = slice(k, k + 1)
                pipe = Pipework(pipework.diameters[own], pipework.roughness[own])
                flow = State(state.flows[own], state.heads, state.status[own])
                obeys = not self._link_laws(link, system, pipe, flow)[0]
                if (state.heads[node] - head) * (1 if above else -1) > HEAD_TOLERANCE:
                    decided.add(k)
                    laws[k] = _Law.NONE if obeys else _Law.CONTROL
                elif obeys:
                    laws[k] = _Law.NONE


def state_fault(system: System, pipework: Pipework, state: State) -> str | None:
    """A law of hydraulics that one state breaks, in words, or None."""
    flows, heads, status = state
    exact = State(np.array(flows, float), np.array(heads, float), np.array(status, np.int8))
    if any(part.ndim != 1 for part in exact):
        return _WRONG_SHAPE
    sizes = Pipework(*(np.array(part, float).reshape(len(system.links)) for part in pipework))
    return StateCheck().fault(system, sizes, exact)
