"""The nodes and links of a network as they stand at one instant, in SI units."""

from typing import Literal, TypeAlias

from attrs import field, frozen

from netopt.model.converters import Point, as_points
from netopt.model.pump_curves import PumpCurve

ValveKind: TypeAlias = Literal["PRV", "PSV", "FCV", "TCV", "PBV", "GPV", "PCV"]


@frozen
class Junction:
    """A node that draws `demand` (m³/s), plus `emitter` · pressure^γ."""

    id: str
    elevation: float = 0.0
    demand: float = 0.0
    emitter: float = field(default=0.0, kw_only=True)


@frozen
class Reservoir:
    """A source of fixed head."""

    id: str
    head: float

    @property
    def elevation(self) -> float:
        return self.head


@frozen
class Tank:
    """A source whose water stands `level` above its elevation. A full tank cannot fill."""

    id: str
    elevation: float
    level: float
    can_fill: bool = field(default=True, kw_only=True)
    can_drain: bool = field(default=True, kw_only=True)

    @property
    def head(self) -> float:
        return self.elevation + self.level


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
    """A pump that lifts water from `start` to `end`. At speed 0 it is closed."""

    id: str
    start: str
    end: str
    curve: PumpCurve
    speed: float = field(default=1.0, kw_only=True)
    closed: bool = field(default=False, kw_only=True)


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
