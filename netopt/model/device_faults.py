"""Finds input faults in decisions on devices."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from netopt.errors import Fault
from netopt.model.devices import Device, DeviceDecision, DeviceOption, stored_form
from netopt.model.elements import Pump, Reservoir, Tank, Valve
from netopt.model.network import Network, unchecked_copy
from netopt.model.network_faults import element_faults, pump_faults, valve_faults
from netopt.model.schedule import LevelControl, Schedule, TimeControl
from netopt.model.schedule_faults import operation_faults, tank_size_fault
from netopt.model.validation import NOT_NEGATIVE, meets, unknown_id_faults

MOST_OPTIONS = 500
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


def device_faults(network: Network, devices: Sequence[DeviceDecision]) -> Iterator[Fault]:
    """Yield the faults in these decisions. The subject of each is ("devices", its position)."""
    names, taken = {pipe.id for pipe in network.pipes}, set[str]()
    for position, decision in enumerate(devices):
        if not isinstance(decision, DeviceDecision):
            yield Fault("devices: each must be a DeviceDecision")
            return
        causes = list(_decision_causes(network, decision))
        parts = set() if causes else parts_of(decision)
        if decision.name in names:
            causes.append("it is decided twice")
        elif parts & taken:
            causes.append(f"another decision also replaces {min(parts & taken)}")
        names.add(decision.name)
        taken |= parts
        yield from (Fault(f"{decision.name}: {c}", subject=("devices", position)) for c in causes)
