"""Finds input faults in a network. A fault's subject is (collection, id, ...)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import get_args

from netopt.errors import Fault, nearest_hint, some_of
from netopt.model.converters import Point
from netopt.model.elements import (
    Junction,
    Link,
    Node,
    Pipe,
    PressureControl,
    Pump,
    Reservoir,
    Tank,
    Valve,
    ValveKind,
)
from netopt.model.loss_laws import DarcyWeisbach, FixedFriction, LossLaw, PowerLaw
from netopt.model.pump_curves import ConstantPower, HeadCurve, Polynomial, PumpCurve
from netopt.model.validation import (
    EFFICIENCY,
    FINITE,
    MOST_HINTS,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    Range,
    meets,
    number_faults,
    unknown_id_faults,
)

_NUMBER_RULES: dict[type, dict[str, Range]] = {
    Junction: {"elevation": FINITE, "demand": FINITE, "emitter": NOT_NEGATIVE},
    Reservoir: {"head": FINITE},
    Tank: {"elevation": FINITE, "level": FINITE},
    Pipe: {
        "length": POSITIVE,
        "diameter": POSITIVE,
        "roughness": POSITIVE,
        "minor_loss": NOT_NEGATIVE,
        "leak_area": NOT_NEGATIVE,
        "leak_expansion": NOT_NEGATIVE,
    },
    Pump: {"speed": NOT_NEGATIVE},
    Valve: {"diameter": POSITIVE, "minor_loss": NOT_NEGATIVE},
}


def element_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    """Yield the faults in the numbers and ids of nodes and links."""
    for element in (*nodes, *links):
        kind = type(element).__name__.lower()
        rules = _NUMBER_RULES[type(element)]
        yield from number_faults(element, f"{kind} {element.id}", (f"{kind}s", element.id), **rules)
    yield from _id_faults(nodes, "node")
    yield from _id_faults(links, "link")


def layout_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    """Yield the faults in links' ends or, if there are none, in the paths to the sources."""
    yield from list(_end_faults(nodes, links)) or _supply_faults(nodes, links)


def pump_faults(pumps: Sequence[Pump]) -> Iterator[Fault]:
    for pump in pumps:
        if cause := pump_curve_fault(pump.curve):
            yield _fault(pump, cause)
        if pump.efficiency is not None and (cause := efficiency_fault(pump.efficiency)):
            yield _fault(pump, cause)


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


def _end_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    known = {str(node.id) for node in nodes}
    hints = 0
    for link in links:
        if link.start == link.end:
            yield _fault(link, f"it starts and ends at the same node, {link.start}")
        for end in (link.start, link.end):
            if end not in known:
                hints += 1
                hint = nearest_hint(str(end), known) if hints <= MOST_HINTS else ""
                yield _fault(link, f"there is no node '{end}'{hint}")


def _supply_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    """Yield a fault if there is no source or no link, or if a junction has no path to a source."""
    reached = {node.id for node in nodes if not isinstance(node, Junction)}
    if not reached:
        yield Fault("the network has no reservoir or tank")
        return
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    frontier = list(reached)
    while frontier:
        found = set(neighbours[frontier.pop()]) - reached
        reached |= found
        frontier += found
    if cut_off := [str(node.id) for node in nodes if node.id not in reached]:
        cause = f"no link joins these junctions to a reservoir or tank: {some_of(cut_off)}"
        yield Fault(cause, subject=("junctions", cut_off[0]))
    elif not links:
        yield Fault("the network has no links")


def law_faults(law: LossLaw, pipes: Sequence[Pipe]) -> Iterator[Fault]:
    subject = ("loss_law",)
    match law:
        case PowerLaw():
            at_least_one: Range = ("1 or more", lambda value: value >= 1)
            rules = {"coefficient": POSITIVE, "diameter_exponent": POSITIVE}
            rules |= {"flow_exponent": at_least_one, "roughness_exponent": FINITE}
            yield from number_faults(law, "loss law", subject, **rules)
        case DarcyWeisbach():
            yield from number_faults(law, "loss law", subject, viscosity=POSITIVE)
            for pipe in pipes:
                if meets(pipe.roughness, ("", lambda value: value >= 10)):
                    yield _fault(
                        pipe,
                        "its roughness is 10 m or more, which is too large for Darcy-Weisbach; "
                        "check that it is not a Hazen-Williams C factor",
                    )
        case FixedFriction():
            known = {pipe.id for pipe in pipes}
            yield from unknown_id_faults(law.factor_at, known, "pipe", "friction factor", subject)
            if not all(meets(r, POSITIVE) for r in (law.factor, *law.factor_at.values())):
                yield Fault("a friction factor must be a positive number", subject=subject)


def control_faults(
    controls: Sequence[PressureControl], junctions: Sequence[Junction], links: Sequence[Link]
) -> Iterator[Fault]:
    if not controls:
        return
    link_ids = {link.id for link in links}
    node_ids = {node.id for node in junctions}
    for position, control in enumerate(controls):
        subject = ("controls", position)
        yield from unknown_id_faults([control.link], link_ids, "link", "control", subject)
        yield from unknown_id_faults([control.junction], node_ids, "junction", "control", subject)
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


def pump_curve_fault(curve: PumpCurve) -> str | None:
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


def efficiency_fault(efficiency: float | tuple[Point, ...], rule: Range = SHARE) -> str | None:
    """What is wrong with a pump's efficiency, or None. `rule` is for the values of a curve."""
    if not isinstance(efficiency, tuple):
        return None if meets(efficiency, EFFICIENCY) else f"its efficiency must be {EFFICIENCY[0]}"
    if not any(share > 0 for _, share in efficiency):
        return "its efficiency curve needs a point with an efficiency above zero"
    if not all(meets(flow, FINITE) and meets(share, rule) for flow, share in efficiency):
        return f"each point of its efficiency curve needs a flow, and {rule[0]}"
    if any(later[0] <= earlier[0] for earlier, later in pairwise(efficiency)):
        return "the flows of its efficiency curve must rise from point to point"
    return None


def valve_faults(valves: Sequence[Valve], sources: Sequence[Node]) -> Iterator[Fault]:
    source_ids = {node.id for node in sources}
    regulators: dict[str, str] = {}
    for valve in valves:
        if valve.kind not in get_args(ValveKind):
            yield _fault(valve, f"its kind must be one of {', '.join(get_args(ValveKind))}")
        if valve.setting is not None and not meets(valve.setting, FINITE):
            yield _fault(valve, "setting must be a finite number")
        if (valve.kind == "GPV" or valve.curve) and (cause := _curve_fault(valve.curve)):
            yield _fault(valve, cause)
        if valve.kind in ("PRV", "PSV", "FCV") and source_ids & {valve.start, valve.end}:
            yield _fault(
                valve,
                f"a {valve.kind} cannot be joined directly to a tank or reservoir; "
                "put a pipe between them",
            )
        if valve.kind in ("PRV", "PSV"):
            held = valve.end if valve.kind == "PRV" else valve.start
            if regulators.setdefault(held, valve.id) != valve.id:
                yield _fault(
                    valve,
                    f"valve {regulators[held]} already controls the pressure at node {held}; "
                    "only one valve may do so",
                )
