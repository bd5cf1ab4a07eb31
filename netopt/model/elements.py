"""The nodes and links of a network as they stand at time zero, in SI units.

A series through time has a value for each pattern step from time zero on, and then repeats.
"""

from typing import Literal, TypeAlias

from attrs import evolve, field, frozen

from netopt.model.converters import Point, as_points, as_tuple
from netopt.model.pump_curves import PumpCurve

ValveKind: TypeAlias = Literal["PRV", "PSV", "FCV", "TCV", "PBV", "GPV", "PCV"]


def value_in(series: tuple[float, ...], step: int) -> float:
    return series[step % len(series)] if series else 1.0


@frozen
class Demand:
    """A part of a junction's demand: `base` (m³/s), times each factor of `pattern` in turn."""

    base: float
    pattern: tuple[float, ...] = field(default=(), converter=as_tuple, repr=False)


class _Unstated(float):
    """A zero that can be told from one that was given."""


@frozen
class Junction:
    """A node that draws `demand` (m³/s) at time zero, plus `emitter` · pressure^γ.

    Through time it draws the sum of its `demands`. Give those alone, and `demand` follows from
    them. Give both, or change `demand` later, and they are scaled to agree with it.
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
    """Its `demands`, made to add up to its `demand` at time zero."""
    first = _total_demand(junction.demands, 0)
    if first == junction.demand:
        return junction.demands
    if first == 0:
        return (*junction.demands, Demand(junction.demand))
    return tuple(evolve(d, base=d.base * junction.demand / first) for d in junction.demands)


def demand_in(junction: Junction, step: int) -> float:
    return _total_demand(demand_parts(junction), step) if step else junction.demand


@frozen
class Reservoir:
    """A source of given head. Through time it follows `heads`, shifted to start at `head`."""

    id: str
    head: float
    heads: tuple[float, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)

    @property
    def elevation(self) -> float:
        return self.head


def head_series(reservoir: Reservoir) -> tuple[float, ...]:
    return tuple(head + (reservoir.head - reservoir.heads[0]) for head in reservoir.heads)


@frozen
class Tank:
    """A source whose water stands `level` above its elevation. A full tank cannot fill.

    To run through time it needs a `max_level`, and a `diameter` or a `volume_curve` of (level,
    volume) points. Its level then says whether it can fill and drain. At diameter 0 it stays put.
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
    """Its lowest and highest level, if its level moves."""
    if tank.max_level is None or tank.diameter == 0 or not (tank.diameter or tank.volume_curve):
        return None
    return tank.min_level, tank.max_level


@frozen
class Pipe:
    """A pipe. The network's loss law says what `roughness` means."""

    id: str
    start: str
    end: str
    length: float
    diameter: float
    roughness: float = 130.0
    minor_loss: float = field(default=0.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    check_valve: bool = field(default=False, kw_only=True)


@frozen
class Pump:
    """A pump that lifts water from `start` to `end`. At speed 0 it is closed.

    Through time it takes each of its `speeds` in turn.
    """

    id: str
    start: str
    end: str
    curve: PumpCurve
    speed: float = field(default=1.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)
    speeds: tuple[float, ...] = field(default=(), converter=as_tuple, kw_only=True, repr=False)


@frozen
class Valve:
    """One of EPANET's valves. With no `setting` it is fixed open.

    The setting is metres of pressure (PRV, PSV, PBV), m³/s (FCV), a loss coefficient (TCV) or
    percent open (PCV). `curve` is (flow, loss) for a GPV, which needs no setting, and
    (percent open, percent of full flow) for a PCV.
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
    """Switches a link once a junction's pressure is above, or else below, `pressure`.

    `setting` is a pump's new speed or a valve's new setting. Without one, an opened pump runs
    at speed 1 and an opened valve is fixed open.
    """

    link: str
    junction: str
    above: bool
    pressure: float
    closed: bool = False
    setting: float | None = None


Node: TypeAlias = Junction | Reservoir | Tank
Link: TypeAlias = Pipe | Pump | Valve
