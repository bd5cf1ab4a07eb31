"""What is required of a design: its limits (constraints), loadings (scenarios) and measures."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

from attrs import field, frozen

from netopt.model.converters import as_names
from netopt.model.pressure_driven import PressureDriven

WEEK_HOURS = 168
SUSTAINED_HOURS = 672.0  # four weeks
FOLLOWED_HOURS = 26.0 * WEEK_HOURS  # how long a sustained period follows a tank that still falls


def _empty_if_none(share: float | None) -> float:
    return 0.0 if share is None else share


def _whole_if_none(share: float | None) -> float:
    return 1.0 if share is None else share


@frozen(kw_only=True)
class Limits:
    """The constraints of a problem: bounds on pressures, heads, velocities, flows and tanks.

    A limit that is None does not apply. A limit `_at` a place overrides the general limit,
    `applies_to` and `exempt`.

    Attributes
    ----------
    min_pressure
        The least pressure (m) at junctions.
    max_pressure
        The greatest pressure (m) at junctions.
    min_head
        The least head (m) at junctions.
    max_velocity
        The greatest velocity (m/s) in pipes.
    min_velocity
        The least velocity (m/s) in pipes that are not closed.
    max_gradient
        The greatest head loss (m per 1000 m) in pipes that are not closed.
    min_pressure_at
        The least pressure (m) at single junctions, by id.
    max_pressure_at
        The greatest pressure (m) at single junctions, by id.
    min_head_at
        The least head (m) at single junctions, by id.
    max_velocity_at
        The greatest velocity (m/s) in single pipes, by id. A duplicate has the general limit.
    max_pump_flow_at
        The greatest flow (m³/s) of single pumps, by id.
    min_tank_fill
        In an extended-period simulation, a tank never falls below this share of its range of
        levels, or below its start if that is lower.
    min_tank_fill_at
        The same for single tanks, by id.
    max_tank_drop
        At the end of that simulation, a tank is at most this share of its range below its start.
        It does not apply in a loading that is `sustained`.
    max_pump_starts
        How often any one pump may start in each 24 hours from the beginning of that simulation.
    applies_to
        Where the general limits on pressure and head apply: at `"all-junctions"`, or only at those
        that draw water (`"demand-junctions"`).
    exempt
        The ids of the junctions and tanks to which the general limits do not apply.
    may_be_cut_off
        The ids of the junctions whose demand may be cut off from every source. The pressure there
        then has no meaning, so make them `exempt` too.
    terms
        The limits that plugins add, by their keys in a problem file, such as `{"max_tank_fill":
        0.95}`. A key may also be a `Term`, with a number or with numbers by id.

    Examples
    --------
    >>> from netopt.model import Limits
    >>> limits = Limits(min_pressure=25, max_velocity=2, min_pressure_at={"hospital": 35})
    """

    min_pressure: float | None = None
    max_pressure: float | None = None
    min_head: float | None = None
    max_velocity: float | None = None
    min_velocity: float | None = None
    max_gradient: float | None = None
    min_pressure_at: Mapping[str, float] = field(factory=dict, hash=False)
    max_pressure_at: Mapping[str, float] = field(factory=dict, hash=False)
    min_head_at: Mapping[str, float] = field(factory=dict, hash=False)
    max_pump_flow_at: Mapping[str, float] = field(factory=dict, hash=False)
    min_tank_fill: float = field(default=0.1, converter=_empty_if_none)
    max_tank_drop: float = field(default=0.1, converter=_whole_if_none)
    applies_to: Literal["all-junctions", "demand-junctions"] = "all-junctions"
    exempt: tuple[str, ...] = field(default=(), converter=as_names)
    max_velocity_at: Mapping[str, float] = field(factory=dict, hash=False)
    min_tank_fill_at: Mapping[str, float] = field(factory=dict, hash=False)
    may_be_cut_off: tuple[str, ...] = field(default=(), converter=as_names)
    max_pump_starts: float | None = None
    terms: Mapping[Any, float | Mapping[str, float]] = field(factory=dict, hash=False)

    def at_junctions(self, key: str, demands: Mapping[str, float]) -> dict[str, float]:
        """Return the bound `key` (`min_pressure`, `max_pressure` or `min_head`) by junction id."""
        general, exempt = getattr(self, key), set(self.exempt)
        includes_all = self.applies_to == "all-junctions"
        held = (
            j for j, demand in demands.items() if j not in exempt and (includes_all or demand > 0)
        )
        bounds = {} if general is None else dict.fromkeys(held, general)
        return bounds | dict(getattr(self, f"{key}_at"))


def least_fill(limits: Limits, tank: str) -> float | None:
    """Return the share of its range that a tank must keep, or None if it is exempt."""
    general = None if tank in limits.exempt else limits.min_tank_fill
    return limits.min_tank_fill_at.get(tank, general)


HYDRANT_WORDS = ("demand-junctions", "all-junctions")


def _as_hydrants(given: Iterable[str] | str) -> str | tuple[str, ...]:
    return given if isinstance(given, str) and given in HYDRANT_WORDS else as_names(given)


def _as_outages(given: Iterable[str] | str) -> str | tuple[str, ...]:
    return "all" if isinstance(given, str) and given == "all" else as_names(given)


@frozen
class Loading:
    """A scenario that the design must meet: its demands, closed links and limits.

    It is one steady state, or a set of cases if it has `hours`, `sustained`, `fire_flow`, `outages`
    or `from_multiplier`. Its `hour`, tank levels and `open` links are set first, and controls then
    act as at time zero.

    Attributes
    ----------
    name
        The scenario's name, unique in the problem.
    demand_multiplier
        A factor on the network's demands.
    demand_at
        Demands (m³/s) that replace those of single junctions, by id. They are not multiplied.
    extra_demand_at
        Demands (m³/s) that are added at single junctions, by id.
    closed
        The ids of links that stay closed.
    weight
        Its share of the running costs. By default, 1 for the first loading and 0 for the others.
        Fires and outages have no share.
    limits
        Limits that replace all of the problem's limits in this scenario.
    hour
        The time (h) in the network's patterns at which it starts.
    tank_fill
        The tanks' level at the start, from 0 (lowest) to 1 (highest). By default, their own.
    tank_fill_at
        The same for single tanks, by id.
    open
        The ids of links that are opened at the start.
    hours
        The length (h) of an extended-period simulation. Each time step is a case. With a
        `fire_flow`, it is how long each fire burns.
    sustained
        Whether the limits must hold day after day. It sets `hours` to four weeks, at whose end the
        tanks may have any level within their limits. If one is still falling then, the limits must
        hold for 26 weeks.
    fire_flow
        A flow (m³/s) that is drawn, on top of the demand, at each of the `hydrants` in turn.
    fire_flow_at
        Other fire flows (m³/s) for single hydrants, by id.
    hydrants
        Junction ids, `"demand-junctions"` or `"all-junctions"`. The two words leave out the
        junctions that are exempt from the limits.
    outages
        The ids of pipes and pumps that are closed one at a time, or `"all"` for all pipes.
    from_multiplier
        The limits must hold with every factor on the demands from this one up to
        `demand_multiplier`. Running costs and measures count at `demand_multiplier`.
    during
        The name of a loading with `hours` or `sustained`. Each fire or outage may then come at any
        whole hour of its first week, with its demands, and its tanks and links as they then stand.
    pressure_driven
        The law by which demands and fire flows fall with the pressure. A junction that is cut off
        is then not served, which is no violation in itself. By default, demands are met in full.

    Examples
    --------
    >>> from netopt.model import Limits, Loading
    >>> peak = Loading("peak", demand_multiplier=1.8)
    >>> fire = Loading("fire", fire_flow=0.025, limits=Limits(min_pressure=14))
    >>> day = Loading("day", hours=24)
    >>> peak.has_cases, fire.has_cases, day.has_cases
    (False, True, True)
    """

    name: str = "base"
    demand_multiplier: float = field(default=1.0, kw_only=True)
    demand_at: Mapping[str, float] = field(factory=dict, kw_only=True, hash=False)
    extra_demand_at: Mapping[str, float] = field(factory=dict, kw_only=True, hash=False)
    closed: tuple[str, ...] = field(default=(), converter=as_names, kw_only=True)
    weight: float | None = field(default=None, kw_only=True)
    limits: Limits | None = field(default=None, kw_only=True)
    hour: float = field(default=0.0, kw_only=True)
    tank_fill: float | None = field(default=None, kw_only=True)
    tank_fill_at: Mapping[str, float] = field(factory=dict, kw_only=True, hash=False)
    open: tuple[str, ...] = field(default=(), converter=as_names, kw_only=True)
    hours: float | None = field(default=None, kw_only=True)
    fire_flow: float | None = field(default=None, kw_only=True)
    fire_flow_at: Mapping[str, float] = field(factory=dict, kw_only=True, hash=False)
    hydrants: str | tuple[str, ...] = field(
        default="demand-junctions", converter=_as_hydrants, kw_only=True
    )
    outages: str | tuple[str, ...] = field(default=(), converter=_as_outages, kw_only=True)
    sustained: bool = field(default=False, kw_only=True)
    from_multiplier: float | None = field(default=None, kw_only=True, repr=False)
    during: str | None = field(default=None, kw_only=True, repr=False)
    pressure_driven: PressureDriven | None = field(default=None, kw_only=True, repr=False)

    def __attrs_post_init__(self) -> None:
        if self.sustained and self.hours is None:
            object.__setattr__(self, "hours", SUSTAINED_HOURS)

    @property
    def has_cases(self) -> bool:
        """Whether the scenario has many cases: time steps, fires, outages or a range of demands."""
        return self.hours is not None or self.has_incidents or self.has_range

    @property
    def has_incidents(self) -> bool:
        """Whether it has fires or outages."""
        return self.fire_flow is not None or bool(self.outages)

    @property
    def has_range(self) -> bool:
        """Whether it has a range of demands, from `from_multiplier` up to a higher one."""
        return self.from_multiplier is not None and self.from_multiplier < self.demand_multiplier

    @property
    def is_period(self) -> bool:
        """Whether it is an extended-period simulation of normal service, without a fire."""
        return self.hours is not None and not self.has_incidents

    def demand(self, junction: str, base: float) -> float:
        """Return the demand of `junction` in this loading, given its `base` in the network."""
        drawn = self.demand_at.get(junction, base * self.demand_multiplier)
        return drawn + self.extra_demand_at.get(junction, 0.0)


@frozen
class Criterion:
    """A measure in a problem, with its bounds and its weight in the cost.

    With no `min`, `max` or `weight`, the measure is only reported.

    Attributes
    ----------
    measure
        The measure, by its registered name or as an instance.
    min
        The least value that a feasible design may have.
    max
        The greatest value that a feasible design may have.
    weight
        This times the measure's value is added to the cost.
    options
        The measure's options, by name.
    """

    measure: object
    min: float | None = field(default=None, kw_only=True)
    max: float | None = field(default=None, kw_only=True)
    weight: float = field(default=0.0, kw_only=True)
    options: Mapping[str, object] = field(factory=dict, kw_only=True, hash=False)

    @property
    def name(self) -> str:
        """The name of the measure."""
        given = self.measure
        return str(
            given if isinstance(given, str) else getattr(given, "name", type(given).__name__)
        )

    @property
    def is_binding(self) -> bool:
        """Whether the measure affects the design, through a bound or a weight."""
        return self.min is not None or self.max is not None or bool(self.weight)


def as_criterion(given: object) -> Criterion:
    return given if isinstance(given, Criterion) else Criterion(given)
