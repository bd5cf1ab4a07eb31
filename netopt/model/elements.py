"""The nodes and links of a network, as they are at time zero, in SI units.

A time series has a value for each pattern step from time zero on, and then repeats.
"""

from typing import Literal, TypeAlias

from attrs import evolve, field, frozen
from attrs.converters import optional

from netopt.model.converters import Point, as_efficiency, as_points, as_tuple
from netopt.model.pump_curves import PumpCurve

ValveKind: TypeAlias = Literal["PRV", "PSV", "FCV", "TCV", "PBV", "GPV", "PCV"]


def value_in(series: tuple[float, ...], step: int) -> float:
    """Return a repeating series' value at a pattern step, or 1 if the series is empty."""
    return series[step % len(series)] if series else 1.0


@frozen
class Demand:
    """One part of a junction's demand, with its pattern through time.

    Attributes
    ----------
    base
        The base demand (m³/s).
    pattern
        The factor on `base` in each pattern step. Without one, the demand is constant.
    """

    base: float
    pattern: tuple[float, ...] = field(default=(), converter=as_tuple, repr=False)


class _Unstated(float):
    """The default demand: a zero that can be told apart from a zero that the user gave."""


@frozen
class Junction:
    """A node at which links meet and water may be drawn.

    Attributes
    ----------
    id
        The name, unique among nodes.
    elevation
        The ground level (m).
    demand
        The flow (m³/s) that is drawn at time zero. By default, that of `demands`, or 0.
    emitter
        The emitter coefficient: a further emitter · pressure^γ (m³/s) is drawn, with the pressure
        in m. γ is the network's `emitter_exponent`.
    demands
        The parts whose sum is drawn through time. If you also give `demand`, or change it later,
        they are scaled to agree with it.
    """

    id: str
    elevation: float = 0.0
    demand: float = _Unstated()
    emitter: float = field(default=0.0, kw_only=True)
    demands: tuple[Demand, ...] = field(default=(), converter=as_tuple, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if isinstance(self.demand, _Unstated):
            object.__setattr__(self, "demand", _total_demand(self.demands, 0))


def _total_demand(parts: tuple[Demand, ...], step: int) -> float:
    return sum((part.base * value_in(part.pattern, step) for part in parts), 0.0)


def demand_parts(junction: Junction) -> tuple[Demand, ...]:
    """Return a junction's `demands`, scaled to add up to its `demand` at time zero."""
    first = _total_demand(junction.demands, 0)
    if first == junction.demand:
        return junction.demands
    if first == 0:
        return (*junction.demands, Demand(junction.demand))
    return tuple(evolve(d, base=d.base * junction.demand / first) for d in junction.demands)


def demand_in(junction: Junction, step: int) -> float:
    """Return a junction's demand (m³/s) in a pattern step."""
    return _total_demand(demand_parts(junction), step) if step else junction.demand


@frozen
class Reservoir:
    """A source whose head is given, and which never runs empty.

    Attributes
    ----------
    id
        The name, unique among nodes.
    head
        The head (m) at time zero.
    heads
        The head (m) in each pattern step. The series is shifted up or down to start at `head`.
    """

    id: str
    head: float
    heads: tuple[float, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)

    @property
    def elevation(self) -> float:
        return self.head


def head_series(reservoir: Reservoir) -> tuple[float, ...]:
    """Return a reservoir's `heads`, shifted to start at its `head`."""
    return tuple(head + (reservoir.head - reservoir.heads[0]) for head in reservoir.heads)


@frozen
class Tank:
    """A source that stores water, so that its level changes through time.

    An extended-period simulation needs a `max_level`, and a `diameter` or a `volume_curve`. The
    level then decides whether the tank can fill and drain.

    Attributes
    ----------
    id
        The name, unique among nodes.
    elevation
        The level of the bottom (m).
    level
        The depth of water (m) at time zero.
    can_fill
        Whether water may flow in at time zero. It is false for a full tank.
    can_drain
        Whether water may flow out at time zero. It is false for an empty tank.
    min_level
        The least depth (m).
    max_level
        The greatest depth (m).
    diameter
        The diameter (m) of a cylindrical tank. At 0, the level never changes.
    volume_curve
        Points of (level in m, volume in m³), for a tank of another shape.
    overflows
        Whether a full tank still takes water, and spills it.
    """

    id: str
    elevation: float
    level: float
    can_fill: bool = field(default=True, kw_only=True)
    can_drain: bool = field(default=True, kw_only=True)
    min_level: float = field(default=0.0, kw_only=True)
    max_level: float | None = field(default=None, kw_only=True)
    diameter: float | None = field(default=None, kw_only=True)
    volume_curve: tuple[Point, ...] = field(default=(), converter=as_points, kw_only=True)
    overflows: bool = field(default=False, kw_only=True)

    @property
    def head(self) -> float:
        return self.elevation + self.level


def level_range(tank: Tank) -> tuple[float, float] | None:
    """Return a tank's lowest and highest level, or None if its level cannot change."""
    if tank.max_level is None or tank.diameter == 0 or not (tank.diameter or tank.volume_curve):
        return None
    return tank.min_level, tank.max_level


@frozen
class Pipe:
    """A pipe between two nodes.

    Attributes
    ----------
    id
        The name, unique among links.
    start
        The id of the node from which a positive flow comes.
    end
        The id of the node to which a positive flow goes.
    length
        The length (m).
    diameter
        The inside diameter (m).
    roughness
        As the network's loss law defines it: a C factor, Manning's n, or a height in m.
    minor_loss
        The minor loss coefficient K, of the loss K · v² / 2g.
    closed
        Whether it is closed at time zero.
    check_valve
        Whether water can flow only from `start` to `end`.
    leak_area
        The area (m²) of its leaks, for each metre of its length.
    leak_expansion
        How much that area (m² for each metre of length) grows with each metre of pressure.
    """

    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float = 130.0
    minor_loss: float = field(default=0.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    check_valve: bool = field(default=False, kw_only=True)
    leak_area: float = field(default=0.0, kw_only=True, repr=False)
    leak_expansion: float = field(default=0.0, kw_only=True, repr=False)


def leaks(pipe: Pipe) -> bool:
    return bool(pipe.leak_area or pipe.leak_expansion)


@frozen
class Pump:
    """A pump that lifts water from one node to another.

    Attributes
    ----------
    id
        The name, unique among links.
    start
        The id of the suction node.
    end
        The id of the delivery node.
    curve
        The head that it adds: a `HeadCurve`, a `ConstantPower` or a `Polynomial`.
    speed
        The speed at time zero, relative to that of the curve. At 0 the pump is closed.
    closed
        Whether it is closed at time zero.
    speeds
        The relative speed in each pattern step.
    efficiency
        Its efficiency, in place of that of its `Tariff`: a fraction, or points of (flow in m³/s,
        efficiency) with rising flows.
    """

    id: str
    start: str
    end: str
    curve: PumpCurve
    speed: float = field(default=1.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    speeds: tuple[float, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)
    efficiency: float | tuple[Point, ...] | None = field(
        default=None, converter=optional(as_efficiency), kw_only=True, repr=False
    )


@frozen
class Valve:
    """A valve of one of EPANET's kinds.

    Attributes
    ----------
    id
        The name, unique among links.
    start
        The id of the upstream node.
    end
        The id of the downstream node.
    kind
        `"PRV"` (pressure reducing), `"PSV"` (pressure sustaining), `"PBV"` (pressure breaker),
        `"FCV"` (flow control), `"TCV"` (throttle control), `"GPV"` (general purpose) or `"PCV"`
        (positional control).
    diameter
        The inside diameter (m).
    setting
        Metres of pressure (PRV, PSV, PBV), m³/s (FCV), a loss coefficient (TCV) or percent open
        (PCV). Without one, the valve is fixed open. A GPV needs none.
    minor_loss
        The minor loss coefficient of the open valve.
    closed
        Whether it is closed at time zero.
    curve
        Points of (flow in m³/s, loss in m) for a GPV, or of (percent open, percent of full flow)
        for a PCV.
    """

    id: str
    start: str
    end: str
    kind: ValveKind
    diameter: float
    setting: float | None = None
    minor_loss: float = field(default=0.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    curve: tuple[Point, ...] = field(default=(), kw_only=True, converter=as_points)


@frozen(kw_only=True)
class PressureControl:
    """A control that switches a link when a junction's pressure passes a value.

    Attributes
    ----------
    link
        The id of the link to switch.
    junction
        The id of the junction to watch.
    above
        True to act when the pressure is above `pressure`, and false when it is below.
    pressure
        The pressure (m) at which it acts.
    closed
        True to close the link, and false to open it.
    setting
        A pump's new speed, or a valve's new setting. Without one, an opened pump runs at speed 1
        and an opened valve is fixed open.
    """

    link: str
    junction: str
    above: bool
    pressure: float
    closed: bool = False
    setting: float | None = None


Node: TypeAlias = Junction | Reservoir | Tank
Link: TypeAlias = Pipe | Pump | Valve
