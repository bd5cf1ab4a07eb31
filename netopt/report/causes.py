"""Says in an engineer's terms why a tank or a junction fails, with the figures.

It looks at the pressure zone of the place: the nodes that open pipes join to it, bounded by pumps,
valves that regulate, and closed links.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netopt.arrays import Bools, Ints
from netopt.errors import some_of
from netopt.evaluation.final.violations import dry_tanks
from netopt.evaluation.solution import UNSUPPLIED, Case
from netopt.hydraulics.link_record import Kind, Status
from netopt.hydraulics.system import System
from netopt.model import LevelControl
from netopt.model.case_names import parts_of
from netopt.model.units import Unit
from netopt.report.first_failures import Means, TankFailure
from netopt.report.wording import number, time_of

_MOST_NAMED = 4
_ALWAYS = 0.99
SHORT_SUPPLY = "Supply is short of demand"


def _amount(value: float, unit: Unit) -> str:
    shown = unit.from_si(value)
    return (
        f"{number(shown, 0 if abs(shown) >= 1000 else 1 if abs(shown) >= 10 else 3)} {unit.label}"
    )


def _short_by(flow: float, unit: Unit) -> str:
    shown = np.format_float_positional(unit.from_si(flow), 3, fractional=False, trim="-")
    return f"{SHORT_SUPPLY}, by {shown} {unit.label}"


def _zone(system: System, is_open: Bools, node: int) -> Bools:
    """For each node, whether it is in this node's pressure zone."""
    kinds = system.links["kind"]
    joins = system.is_pipe | np.isin(kinds, (Kind.TCV, Kind.GPV, Kind.PCV))
    labels = system.graph.components(joins & is_open)
    return np.asarray(labels == labels[node])


def _feeders(system: System, zone: Bools) -> Ints:
    """The pumps and valves that lead into a zone."""
    graph, is_device = system.graph, system.links["kind"] > Kind.EMITTER
    return np.flatnonzero(is_device & zone[graph.ends] & ~zone[graph.starts])


def _device(system: System, link: int) -> str:
    return f"{'pump' if system.is_pump[link] else 'valve'} {system.graph.link_ids[link]}"


def _why_off(case: Case, link: int, tank: str) -> str:
    """Why a pump or a valve passes no water in this case."""
    system, name = case.system, case.system.graph.link_ids[link]
    if not system.links["shut"][link]:
        heads, graph = case.state.heads, system.graph
        lift = heads[graph.ends[link]] - heads[graph.starts[link]]
        if system.is_pump[link] and lift > 0:
            return f"cannot give the lift of {_amount(lift, system.network.units.length)}"
        return "is closed by the heads at its ends"
    controls = (c for c in system.network.schedule.controls if isinstance(c, LevelControl))
    starts = [control for control in controls if control.link == name and not control.closed]
    if not starts:
        return "is switched off"
    level = _amount(starts[0].level, system.network.units.length)
    whose = "this tank" if starts[0].tank == tank else f"tank {starts[0].tank}"
    side = "above" if starts[0].above else "below"
    return f"is off, as it starts only when {whose} is {side} {level}"


def _feeder_texts(failure: TankFailure, feeders: Ints) -> Iterator[str]:
    case, means = failure.before, failure.means
    system, tank = case.system, case.system.graph.node_ids[failure.node]
    for link in sorted(feeders.tolist(), key=lambda link: -means.flows[link]):
        share, text = means.open_shares[link], _device(system, link)
        if share > 0:
            flow = _amount(means.flows[link] / share, system.network.units.flow)
            when = "all the time" if share > _ALWAYS else f"for {share:.0%} of the time"
            text += f" gives {flow} {when}"
        if case.state.status[link] == Status.CLOSED:
            text += f"{' but then' if share else ''} {_why_off(case, link, tank)}"
        yield text


class _Balance(NamedTuple):
    """A zone's mean `supply` and `draw`, and what each of its reservoirs gives, by id."""

    supply: float
    draw: float
    reservoirs: dict[str, float]


def _balance(system: System, zone: Bools, means: Means) -> _Balance:
    graph = system.graph
    reservoirs = {
        reservoir.id: float(means.flows @ (1.0 * (graph.starts == i) - (graph.ends == i)))
        for i, reservoir in enumerate(system.network.reservoirs, graph.junction_count)
        if zone[i]
    }
    crossing = (1.0 * zone[graph.ends] - zone[graph.starts]) * means.flows
    inflows = np.concatenate([crossing, -means.demands[zone], list(reservoirs.values())])
    return _Balance(inflows[inflows > 0].sum(), -inflows[inflows < 0].sum(), reservoirs)


def _tank_headline(failure: TankFailure, feeders: Ints, balance: _Balance) -> str:
    """Supply is short if the feeders, running all the time, would give less than is drawn."""
    (system, state), means = (failure.before.system, failure.before.state), failure.means
    ids, tank = system.graph.link_ids, system.graph.node_ids[failure.node]
    unused = means.flows[feeders] @ (1 / np.maximum(means.open_shares[feeders], 1e-9) - 1)
    are_all_off = len(feeders) and (state.status[feeders] == Status.CLOSED).all()
    if failure.before.place:
        return f"Tank {tank} holds too little for a fire"
    if balance.supply + unused < balance.draw and not are_all_off:
        return _short_by(balance.draw - balance.supply - float(unused), system.network.units.flow)
    if len(pumps := feeders[system.is_pump[feeders]]):
        return f"Pump {ids[pumps[means.flows[pumps].argmax()]]} does not keep tank {tank} filled"
    return f"Too little water reaches tank {tank}"


def _course(failure: TankFailure, loading: str) -> str:
    if failure.low_at in ("", failure.empty_at):
        return f"is empty at {time_of(failure.empty_at, loading)}"
    verb = "ends" if failure.ends_low else "falls"
    return f"{verb} too low at {time_of(failure.low_at, loading)}"


def tank_cause(failure: TankFailure, loading: str) -> str:
    """Why a tank falls too low, from the water balance of its zone over the day before."""
    system, means = failure.before.system, failure.means
    zone, unit = _zone(system, means.open_shares > 0, failure.node), system.network.units.flow
    feeders, balance = _feeders(system, zone), _balance(system, zone, means)
    sources = [
        f"reservoir {name} gives {_amount(q, unit)}" for name, q in balance.reservoirs.items()
    ]
    sources += _feeder_texts(failure, feeders)
    listed = "; ".join(sources[:_MOST_NAMED]) or "no pump, valve or reservoir feeds it"
    text = (
        f"{_tank_headline(failure, feeders, balance)}: tank {system.graph.node_ids[failure.node]}"
        f" {_course(failure, loading)}. In the {means.hours:.3g} hours before, its zone draws"
        f" {_amount(balance.draw, unit)} on average, and gets {_amount(balance.supply, unit)}:"
        f" {listed}."
    )
    if failure.empty_at and failure.low_at not in ("", failure.empty_at):
        text += f" It is empty at {parts_of(failure.empty_at).time}."
    return text


class Supply(NamedTuple):
    """The highest supply of a junction's zone in one case: its `kind`, its name and its head."""

    kind: str
    name: str
    head: float


def highest_supply(case: Case, node: int) -> Supply | None:
    """The source, pump or valve from which the junction's zone gets its highest head."""
    system, heads, is_open = case.system, case.state.heads, case.state.status != Status.CLOSED
    graph, zone = system.graph, _zone(system, is_open, node)
    supplies = [
        Supply(type(source).__name__.lower(), source.id, float(heads[i]))
        for i, source in enumerate(system.network.sources, graph.junction_count)
        if zone[i]
    ]
    has_source = bool(supplies)
    for link in _feeders(system, zone).tolist():
        kind = "pump" if system.is_pump[link] else "valve"
        if case.state.status[link] == Status.ACTIVE:
            kind = Kind(system.links["kind"][link]).name
        # A pump's head follows from the level of the source in its zone, so it explains nothing.
        if is_open[link] and not (has_source and kind == "pump"):
            supplies.append(Supply(kind, graph.link_ids[link], float(heads[graph.ends[link]])))
    return max(supplies, key=lambda supply: supply.head, default=None)


def _boosters(case: Case, node: int) -> str:
    """A sentence on the pumps that draw from this node's zone, if any do."""
    system, graph, is_open = case.system, case.system.graph, case.state.status != Status.CLOSED
    zone = _zone(system, is_open, node)
    pumps = np.flatnonzero(system.is_pump & is_open & zone[graph.starts] & ~zone[graph.ends])
    if not len(pumps):
        return ""
    names = some_of((graph.link_ids[k] for k in pumps), _MOST_NAMED)
    drawn = _amount(case.state.flows[pumps].sum(), system.network.units.flow)
    return f" The zone has no tank to hold its head, and {drawn} is pumped out of it, by {names}."


def junction_cause(case: Case, nodes: list[int], needed: float, supply: Supply) -> str:
    """Why some junctions are short of pressure. The first is the worst, and needs this head."""
    system, unit = case.system, case.system.network.units.length
    names = [system.graph.node_ids[node] for node in nodes]
    source, when = f"{supply.kind} {supply.name}", (f" ({case.name})" if case.name else "")
    if supply.kind == "FCV" and supply.head < -UNSUPPLIED:
        link, flow = system.graph.link_ids.index(supply.name), system.network.units.flow
        excess = case.state.flows[link] - system.links["setting"][link]
        return (
            f"{_short_by(excess, flow)}: the zone of junction {names[0]} draws"
            f" {_amount(case.state.flows[link], flow)}{when} through {source}, which is set to"
            f" {_amount(system.links['setting'][link], flow)}."
        )
    zone, ids = _zone(system, ~system.links["shut"], nodes[0]), system.graph.node_ids
    dry = [tank for tank in dry_tanks(case) if zone[ids.index(tank)]]
    if supply.head >= needed:
        lost = _amount(supply.head - case.state.heads[nodes[0]], unit)
        headline, detail = "The pipes lose too much head", f", and {lost} is lost on the way"
        if supply.kind == "pump":  # its head would fall with that loss
            headline = f"Pump {supply.name} and the pipes after it give too little head"
    elif dry and supply.kind == "pump":
        pumped = case.state.flows[system.graph.link_ids.index(supply.name)]
        headline = SHORT_SUPPLY
        detail = f" while it delivers {_amount(pumped, system.network.units.flow)}"
    elif supply.kind == "PRV":
        headline, detail = f"Valve {supply.name} holds its zone down", ""
    elif supply.kind not in ("tank", "reservoir"):
        headline, detail = f"Too little head comes from {source}", ""
    else:
        headline, detail = f"Junction {names[0]} is too high for its supply", ""
    text = (
        f"{headline}: junction {names[0]} needs a head of {_amount(needed, unit)}{when}. The"
        f" highest supply of its zone, {source}, gives {_amount(supply.head, unit)}{detail}."
    )
    if supply.kind == "pump":
        text += _boosters(case, nodes[0])
    if dry:
        text += f" There is no water then in tank {some_of(dry, _MOST_NAMED)}."
    if len(names) > 1:
        text += f" The pressure is also too low at {some_of(names[1:], _MOST_NAMED)}."
    return text
