"""Finds input faults in decisions on devices."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from netopt.errors import Fault
from netopt.model.devices import Device, DeviceDecision, DeviceOption, stored_form
from netopt.model.elements import Pump, Reservoir, Tank, Valve
from netopt.model.network import Network, unchecked_copy
from netopt.model.network_faults import element_faults, pump_faults, valve_faults
from netopt.model.schedule import LevelControl, Schedule, TimeControl, has_hourly_steps
from netopt.model.schedule_faults import operation_faults, tank_size_fault
from netopt.model.validation import NOT_NEGATIVE, Range, meets, unknown_id_faults

MOST_OPTIONS = 500
_SPEED: Range = ("from 0 to 10, such as 0.9", lambda speed: 0 <= speed <= 10)
# What an element must share with the one that it replaces.
_FIXED_FIELDS: dict[type, tuple[str, ...]] = {
    Pump: ("start", "end"),
    Valve: ("start", "end", "kind", "diameter"),
    Tank: ("elevation", "level", "min_level", "max_level", "can_fill", "can_drain"),
    Reservoir: (),
}


def _element_causes(network: Network, element: Device) -> Iterator[str]:
    if type(element) not in _FIXED_FIELDS:
        yield "its elements must be pumps, valves, tanks or reservoirs"
        return
    kind = type(element).__name__.lower()
    known = {own.id: own for own in getattr(network, f"{kind}s")}
    if element.id not in known:
        yield from (f.cause[2:] for f in unknown_id_faults([element.id], known, kind, "", ()))
        return
    own = known[element.id]
    for name in _FIXED_FIELDS[type(element)]:
        if getattr(element, name) != getattr(own, name):
            yield f"{kind} {element.id} must keep its {name}"
    if isinstance(element, Pump | Valve):
        faults = [*element_faults((), [element])]
        faults += (
            pump_faults([element]) if isinstance(element, Pump) else valve_faults([element], ())
        )
    else:
        faults = [*element_faults([element], ())]
    yield from (fault.cause for fault in faults)
    if isinstance(element, Tank) and not tank_size_fault(own) and (why := tank_size_fault(element)):
        yield f"tank {element.id}: {why}"


def _option_causes(network: Network, option: DeviceOption) -> Iterator[str]:
    if not meets(option.cost, NOT_NEGATIVE):
        yield f"its cost must be {NOT_NEGATIVE[0]}"
    for element in option.elements:
        yield from _element_causes(network, element)
    if not all(meets(speed, _SPEED) for speed in option.speeds.values()):
        yield f"a speed must be {_SPEED[0]}"
    if option.closed:
        links = {link.id for link in network.links}
        yield from (f.cause[2:] for f in unknown_id_faults(option.closed, links, "link", "", ()))


def _control_causes(network: Network, options: Sequence[DeviceOption]) -> Iterator[str]:
    controls = [control for option in options for control in option.controls]
    if not all(isinstance(control, LevelControl | TimeControl) for control in controls):
        yield "each control must be a LevelControl or a TimeControl"
    elif controls:
        alone = unchecked_copy(
            network, junctions=(), schedule=evolve(Schedule(), controls=controls)
        )
        yield from dict.fromkeys(fault.cause for fault in operation_faults(alone))


def _decision_causes(network: Network, decision: DeviceDecision) -> Iterator[str]:
    options = decision.options
    if not 0 < len(options) <= MOST_OPTIONS:
        yield f"it has {len(options)} options, and must have from 1 to {MOST_OPTIONS}"
    elif not all(isinstance(option, DeviceOption) for option in options):
        yield "each option must be a DeviceOption"
    else:
        forms = {tuple(stored_form(option).items()) for option in options}
        if min(len(forms), len({option.label for option in options})) < len(options):
            yield "it has the same option twice, or two with one label"
        if decision.default not in range(len(options)):
            yield f"its default must be the index of an option, from 0 to {len(options) - 1}"
        for option in options:
            yield from (f"{option.label}: {cause}" for cause in _option_causes(network, option))
        yield from _control_causes(network, options)


def parts_of(decision: DeviceDecision) -> set[str]:
    """Return the names of the parts of the network that a decision's options replace."""
    options = decision.options
    elements = (element for option in options for element in option.elements)
    controls = (control for option in options for control in option.controls)
    return {f"{type(element).__name__.lower()} {element.id}" for element in elements} | {
        f"the {'level' if isinstance(c, LevelControl) else 'timed'} controls of {c.link}"
        for c in controls
    }


def _schedule_causes(
    network: Network, pump: str, devices: Sequence[DeviceDecision]
) -> Iterator[str]:
    """The faults in one pump's schedule as a whole."""
    pumps = {own.id for own in network.pumps}
    yield from (f.cause[2:] for f in unknown_id_faults([pump], pumps, "pump", "", ()))
    hours = [own for own in devices if own.id == pump and own.hour is not None]
    if sorted(own.hour or 0 for own in hours) != list(range(24)):
        yield "it needs one decision for each of the 24 hours, and no more"
    elif any([*option.speeds] != [(pump, own.hour)] for own in hours for option in own.options):
        yield "each option must set the speed of its own hour; use pump_schedule"
    if any(c.link == pump for own in devices for option in own.options for c in option.controls):
        yield "it takes the place of the pump's controls, so they cannot be decided too"
    if not has_hourly_steps(network.schedule):
        yield (
            "the network's pattern step must divide an hour, and its pattern start;"
            " `netopt init --schedule` writes a copy in which it does"
        )


def device_faults(network: Network, devices: Sequence[DeviceDecision]) -> Iterator[Fault]:
    """Yield the faults in these decisions. The subject of each is ("devices", its position)."""
    names, taken = {pipe.id for pipe in network.pipes}, set[str]()
    scheduled = set[str]()
    if not all(isinstance(decision, DeviceDecision) for decision in devices):
        yield Fault("devices: each must be a DeviceDecision")
        return
    for position, decision in enumerate(devices):
        if decision.hour is not None and decision.id in scheduled:
            continue
        causes = list(_decision_causes(network, decision))
        if decision.hour is not None:
            scheduled.add(decision.id)
            causes = causes or list(_schedule_causes(network, decision.id, devices))
        elif not causes and any(option.speeds for option in decision.options):
            causes.append("only the options of a pump_schedule may have `speeds`")
        parts = set() if causes else parts_of(decision)
        if decision.name in names:
            causes.append("it is decided twice")
        elif parts & taken:
            causes.append(f"another decision also replaces {min(parts & taken)}")
        names.add(decision.name)
        taken |= parts
        label = decision.name if decision.hour is None else f"schedule of {decision.id}"
        yield from (Fault(f"{label}: {c}", subject=("devices", position)) for c in causes)
