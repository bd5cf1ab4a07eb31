"""Reads a problem file's [[decisions]] on pumps, tanks, valves, sources and controls."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from attrs import evolve

from netopt.errors import Fault, InputError, nearest_hint, warn
from netopt.io.problems import device_options as options
from netopt.io.problems.device_catalogs import DeviceCatalogs, number_within, priced_values
from netopt.io.toml_file import Table
from netopt.model import DeviceDecision, Network
from netopt.model.device_faults import device_faults
from netopt.model.devices import device_name, pump_schedule
from netopt.model.loading_start import opened_links
from netopt.model.validation import FINITE, NOT_NEGATIVE, unknown_id_faults


class _Kind(NamedTuple):
    """A kind of decision: the key that lists its offers, and the actions that it may have."""

    offers: str
    actions: tuple[str, ...]


KINDS = {
    "pumps": _Kind("catalog", ("keep", "replace", "new", "omit")),
    "tanks": _Kind("catalog", ("keep", "enlarge", "new", "omit")),
    "valves": _Kind("settings", ("keep", "set")),
    "reservoirs": _Kind("heads", ("keep", "set")),
    "controls": _Kind("fills", ("keep", "set")),
    "schedules": _Kind("speeds", ("set",)),
}
_FREE_ACTIONS = ("keep", "omit")
_MOST_FILLS = _MOST_SPEEDS = 30


def _catalog(table: Table, catalogs: Mapping[str, Any], key: str) -> Any:
    name = table.text("catalog")
    if name is not None and name not in catalogs:
        table.fault(
            f"there is no catalog '{name}' with `{key}`{nearest_hint(name, catalogs)}", "catalog"
        )
    return catalogs.get(name or "", [])


def _fills(table: Table) -> list[float]:
    fills = table.numbers("fills")
    is_valid = 2 <= len(set(fills)) == len(fills) <= _MOST_FILLS and all(0 <= x <= 1 for x in fills)
    if "fills" in table and not is_valid:
        table.fault(f"fills must be from 2 to {_MOST_FILLS} different shares, from 0 to 1", "fills")
    return fills if is_valid else []


def _option_maker(
    table: Table, kind: str, actions: Sequence[str], network: Network, catalogs: DeviceCatalogs
) -> Callable[[Any], options.Ranked]:
    """Read a decision's offers. Return a function that gives the options of one device."""
    if kind == "pumps":
        models = _catalog(table, catalogs.models, "models")
        return lambda pump: options.pump_options(pump, actions, models)
    if kind == "tanks":
        volumes = _catalog(table, catalogs.volumes, "volumes")
        return lambda tank: options.tank_options(tank, actions, volumes, network)
    if kind == "valves":
        settings = table.numbers("settings")
        if table.data.get("settings") == [] or min(settings, default=0) < 0:
            table.fault("settings must be one or more numbers, none of them negative", "settings")
        return lambda valve: options.valve_options(valve, settings, network)
    if kind == "reservoirs":
        heads = priced_values(table, "heads", "head", FINITE)
        return lambda reservoir: options.reservoir_options(reservoir, heads, network)
    fills = _fills(table)
    return lambda link: options.control_options(link.id, fills, network)


def _actions(table: Table, kind: str) -> list[str]:
    """Read a decision's actions, and check its keys."""
    offers, known = KINDS[kind]
    actions = table.names("actions") if "actions" in table else (["set"] if "set" in known else [])
    required = [kind] + (["actions"] if "set" not in known else [])
    required += [offers] if any(action not in _FREE_ACTIONS for action in actions) else []
    table.expect([offers, "actions", "cost_per_change"], required=required)
    table.file.faults += unknown_id_faults(
        actions, known, "action", kind, (*table.subject, "actions")
    )
    for key in (key for key in (kind, "actions") if table.data.get(key) == []):
        table.fault(f"`{key}` is empty; give at least one", key)
    if "new" in actions and {"replace", "enlarge"}.intersection(actions):
        table.fault(
            "'new' is for a device that is not built yet; leave it or the others out", "actions"
        )
    return actions


def _decision(
    kind: str, name: str, ranked: options.Ranked, actions: Sequence[str], extra: float
) -> DeviceDecision:
    """A decision with the offered options in order. It starts from that nearest to today's."""
    pairs = sorted(ranked, key=lambda pair: (pair[0], pair[1].cost))
    today = next(capacity for capacity, option in pairs if option.action == "keep")
    pairs = [pair for pair in pairs if pair[1].action in actions]
    distances = [
        (option.action != "keep", option.action != "omit", abs(min(today, 1e300) - capacity))
        for capacity, option in pairs
    ]
    priced = [x if x.action in _FREE_ACTIONS else evolve(x, cost=x.cost + extra) for _, x in pairs]
    return DeviceDecision(
        name, priced, kind=kind, default=distances.index(min(distances)) if pairs else 0
    )


def _stays_closed(kind: str, name: str, network: Network) -> bool:
    """Whether a pump, or every link of a tank, is closed with nothing in the file to open it."""
    opened = opened_links(network) | {pump.id for pump in network.pumps if pump.speeds}
    links = (
        link
        for link in network.links
        if (link.id == name if kind == "pumps" else name in (link.start, link.end))
    )
    return all(link.closed and link.id not in opened for link in links)


def _decisions(
    table: Table, kind: str, network: Network, catalogs: DeviceCatalogs
) -> Iterator[DeviceDecision]:
    actions = _actions(table, kind)
    make = _option_maker(table, kind, actions, network, catalogs)
    extra = number_within(table, "cost_per_change", NOT_NEGATIVE) or 0.0
    known = {
        own.id: own for own in (network.links if kind == "controls" else getattr(network, kind))
    }
    names, noun = table.names(kind), "link" if kind == "controls" else kind[:-1]
    table.file.faults += unknown_id_faults(names, known, noun, kind, (*table.subject, kind))
    for name in (name for name in names if name in known):
        if "new" in actions and kind in ("pumps", "tanks") and _stays_closed(kind, name, network):
            cause = (
                f"{device_name(kind, name)} is closed off in the network file, and no control opens"
                " it. A new one stays so, unless a loading opens it; draw it as open"
            )
            warn(table.file.locate(Fault(cause, subject=(*table.subject, kind, name))))
        try:
            yield _decision(kind, name, make(known[name]), actions, extra)
        except InputError as error:
            table.fault(f"{device_name(kind, name)}: {error}", kind, name)


def _schedules(table: Table) -> Iterator[DeviceDecision]:
    table.expect(["speeds"], required=["schedules"])
    speeds = table.numbers("speeds") if "speeds" in table else [0.0, 1.0]
    if not 0 < len(set(speeds)) == len(speeds) <= _MOST_SPEEDS:
        table.fault(f"speeds must be from 1 to {_MOST_SPEEDS} different numbers", "speeds")
    if table.data["schedules"] == []:
        table.fault("`schedules` is empty; give at least one", "schedules")
    for pump in table.names("schedules"):
        yield from pump_schedule(pump, [int(x) if x in (0, 1) else x for x in speeds])


def kinds_in(table: Table) -> list[str]:
    """The kinds of device that a decision's table names."""
    return [kind for kind in KINDS if kind in table]


def read_devices(root: Table, network: Network) -> list[DeviceDecision]:
    """Read the decisions on devices. With any fault, which is recorded, there are none."""
    faults, known = root.file.faults, len(root.file.faults)
    catalogs = DeviceCatalogs(root, network.units)
    devices = list[DeviceDecision]()
    tables = list[Table]()
    for table in filter(kinds_in, root.tables("decisions")):
        kind, *others = kinds_in(table) + (["pipes"] if "pipes" in table else [])
        if others:
            table.fault(
                f"a decision is on one kind of thing, but this has `{kind}` and `{others[0]}`", kind
            )
            continue
        devices += (
            _schedules(table) if kind == "schedules" else _decisions(table, kind, network, catalogs)
        )
        tables += [table] * (len(devices) - len(tables))
    for fault in device_faults(network, devices) if len(faults) == known else ():
        position = int(fault.subject[1])
        tables[position].fault(fault.cause, devices[position].kind, devices[position].id)
    return devices if len(faults) == known else []
