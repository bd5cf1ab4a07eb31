"""What a design must withstand, and what it is charged for."""

from collections.abc import Iterable, Mapping
from typing import Literal

from attrs import field, frozen

from netopt.errors import raise_any
from netopt.model.converters import as_names
from netopt.model.validation import NOT_NEGATIVE, POSITIVE, Range, number_faults

WATER_WEIGHT = 9806.65  # N/m³


@frozen(kw_only=True)
class Limits:
    """Pressures and heads in m, velocities in m/s, flows in m³/s.

    `max_gradient` is the head loss per 1000 lengths. It and `min_velocity` hold in open pipes.

    A limit `_at` a junction wins over the general one, `applies_to` and `exempt`.

    Over a period, a tank never falls below `min_tank_fill` of its range, or below its start if
    that is lower, and ends no more than `max_tank_drop` of its range under its start.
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
    min_tank_fill: float = 0.1
    max_tank_drop: float = 0.1
    applies_to: Literal["all-junctions", "demand-junctions"] = "all-junctions"
    exempt: tuple[str, ...] = field(default=(), converter=as_names)

    def at_junctions(self, key: str, demands: Mapping[str, float]) -> dict[str, float]:
        """`min_pressure`, `max_pressure` or `min_head`, at each junction that has it."""
        general, exempt = getattr(self, key), set(self.exempt)
        includes_all = self.applies_to == "all-junctions"
        held = (
            j for j, demand in demands.items() if j not in exempt and (includes_all or demand > 0)
        )
        bounds = {} if general is None else dict.fromkeys(held, general)
        return bounds | dict(getattr(self, f"{key}_at"))


HYDRANT_WORDS = ("demand-junctions", "all-junctions")


def _as_hydrants(given: Iterable[str] | str) -> str | tuple[str, ...]:
    return given if isinstance(given, str) and given in HYDRANT_WORDS else as_names(given)


def _as_outages(given: Iterable[str] | str) -> str | tuple[str, ...]:
    return "all" if isinstance(given, str) and given == "all" else as_names(given)


@frozen
class Loading:
    """A case that the design must hold in or, with one of these three, many cases:

    - `hours`: every step of a period of that length;
    - `fire_flow`: a fire at each of the `hydrants` in turn, drawn on top of the demand;
    - `outages`: each of these pipes closed in turn, or "all".

    It starts with the patterns as at `hour`, the tanks at `tank_fill` of their range, and the
    `open` links opened, after which controls act as at time zero. `closed` links stay closed.

    `weight` is its share of the running costs: by default 1 for the first loading, else 0.
    `limits`, if given, stand in for all of the problem's limits.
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

    @property
    def has_cases(self) -> bool:
        """Whether it stands for many cases: hours, fires or outages."""
        return self.hours is not None or self.fire_flow is not None or bool(self.outages)

    def demand(self, junction: str, base: float) -> float:
        """What a junction draws in this loading, given what it draws in the network."""
        drawn = self.demand_at.get(junction, base * self.demand_multiplier)
        return drawn + self.extra_demand_at.get(junction, 0.0)


@frozen(kw_only=True)
class Objective:
    """The weights of the paper's objective (16).

    `head_loss` (k1) is per metre lost in a pipe, `pumping` (k2) per m³/s lifted one metre, and
    `capital` (k3) multiplies the price of the pipes. As in EPANET, a pump that is driven past the
    end of its curve is charged for the head that it loses.
    """

    capital: float = 1.0
    head_loss: float = 0.0
    pumping: float = 0.0
    fixed_cost: float = 0.0


@frozen(kw_only=True)
class Energy:
    """An electricity bill, to be turned into the objective's `pumping` weight."""

    price_per_kwh: float
    years: float
    hours_per_year: float = 8760.0
    discount_rate: float = 0.0
    efficiency: float = 0.75

    def __attrs_post_init__(self) -> None:
        rules: dict[str, Range] = {
            "price_per_kwh": NOT_NEGATIVE,
            "years": POSITIVE,
            "hours_per_year": ("between 0 and 8784", lambda value: 0 <= value <= 8784),
            "discount_rate": ("a fraction, such as 0.04", lambda value: 0 <= value < 1),
            "efficiency": ("a fraction, such as 0.75", lambda value: 0 < value <= 1),
        }
        raise_any(number_faults(self, "energy", ("energy",), **rules))

    def pumping_weight(self, specific_gravity: float = 1.0) -> float:
        """The present value of lifting 1 m³/s by 1 m, paid at the end of each year."""
        rate = self.discount_rate
        annuity = (1 - (1 + rate) ** -self.years) / rate if rate else self.years
        kilowatts = specific_gravity * WATER_WEIGHT / 1000 / self.efficiency
        return kilowatts * self.hours_per_year * self.price_per_kwh * annuity


@frozen
class Criterion:
    """A measure, by its registered name or as an instance, and what is asked of it.

    It must be within `min` and `max`, and `weight` times its value is added to the cost. With
    none of the three, it is only reported.
    """

    measure: object
    min: float | None = field(default=None, kw_only=True)
    max: float | None = field(default=None, kw_only=True)
    weight: float = field(default=0.0, kw_only=True)
    options: Mapping[str, object] = field(factory=dict, kw_only=True, hash=False)

    @property
    def name(self) -> str:
        given = self.measure
        return str(
            given if isinstance(given, str) else getattr(given, "name", type(given).__name__)
        )

    @property
    def is_binding(self) -> bool:
        return self.min is not None or self.max is not None or bool(self.weight)


def as_criterion(given: object) -> Criterion:
    return given if isinstance(given, Criterion) else Criterion(given)
