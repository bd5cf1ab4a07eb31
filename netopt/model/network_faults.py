"""Everything that can be wrong with a network. A fault's subject is (collection, id, ...)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

from netopt.errors import Fault, nearest_hint, some_of
from netopt.model.elements import (
    Junction,
    Link,
    Node,
    Pipe,
    Pump,
    Reservoir,
    Tank,
    Valve,
    ValveKind,
)
from netopt.model.fields import Point
from netopt.model.loss_laws import DarcyWeisbach, FixedFriction, PowerLaw
from netopt.model.pump_curves import ConstantPower, HeadCurve, Polynomial, PumpCurve
from netopt.model.rules import (
    FINITE,
    MOST_HINTS,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    meets,
    number_faults,
    unknown_id_faults,
)

if TYPE_CHECKING:
    from netopt.model.network import Network

_NUMBER_RULES: dict[type, dict[str, Rule]] = {
    Junction: {"elevation": FINITE, "demand": FINITE, "emitter": NOT_NEGATIVE},
    Reservoir: {"head": FINITE},
    Tank: {"elevation": FINITE, "level": FINITE},
    Pipe: {
        "length": POSITIVE,
        "diameter": POSITIVE,
        "roughness": POSITIVE,
        "minor_loss": NOT_NEGATIVE,
    },
    Pump: {"speed": NOT_NEGATIVE},
    Valve: {"diameter": POSITIVE, "minor_loss": NOT_NEGATIVE},
}


def network_faults(network: "Network") -> Iterator[Fault]:
    for element in (*network.nodes, *network.links):
        kind = type(element).__name__.lower()
        rules = _NUMBER_RULES[type(element)]
        yield from number_faults(element, f"{kind} {element.id}", (f"{kind}s", element.id), **rules)
    yield from _id_faults(network.nodes, "node")
    yield from _id_faults(network.links, "link")
    yield from _law_faults(network)
    yield from _control_faults(network)
    for pump in network.pumps:
        if cause := _pump_curve_fault(pump.curve):
            yield _fault(pump, cause)
    yield from _valve_faults(network)
    end_faults = list(_end_faults(network))
    yield from end_faults or _supply_faults(network)


def _fault(element: Node | Link, cause: str) -> Fault:
    kind = type(element).__name__.lower()
    return Fault(f"{kind} {element.id}: {cause}", subject=(f"{kind}s", element.id))


def _id_faults(elements: Sequence[Node | Link], kind: str) -> Iterator[Fault]:
    seen = set()
    for element in elements:
        if not isinstance(element.id, str) or not element.id:
            yield _fault(element, "the id must be a string, and not empty")
        elif element.id in seen:
            yield _fault(element, f"another {kind} has the same id")
        seen.add(element.id)


def _end_faults(network: "Network") -> Iterator[Fault]:
    nodes = {str(node.id) for node in network.nodes}
    hints = 0
    for link in network.links:
        if link.start == link.end:
            yield _fault(link, f"it starts and ends at the same node, {link.start}")
        for end in (link.start, link.end):
            if end not in nodes:
                hints += 1
                hint = nearest_hint(str(end), nodes) if hints <= MOST_HINTS else ""
                yield _fault(link, f"there is no node '{end}'{hint}")


def _supply_faults(network: "Network") -> Iterator[Fault]:
    reached = {node.id for node in network.sources}
    if not reached:
        yield Fault("the network has no reservoir or tank")
        return
    neighbours = defaultdict(list)
    for link in network.links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    frontier = list(reached)
    while frontier:
        found = set(neighbours[frontier.pop()]) - reached
        reached |= found
        frontier += found
    if stranded := [str(node.id) for node in network.junctions if node.id not in reached]:
        cause = f"no link joins these junctions to a reservoir or tank: {some_of(stranded)}"
        yield Fault(cause, subject=("junctions", stranded[0]))
    elif not network.links:
        yield Fault("the network has no links")


def _law_faults(network: "Network") -> Iterator[Fault]:
    law, subject = network.loss_law, ("loss_law",)
    yield from number_faults(network, "network", (), emitter_exponent=POSITIVE)
    match law:
        case PowerLaw():
            at_least_one: Rule = ("1 or more", lambda value: value >= 1)
            rules = {"coefficient": POSITIVE, "diameter_exponent": POSITIVE}
            rules |= {"flow_exponent": at_least_one, "roughness_exponent": FINITE}
            yield from number_faults(law, "loss law", subject, **rules)
        case DarcyWeisbach():
            yield from number_faults(law, "loss law", subject, viscosity=POSITIVE)
            for pipe in network.pipes:
                if meets(pipe.roughness, ("", lambda value: value >= 10)):
                    yield _fault(pipe, "a Darcy-Weisbach roughness is a length, far below 10 m")
        case FixedFriction():
            pipes = {pipe.id for pipe in network.pipes}
            yield from unknown_id_faults(law.factor_at, pipes, "pipe", "friction factor", subject)
            if not all(meets(r, POSITIVE) for r in (law.factor, *law.factor_at.values())):
                yield Fault("a friction factor must be a positive number", subject=subject)


def _control_faults(network: "Network") -> Iterator[Fault]:
    if not network.controls:
        return
    links = {link.id for link in network.links}
    junctions = {node.id for node in network.junctions}
    for position, control in enumerate(network.controls):
        subject = ("controls", position)
        yield from unknown_id_faults([control.link], links, "link", "control", subject)
        yield from unknown_id_faults([control.junction], junctions, "junction", "control", subject)
        yield from number_faults(control, "control", subject, pressure=FINITE)


def _curve_fault(points: Sequence[Point]) -> str | None:
    if not points or not all(meets(value, FINITE) for point in points for value in point):
        return "its curve needs points of finite numbers"
    if any(later[0] <= earlier[0] for earlier, later in pairwise(points)):
        return "the x values of its curve must rise from point to point"
    return None


def _head_curve_fault(curve: HeadCurve) -> str | None:
    if cause := _curve_fault(curve.points):
        return cause
    if any(later[1] >= earlier[1] for earlier, later in pairwise(curve.points)):
        return "the heads of its curve must fall as the flow rises"
    if len(curve.points) == 1 and min(curve.points[0]) <= 0:
        return "the flow and head of its duty point must be positive"
    try:
        fit = curve.power_fit()
    except ArithmeticError:
        return "no pump curve fits its points"
    return "no pump curve fits its points" if fit and not 0 < fit[2] <= 20 else None


def _pump_curve_fault(curve: PumpCurve) -> str | None:
    match curve:
        case HeadCurve():
            return _head_curve_fault(curve)
        case ConstantPower():
            return None if meets(curve.watts, POSITIVE) else "its power must be a positive number"
        case Polynomial(coefficients):
            usable = coefficients and all(meets(c, FINITE) for c in coefficients)
            if usable and coefficients[0] > 0:
                return None
            return "its polynomial needs finite coefficients, the first of them positive"
    return "its curve must be a HeadCurve, a ConstantPower or a Polynomial"


def _valve_faults(network: "Network") -> Iterator[Fault]:
    sources = {node.id for node in network.sources}
    regulators: dict[str, str] = {}
    for valve in network.valves:
        if valve.kind not in get_args(ValveKind):
            yield _fault(valve, f"its kind must be one of {', '.join(get_args(ValveKind))}")
        if valve.setting is not None and not meets(valve.setting, FINITE):
            yield _fault(valve, "setting must be a finite number")
        if (valve.kind == "GPV" or valve.curve) and (cause := _curve_fault(valve.curve)):
            yield _fault(valve, cause)
        if valve.kind in ("PRV", "PSV", "FCV") and sources & {valve.start, valve.end}:
            yield _fault(valve, f"a {valve.kind} cannot touch a tank or reservoir; add a pipe")
        if valve.kind in ("PRV", "PSV"):
            held = valve.end if valve.kind == "PRV" else valve.start
            if regulators.setdefault(held, valve.id) != valve.id:
                yield _fault(valve, f"valve {regulators[held]} already holds node {held}")
