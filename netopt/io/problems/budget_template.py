"""The problem file that `netopt init --budget` writes: the most for a sum of money."""

import math
from collections.abc import Iterator

from netopt.io.problems.template import has_period, pipe_decisions, usual_limits
from netopt.model import Loading, Network
from netopt.model.elements import leaks
from netopt.model.pressure_driven import PressureDriven
from netopt.model.requirements import WEEK_HOURS

# Under this share, demand is short enough to be the goal.
_FULLY_SERVED = 0.999

_TEMPLATE = """\
{head}
# What may be done to each pipe.
{decisions}

# A customer gets all the demand at `required`, nothing at `minimum`, and a share between them.
[hydraulics]
pressure_driven = {{ minimum = {minimum:g}, required = {required:g}, exponent = {exponent:g} }}

[[loadings]]
{loading}
demand_multiplier = {growth:.10g}  # the demand, over today's

[objective]
{goal}
budget = {budget:.15g}  # the most that the works may cost
{served}"""
_WEEK = """\
name = "week"
hours = {hours}
limits = {{ min_tank_fill = 0, max_tank_drop = 1 }}  # a tank may run empty"""
_MOMENT = 'name = "base"  # the network at time zero'
_STAYS_SERVED = """
# The works must not save water by serving less.
[measures.demand-served]
min = {share:g}
"""


def budget_loading(network: Network, growth: float) -> Loading:
    """The template's loading. Its law of demand is the file's, or else a usual one."""
    usual = PressureDriven(required=usual_limits(network.units).min_pressure or 0)
    hours = WEEK_HOURS if has_period(network) else None
    return Loading(
        demand_multiplier=growth, hours=hours, pressure_driven=network.pressure_driven or usual
    )


def seeks_less_leakage(network: Network, served: float) -> bool:
    """Whether the money should go to the leaks, as the demand is served already."""
    return served >= _FULLY_SERVED and any(map(leaks, network.pipes))


def budget_findings(network: Network, served: float) -> Iterator[str]:
    """What the user should know of the network as built."""
    yield f"As built, the network serves {served:.1%} of the demand."
    if seeks_less_leakage(network, served):
        yield "So the problem spends the budget on losing less water."
    elif served >= _FULLY_SERVED:
        yield "So a budget has little to buy. Try a higher demand with --growth, or --leakage."


def budget_template(
    head: str, network: Network, loading: Loading, budget: float, served: float
) -> str:
    """The text of the problem, for a network that serves this share in the loading as built."""
    law, unit = loading.pressure_driven, network.units.pressure
    assert law is not None
    of_leaks = seeks_less_leakage(network, served)
    return _TEMPLATE.format(
        head=head,
        decisions=pipe_decisions(network, renewal=True),
        minimum=unit.from_si(law.minimum),
        required=unit.from_si(law.required),
        exponent=law.exponent,
        loading=_WEEK.format(hours=loading.hours) if loading.hours else _MOMENT,
        growth=loading.demand_multiplier,
        goal='minimize = "leakage"' if of_leaks else 'maximize = "demand-served"',
        budget=budget,
        served=_STAYS_SERVED.format(share=math.floor(1e4 * served) / 1e4) if of_leaks else "",
    )
