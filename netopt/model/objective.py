"""What a design minimises: the weights of its costs, and the prices of energy."""

import math
from collections.abc import Mapping
from statistics import fmean
from typing import Any

from attrs import field, frozen

from netopt.errors import raise_any
from netopt.model.converters import Point, as_efficiency, as_tuple
from netopt.model.validation import (
    DISCOUNT_RATE,
    EFFICIENCY,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    number_faults,
)

WATER_WEIGHT = 9806.65  # N/m³


@frozen
class Tariff:
    """What the energy of one pump costs, as EPANET's `[ENERGY]` section states it.

    Attributes
    ----------
    prices
        The price of a kWh in each pattern step from time zero on. The series repeats, and a
        price may be negative. A steady loading pays the mean.
    efficiency
        The pump's efficiency as a fraction, or points of (flow in m³/s, efficiency) with rising
        flows.
    """

    prices: tuple[float, ...] = field(converter=as_tuple)
    efficiency: float | tuple[Point, ...] = field(default=0.75, converter=as_efficiency)

    @property
    def mean_price(self) -> float:
        return fmean(self.prices)


@frozen(kw_only=True)
class Objective:
    """The weights of the costs that a design minimises: equation (16) of Grósz (1978).

    Attributes
    ----------
    capital
        The factor (k₃) on the price of pipes and devices.
    head_loss
        The cost (k₁) of each metre of head that is lost in a pipe.
    pumping
        The cost (k₂) of lifting 1 m³/s by 1 m. `Energy.pumping_weight` computes it. As in EPANET, a
        pump that is driven past the end of its curve is charged for the head that it loses.
    fixed_cost
        A constant that is added to the cost.
    tariffs
        The `Tariff` of single pumps, by id. Their energy bill is added to the cost of pumping.
    tariff_hours
        The hours of that bill that are paid: those of a year, times the years after discounting.
    terms
        The weights of the costs that plugins add, each by its name or by its `Term`. That of
        `"lost_water"` is the price of losing 1 m³/s.
    budget
        The most that the works may cost, before any weight or discount. None for no limit.
    maximize
        A measure, by name or as an instance, to make as high as the limits and the budget allow.
        The cost then only decides between designs that are equal in it.
    minimize
        The same, for a measure to make as low as possible.
    discount_rate
        The yearly rate, as a fraction, by which the outlay of each phase is discounted.
    lifetimes
        For a problem with phases: the years and the discount rate for which a running cost is paid,
        by its name, such as `{"pumping": (30, 0.04)}`. A phase pays until the next one begins. The
        phases share a cost that is not named here equally.
    """

    capital: float = 1.0
    head_loss: float = 0.0
    pumping: float = 0.0
    fixed_cost: float = 0.0
    tariffs: Mapping[str, Tariff] = field(factory=dict, hash=False, repr=False)
    tariff_hours: float = field(default=8760.0, repr=False)
    terms: Mapping[Any, float] = field(factory=dict, hash=False, repr=False)
    budget: float | None = field(default=None, repr=False)
    maximize: object = field(default=None, repr=False)
    minimize: object = field(default=None, repr=False)
    discount_rate: float = field(default=0.0, repr=False)
    lifetimes: Mapping[str, tuple[float, float]] = field(factory=dict, hash=False, repr=False)

    @property
    def goal(self) -> object:
        """The measure to maximize or to minimize, or None if the cost is minimised."""
        return self.minimize if self.maximize is None else self.maximize


@frozen(kw_only=True)
class Energy:
    """The price of electricity for pumping, from which the objective's `pumping` weight follows.

    Attributes
    ----------
    price_per_kwh
        The price of one kWh.
    years
        The number of years that are paid for.
    hours_per_year
        The hours of pumping in a year.
    discount_rate
        The yearly discount rate, as a fraction such as 0.04.
    efficiency
        The pumps' efficiency, as a fraction such as 0.75.

    Examples
    --------
    >>> from netopt.model import Energy, Objective
    >>> energy = Energy(price_per_kwh=0.1, years=20, discount_rate=0.04)
    >>> objective = Objective(pumping=energy.pumping_weight())
    """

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
            "discount_rate": DISCOUNT_RATE,
            "efficiency": EFFICIENCY,
        }
        raise_any(number_faults(self, "energy", ("energy",), **rules))

    def pumping_weight(self, specific_gravity: float = 1.0) -> float:
        """Compute the present value of lifting 1 m³/s by 1 m, paid at the end of each year.

        Parameters
        ----------
        specific_gravity
            The density of the liquid, relative to water.

        Returns
        -------
        float
            The weight k₂, for `Objective.pumping`.
        """
        kilowatts = specific_gravity * WATER_WEIGHT / 1000 / self.efficiency
        yearly = kilowatts * self.hours_per_year * self.price_per_kwh
        return yearly * annuity(self.years, self.discount_rate)


def annuity(years: float, rate: float) -> float:
    """Return the present value of paying 1 at the end of each of so many years."""
    return -math.expm1(-years * math.log1p(rate)) / rate if rate else years
