"""Decisions on devices: pumps, tanks, valves, sources and controls."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

from attrs import field, frozen

from netopt.model.converters import as_names, as_tuple
from netopt.model.elements import Pump, Reservoir, Tank, Valve
from netopt.model.schedule import LevelControl, TimeControl

Device: TypeAlias = Pump | Valve | Tank | Reservoir

_NOUNS = {"pumps": "pump", "tanks": "tank", "valves": "valve", "reservoirs": "reservoir"}
_NOUNS |= {"controls": "controls of"}


@frozen
class DeviceOption:
    """One thing that may be done to a device: a label, a cost, and the parts that it puts in place.

    An option with no parts leaves the network as it is.

    Attributes
    ----------
    label
        Its name, unique among the options of its decision.
    cost
        Its price.
    elements
        Pumps, valves, tanks and reservoirs that replace those with the same ids. Each keeps its
        place in the network, and a tank keeps its levels.
    controls
        Controls that replace those of the same class on the links that they name.
    closed
        The ids of links that stay closed, whatever commands them.
    action
        A word for what is done, such as `"keep"`, `"replace"` or `"omit"`.
    details
        Numbers that describe it in the result, in place of the label. They are stored as given.
    speeds
        The speed of a pump in one hour of every day, by its id and the hour. `pump_schedule` makes
        such options.
    """

    label: str
    cost: float = 0.0
    elements: tuple[Device, ...] = field(default=(), converter=as_tuple, kw_only=True)
    controls: tuple[LevelControl | TimeControl, ...] = field(
        default=(), converter=as_tuple, kw_only=True
    )
    closed: tuple[str, ...] = field(default=(), converter=as_names, kw_only=True)
    action: str = field(default="set", kw_only=True)
    details: Mapping[str, float] = field(factory=dict, kw_only=True, hash=False)
    speeds: Mapping[tuple[str, int], float] = field(
        factory=dict, kw_only=True, hash=False, repr=False
    )


@frozen
class DeviceDecision:
    """A decision that is not about a pipe: a design takes exactly one of its options.

    Attributes
    ----------
    id
        What is decided, such as the id of a pump.
    options
        The options, from the least capacity to the most. Searches try neighbours first.
    kind
        The key under which a result's `devices` lists it, such as `"pumps"` or `"speeds"`.
    default
        The index of the option that a search starts from.
    hour
        In a `pump_schedule`, the hour whose speed it decides. Otherwise None.

    Examples
    --------
    >>> from netopt.model import DeviceDecision, DeviceOption, Reservoir
    >>> raised = DeviceOption("raised", 5000, elements=[Reservoir("R", head=70)])
    >>> DeviceDecision("R", [DeviceOption("as it is"), raised], kind="reservoirs").name
    'reservoir R'
    """

    id: str
    options: tuple[DeviceOption, ...] = field(converter=as_tuple)
    kind: str = field(default="devices", kw_only=True)
    default: int = field(default=0, kw_only=True)
    hour: int | None = field(default=None, kw_only=True, repr=False)

    @property
    def name(self) -> str:
        """Its name in messages, and its key among the choices of a design."""
        return device_name(self.kind, self.id, self.hour)


def device_name(kind: str, device: str, hour: int | None = None) -> str:
    return (
        f"{_NOUNS.get(kind, kind)} {device}" if hour is None else f"speed of {device} at {hour}:00"
    )


def pump_schedule(pump: str, speeds: Iterable[float] = (0, 1)) -> list[DeviceDecision]:
    """Make the decisions on a pump's speed in each of the 24 hours from time zero.

    The schedule is repeated every day, and takes the place of the pump's pattern and controls.

    Parameters
    ----------
    pump
        The id of the pump.
    speeds
        The relative speeds on offer. At 0 the pump is off.

    Returns
    -------
    list[DeviceDecision]
        A decision for each hour, for a problem's `devices`. Its options have rising speeds.

    Examples
    --------
    >>> from netopt.model import pump_schedule
    >>> hours = pump_schedule("P1", speeds=[0, 0.8, 1])
    >>> hours[6].name, [option.label for option in hours[6].options]
    ('speed of P1 at 6:00', ['0', '0.8', '1'])
    """
    offered = sorted(speeds)
    usual = min(range(len(offered)), key=lambda j: abs(offered[j] - 1), default=0)

    def option(hour: int, speed: float) -> DeviceOption:
        return DeviceOption(f"{speed:g}", details={"speed": speed}, speeds={(pump, hour): speed})

    return [
        DeviceDecision(
            pump, [option(hour, x) for x in offered], kind="schedules", default=usual, hour=hour
        )
        for hour in range(24)
    ]


def scheduled_pumps(devices: Iterable[DeviceDecision]) -> list[str]:
    return [device.id for device in devices if device.hour == 0]


def stored_form(option: DeviceOption) -> dict[str, str | float]:
    """Return an option as a result lists it: its action, and its details or its label."""
    is_plain = option.details or option.label == option.action
    return {"action": option.action, **(option.details if is_plain else {"label": option.label})}
