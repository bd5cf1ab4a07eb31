"""Finds the cases in which EPANET may give other heads than netopt, to warn of them.

In each, the network has more than one valid state, or EPANET has a fault that netopt leaves out.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from netopt.arrays import Bools, Ints
from netopt.errors import some_of
from netopt.evaluation.final.violations import DRY_LEVEL
from netopt.evaluation.solution import Case
from netopt.hydraulics.link_record import Kind, Outflow, Records, Status
from netopt.hydraulics.system import System
from netopt.model import Network, Tank
from netopt.model.schedule import time_text

# A link, what happens there, and what EPANET may do.
_Difference = tuple[int, str, str]

_NO_FLOW = 1e-5
_FULL = 1e-6
_NEAR_SHUTOFF = 0.3
_EQUAL_HEADS = 1e-3
_SAME_TOP = 0.05
# A level that turns round in so many steps in a row is oscillating.
_MOST_TURNS = 4
_MOST_NOTES = 5
# Links may switch thousands of times. One set of statuses is examined only so often.
_MOST_VISITS = 100


def _tank_nodes(network: Network) -> Iterator[tuple[int, Tank]]:
    return enumerate(network.tanks, len(network.junctions) + len(network.reservoirs))


def _regulates(links: Records) -> Bools:
    """For each link, whether it is a PRV or a PSV that has a setting."""
    return np.asarray(np.isin(links["kind"], (Kind.PRV, Kind.PSV)) & ~np.isnan(links["setting"]))


def _links_at(case: Case, node_id: str) -> list[int]:
    graph = case.system.graph
    node = graph.node_ids.index(node_id)
    meets = (graph.starts == node) | (graph.ends == node)
    is_absent = case.system.is_pipe & (case.pipework.diameters == 0)
    return list(np.flatnonzero(meets & ~case.system.links["shut"] & ~is_absent).tolist())


def _of_pumps(case: Case, stopped: Bools) -> Iterator[_Difference]:
    system, links = case.system, case.system.links
    for k in np.flatnonzero(stopped & (links["kind"] == Kind.POWER_PUMP)).tolist():
        remedy = "a pump curve in place of its power avoids that"
        yield k, "has stalled", f"may stop or restart it at other times; {remedy}"
    for k in np.flatnonzero(system.is_pump & links["no_backward"] & ~links["shut"]).tolist():
        yield k, "pumps into an empty tank or from a full one", "may leave it off"


def _of_full_tanks(case: Case, stopped: Bools) -> Iterator[_Difference]:
    network = case.system.network
    never_full = network.file.tanks_never_full if network.file and case.seconds else ()
    for node, tank in _tank_nodes(network):
        top = tank.elevation + (tank.max_level or 0) - _FULL
        # A new diameter is written so that EPANET closes the tank.
        if (tank.id, tank.diameter) in never_full and case.state.heads[node] > top:
            cause = "keeps it open and spills water, by a rounding error for a tank of this size"
            remedy = "a slightly different diameter or maximum level avoids that"
            for k in (k for k in _links_at(case, tank.id) if stopped[k]):
                yield k, f"closes, as tank {tank.id} is full", f"{cause}; {remedy}"


def _of_empty_tanks(case: Case, before: Case) -> Iterator[_Difference]:
    """Whether a step ends just short of empty or just past it depends on the last digits."""
    network = case.system.network
    for node, tank in _tank_nodes(network):
        bottom = tank.elevation + tank.min_level + DRY_LEVEL
        if case.state.heads[node] <= bottom < before.state.heads[node]:
            for k in _links_at(case, tank.id):
                yield k, f"has emptied tank {tank.id}", "may close it one step earlier or later"


def _of_twin_tanks(case: Case, before: Case) -> Iterator[_Difference]:
    """Tanks at one level fill by turns, in steps of seconds whose rounding decides what follows."""
    tanks = [(node, t) for node, t in _tank_nodes(case.system.network) if t.max_level]
    tops = {node: tank.elevation + (tank.max_level or 0) - _FULL for node, tank in tanks}
    now, was = case.state.heads, before.state.heads
    left = [node for node, top in tops.items() if now[node] < top <= was[node]]
    for node, tank in tanks:
        has_filled = was[node] < tops[node] <= now[node]
        if has_filled and any(abs(tops[node] - tops[other]) < _SAME_TOP for other in left):
            for k in _links_at(case, tank.id)[:1]:
                event = f"fills tank {tank.id} by turns with another at its level"
                yield k, event, "may close and open them at other times"


def _of_idle_pumps(case: Case, before: Case) -> Iterator[_Difference]:
    """EPANET calls a pump open again that gets speed 0 while its lift has closed it."""
    system, was = case.system, before.system.links
    stopped = system.links["shut"] & ~was["shut"] & (before.state.status == Status.CLOSED)
    for k in np.flatnonzero(stopped & system.is_pump).tolist():
        pump, rules = system.network.links[k], system.network.schedule.rules
        actions = [a for rule in rules for a in (*rule.then, *rule.otherwise) if a.link == pump.id]
        is_tested = any(
            p.at == pump.id and p.quantity == "status" for r in rules for p in r.premises
        )
        gets_zero = any(a.setting == 0 for a in actions) or 0 in getattr(pump, "speeds", ())
        if gets_zero and (is_tested or actions):
            yield k, "gets speed 0 while it cannot deliver", "may then take it as open in rules"


def _of_pumps_held_by_tanks(case: Case, before: Case) -> Iterator[_Difference]:
    """A new speed opens a pump in EPANET, which does not always close it again for the tank."""
    links, was = case.system.links, before.system.links
    is_held = case.system.is_pump & links["no_forward"] & ~links["shut"]
    has_new_speed = (links["setting"] != was["setting"]) | was["shut"]
    for k in np.flatnonzero(is_held & has_new_speed).tolist():
        yield k, "gets a new speed while a full or an empty tank keeps it off", "may run it"


def _of_valves_in_rules(case: Case, valves: list[int]) -> Iterator[_Difference]:
    """Between equal heads a valve may be open or closed, and a rule acts on that status."""
    graph, heads = case.system.graph, case.state.heads
    for k in valves:
        is_level = abs(heads[graph.starts[k]] - heads[graph.ends[k]]) < _EQUAL_HEADS
        if is_level and abs(case.state.flows[k]) < _NO_FLOW:
            yield k, "has no flow between equal heads", "may give it another status in rules"


def _regulating_valves_in_rules(system: System) -> list[int]:
    rules, links = system.network.schedule.rules, system.links
    named = {action.link for rule in rules for action in (*rule.then, *rule.otherwise)}
    named |= {p.at for rule in rules for p in rule.premises if p.quantity == "status" and p.at}
    valves = np.flatnonzero(_regulates(links) & ~links["shut"]).tolist()
    return [k for k in valves if system.graph.link_ids[k] in named]


def _of_trapped_water(case: Case, stopped: Bools) -> Iterator[_Difference]:
    """A one-way link without flow may be open or closed. That sets the head of a zone behind it."""
    system, graph, links = case.system, case.system.graph, case.system.links
    one_way = links["no_forward"] | links["no_backward"] | system.is_pump | _regulates(links)
    exists = ((case.pipework.diameters > 0) | ~system.is_pipe) & (links["kind"] != Kind.EMITTER)
    idle = one_way & ~links["shut"] & (stopped | (np.abs(case.state.flows) < _NO_FLOW))
    blocked = idle | (case.state.status == Status.CLOSED)
    if not (idle & exists).any() or not (trapped := graph.cut_off(~blocked)).any():
        return
    zones = graph.components(~blocked)
    ends = zones[graph.starts], zones[graph.ends]
    borders = np.bincount(np.concatenate([end[blocked & exists] for end in ends]), None, len(zones))
    # A zone with one border has the same head either way, and one with a demand is cut off.
    is_trapped = np.isin(np.arange(len(zones)), zones[: len(trapped)][trapped]) & (borders > 1)
    is_trapped[zones[system.demands != 0]] = False
    for k in np.flatnonzero(idle & exists & (is_trapped[ends[0]] | is_trapped[ends[1]])).tolist():
        yield k, "has no flow, and the water beside it is trapped", "may give it another status"


def _of_unfixed_heads(case: Case, stopped: Bools) -> Iterator[_Difference]:
    """Behind a link whose flow is fixed, a zone that takes all or nothing may have any head."""
    system, flows = case.system, case.state.flows
    graph, links = system.graph, system.links
    if "pressure-driven demand" not in system.features:
        return
    is_closed = case.state.status == Status.CLOSED
    one_way = links["no_forward"] | links["no_backward"] | system.is_pump | _regulates(links)
    holds_flow = (links["kind"] == Kind.FCV) & (case.state.status == Status.ACTIVE)
    is_fixed = ~is_closed & (holds_flow | (one_way & (np.abs(flows) < _NO_FLOW)))
    zones = graph.components(~(is_fixed | is_closed))
    is_loose = np.zeros(len(zones), bool)
    is_loose[zones[: graph.junction_count][graph.cut_off(~(is_fixed | is_closed))]] = True
    least = np.where(links["outflow"] == Outflow.SHORTFALL, system.demands[graph.starts], np.inf)
    follows_head = (np.abs(flows) > _NO_FLOW) & (flows + least > _NO_FLOW)
    is_loose[zones[graph.starts[(links["kind"] == Kind.EMITTER) & follows_head]]] = False
    borders = is_loose[zones[graph.starts]] | is_loose[zones[graph.ends]]
    for k in np.flatnonzero(is_fixed & borders).tolist():
        yield k, "has a flow that no pressure beside it changes", "may give that zone another head"


def _of_pumps_near_shutoff(case: Case, pumps: Ints) -> Iterator[_Difference]:
    """On the flat top of its curve, a pump may run slightly backwards instead of closing."""
    for k in pumps.tolist():
        link, heads = case.system.links[k], case.state.heads
        excess = heads[link["end"]] - heads[link["start"]] - link["setting"] ** 2 * link["shutoff"]
        if 0 < excess < _NEAR_SHUTOFF:
            yield k, "is closed by a lift just above its shutoff head", "may keep it open"


def _of_pressure_controls(case: Case, switched: Bools) -> Iterator[_Difference]:
    graph = case.system.graph
    if switched.any():
        others = some_of((graph.link_ids[k] for k in np.flatnonzero(switched)), 3)
        for control in case.system.network.controls:
            cause = f"may fire that control on a trial pressure, while {others} switches"
            yield graph.link_ids.index(control.link), "has a control on a pressure", cause


class Differences:
    """Watches solved cases, and notes the first case of each difference at each link."""

    def __init__(self) -> None:
        self._notes: dict[tuple[int, str], str] = {}
        self._before: Case | None = None
        self._stopped_pumps: Ints = np.zeros(0, np.int64)
        self._valves_in_rules: list[int] = []
        self._visits = Counter[bytes]()
        self._swings: dict[int, tuple[float, int]] = {}

    def __call__(self, case: Case) -> None:
        for k, event, cause in self._found_in(case):
            if (k, event) not in self._notes:
                link, time = case.system.graph.link_ids[k], time_text(case.seconds)
                when = f"at {time}" if case.name in ("", time) else f"in the case '{case.name}'"
                self._notes[k, event] = f"{when}, link {link} {event}. EPANET {cause}"
        self._before = case

    def _found_in(self, case: Case) -> Iterator[_Difference]:
        before, links, status = self._before, case.system.links, case.state.status
        is_same = before and links is before.system.links
        if not (is_same and before and status.tobytes() == before.state.status.tobytes()):
            yield from self._found_after_a_switch(case)
        yield from _of_valves_in_rules(case, self._valves_in_rules)
        yield from _of_pumps_near_shutoff(case, self._stopped_pumps)
        if before and case.seconds:
            yield from _of_empty_tanks(case, before)
            yield from self._of_oscillating_tanks(case, before)

    def _found_after_a_switch(self, case: Case) -> Iterator[_Difference]:
        before, links, status = self._before, case.system.links, case.state.status
        stopped = (status == Status.CLOSED) & ~links["shut"]
        self._stopped_pumps = np.flatnonzero(stopped & (links["kind"] == Kind.FITTED_PUMP))
        has_rules = case.system.network.schedule.rules
        self._valves_in_rules = _regulating_valves_in_rules(case.system) if has_rules else []
        self._visits[status.tobytes()] += bool(case.seconds)
        if self._visits[status.tobytes()] > _MOST_VISITS:
            return
        for find in (_of_pumps, _of_full_tanks, _of_trapped_water, _of_unfixed_heads):
            yield from find(case, stopped)
        yield from _of_pressure_controls(case, self._switched(case))
        if before and case.seconds:
            yield from _of_twin_tanks(case, before)
            yield from _of_idle_pumps(case, before)
            yield from _of_pumps_held_by_tanks(case, before)

    def _of_oscillating_tanks(self, case: Case, before: Case) -> Iterator[_Difference]:
        """With too long a step, a tank's level overshoots, and tiny differences grow."""
        network = case.system.network
        for node, tank in _tank_nodes(network):
            rise = case.state.heads.item(node) - before.state.heads.item(node)
            last_rise, turns = self._swings.get(node, (0.0, 0))
            turned = rise * last_rise < 0 and case.system.links is before.system.links
            self._swings[node] = rise, turns + 1 if turned else 0
            if turned and turns + 1 == _MOST_TURNS:
                cause = "may swing another way; a shorter hydraulic time step avoids that"
                heads, graph = case.state.heads, case.system.graph
                for k in _links_at(case, tank.id):
                    if abs(heads[graph.starts[k]] - heads[graph.ends[k]]) < 2 * abs(rise):
                        yield k, f"fills and drains tank {tank.id} by turns", cause

    def _switched(self, case: Case) -> Bools:
        """The links whose status the solve changed."""
        links, before = case.system.links, self._before
        start = case.system.fitted_links(case.pipework)["status"]
        if before and case.seconds:
            is_commanded = links["status"] != before.system.links["status"]
            start = np.where(is_commanded, start, before.state.status)
        switched = case.state.status != start
        switched[case.system.controls["link"]] = False
        return np.asarray(switched)

    def notes(self) -> list[str]:
        """A sentence for each of the first few, which names the link and the time."""
        notes = [f"EPANET may give other heads: {note}" for note in self._notes.values()]
        more = [f"EPANET may give other heads in {len(notes) - _MOST_NOTES} more such places"]
        return notes[:_MOST_NOTES] + more * (len(notes) > _MOST_NOTES)
