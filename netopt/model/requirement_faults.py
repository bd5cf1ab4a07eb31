"""Finds input faults in limits, loadings, measures and the objective.

A fault's subject follows the keys of the problem file.
"""

from collections.abc import Iterator, Sequence

from netopt.errors import Fault, some_of
from netopt.model.loading_start import (
    demands_at_start,
    hydrants_of,
    needs_schedule,
    period_of,
    with_start_of_period,
)
from netopt.model.network import Network
from netopt.model.network_faults import efficiency_fault
from netopt.model.objective import Objective
from netopt.model.pressure_driven import pressure_driven_faults
from netopt.model.requirements import HYDRANT_WORDS, SUSTAINED_HOURS, Criterion, Limits, Loading
from netopt.model.schedule import HOUR, MOST_STEPS, longest_step
from netopt.model.schedule_faults import schedule_faults
from netopt.model.terms import COSTS
from netopt.model.terms.stated import RANGES, stated_in_fields
from netopt.model.terms.velocity import velocity_conflicts
from netopt.model.validation import (
    DISCOUNT_RATE,
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    Range,
    Subject,
    meets,
    number_faults,
    table_faults,
    unknown_id_faults,
)

_NODE_LIMITS = ("min_pressure", "max_pressure", "min_head")
_MOST_HOURS = 8784
MOST_LOADINGS = 10_000
HOURS: Range = (
    f"from a second up to {_MOST_HOURS} hours",
    lambda h: 1 <= h * HOUR <= _MOST_HOURS * HOUR,
)
_HOUR: Range = (f"from 0 to {_MOST_HOURS}", lambda hour: 0 <= hour <= _MOST_HOURS)
_LOADING_NUMBERS = {
    "weight": NOT_NEGATIVE,
    "tank_fill": SHARE,
    "hours": HOURS,
    "fire_flow": POSITIVE,
    "from_multiplier": NOT_NEGATIVE,
}


def objective_faults(objective: Objective, network: Network) -> Iterator[Fault]:
    weights = dict.fromkeys(("capital", "tariff_hours"), NOT_NEGATIVE)
    weights["discount_rate"] = DISCOUNT_RATE
    for cost, (years, rate) in objective.lifetimes.items():
        if not (meets(years, POSITIVE) and meets(rate, DISCOUNT_RATE)):
            yield Fault(f"objective: the lifetime of {cost} must be positive years, and a rate")
    weights |= {term.name: RANGES[term.accepts] for term in COSTS}
    yield from number_faults(objective, "objective", ("objective",), fixed_cost=FINITE, **weights)
    if objective.budget is not None:
        yield from number_faults(objective, "objective", ("objective",), budget=NOT_NEGATIVE)
    if objective.maximize is not None and objective.minimize is not None:
        cause = "objective: give either `maximize` or `minimize`, not both"
        yield Fault(cause, subject=("objective", "minimize"))
    pumps = {pump.id for pump in network.pumps}
    yield from unknown_id_faults(objective.tariffs, pumps, "pump", "tariffs", ("energy",))
    for pump, tariff in objective.tariffs.items():
        if not (tariff.prices and all(meets(price, FINITE) for price in tariff.prices)):
            cause = f"each price of energy must be {FINITE[0]}"
            yield Fault(f"pump {pump}: {cause}", subject=("energy",))
        # EPANET takes any value in a curve, and uses it between 1% and 100%.
        if fault := efficiency_fault(tariff.efficiency, FINITE):
            yield Fault(f"pump {pump}: {fault}", subject=("energy",))


def criterion_faults(criteria: Sequence[Criterion]) -> Iterator[Fault]:
    for position, criterion in enumerate(criteria):
        if not isinstance(criterion, Criterion):
            yield Fault(
                f"measures: each must be a Criterion, as in Criterion({criterion!r}, min=0)"
            )
            return
        label, subject = f"measure {criterion.name}", ("measures", criterion.name)
        given = [key for key in ("min", "max", "weight") if getattr(criterion, key) is not None]
        faults = list(number_faults(criterion, label, subject, **dict.fromkeys(given, FINITE)))
        yield from faults
        low, high = criterion.min, criterion.max
        if not faults and low is not None and high is not None and low > high:
            yield Fault(f"{label}: its min is above its max", subject=(*subject, "min"))
        if any(other.name == criterion.name for other in criteria[:position]):
            yield Fault(f"{label}: it is given twice", subject=subject)


def requirement_faults(
    network: Network, limits: Limits, loadings: Sequence[Loading]
) -> Iterator[Fault]:
    """Yield the faults in a problem's limits and loadings."""
    if len(loadings) > MOST_LOADINGS:
        cause = f"there are {len(loadings):,} loadings, and the limit is {MOST_LOADINGS:,}"
        remedy = "one loading with `hours`, `fire_flow` or `outages` can replace many"
        yield Fault(f"{cause}; {remedy}", subject=("loadings", MOST_LOADINGS))
        return
    faults = list(_limit_faults(network, limits, "limits", ("limits",)))
    if not loadings:
        faults.append(Fault("a problem needs at least one loading", subject=("loadings",)))
    if any(map(needs_schedule, loadings)):
        faults += schedule_faults(network)
    names = set()
    for position, loading in enumerate(loadings):
        faults += _loading_faults(network, loading, ("loadings", position))
        if loading.name in names:
            cause = f"two loadings are named '{loading.name}'"
            faults.append(Fault(cause, subject=("loadings", position, "name")))
        names.add(loading.name)
    faults = faults or list(_set_faults(loadings))
    loadings = [with_start_of_period(loading, loadings) for loading in loadings]
    yield from faults or dict.fromkeys(_conflicting_limit_faults(network, limits, loadings))
    yield from () if faults else _hydrant_faults(network, limits, loadings)
    yield from () if faults else _step_faults(network, loadings)


def _set_faults(loadings: Sequence[Loading]) -> Iterator[Fault]:
    """Yield the faults in `during` and `from_multiplier`."""
    for position, loading in enumerate(loadings):
        label, subject = f"loading {loading.name}", ("loadings", position)
        if loading.during is not None and (cause := _why_not_during(loading, loadings)):
            yield Fault(f"{label}: {cause}", subject=(*subject, "during"))
        highest = with_start_of_period(loading, loadings).demand_multiplier
        if (loading.from_multiplier or 0) > highest:
            cause = f"from_multiplier is above its demand_multiplier, {highest:g}"
            yield Fault(f"{label}: {cause}", subject=(*subject, "from_multiplier"))


def _why_not_during(loading: Loading, loadings: Sequence[Loading]) -> str:
    if not loading.has_incidents:
        return "`during` needs a fire_flow or outages"
    if loading.hours is not None:
        return "it may have only one of `during` and `hours`; make a loading for each"
    if period_of(loading, loadings):
        return ""
    periods = some_of(own.name for own in loadings if own.is_period) or "there is none"
    return (
        f"`during` names '{loading.during}', but needs a loading with `hours` or `sustained`"
        f" and no fire: {periods}"
    )


def _step_faults(network: Network, loadings: Sequence[Loading]) -> Iterator[Fault]:
    """Yield a fault for each extended-period simulation that has too many time steps."""
    for position, loading in enumerate(loadings):
        if loading.hours and loading.hours * HOUR > MOST_STEPS * longest_step(network.schedule):
            step = longest_step(network.schedule)
            steps = f"{loading.hours * HOUR / step:,.0f} steps of {step} s"
            cause = f"{loading.hours:g} hours take {steps}, and the limit is {MOST_STEPS:,}"
            remedy = "ask for fewer hours, or lengthen the time steps in the network's [TIMES]"
            yield Fault(f"{cause}; {remedy}", subject=("loadings", position, "hours"))


def _limit_faults(
    network: Network, limits: Limits, label: str, subject: Subject
) -> Iterator[Fault]:
    junctions = {node.id for node in network.junctions}
    tanks = {tank.id for tank in network.tanks}
    for stated in stated_in_fields(limits):
        yield from stated.faults(network, label, subject)
    waived = (*subject, "may_be_cut_off")
    yield from unknown_id_faults(limits.may_be_cut_off, junctions, "junction", label, waived)
    exempt = (*subject, "exempt")
    yield from unknown_id_faults(
        limits.exempt, junctions | tanks, "junction or tank", label, exempt
    )
    scopes, scope = ("all-junctions", "demand-junctions"), (*subject, "applies_to")
    yield from unknown_id_faults([limits.applies_to], scopes, "applies_to value", label, scope)


def _loading_faults(network: Network, loading: Loading, subject: Subject) -> Iterator[Fault]:
    label = f"loading {loading.name}"
    junctions = {node.id for node in network.junctions}
    links = {link.id for link in network.links}
    rules = {
        key: rule for key, rule in _LOADING_NUMBERS.items() if getattr(loading, key) is not None
    }
    rules |= {"demand_multiplier": NOT_NEGATIVE, "hour": _HOUR}
    yield from number_faults(loading, label, subject, **rules)
    for key in ("demand_at", "extra_demand_at"):
        table = getattr(loading, key)
        yield from table_faults(table, junctions, "junction", FINITE, (*subject, key))
    for key in ("closed", "open"):
        yield from unknown_id_faults(getattr(loading, key), links, "link", label, (*subject, key))
    check_valves = {pipe.id for pipe in network.pipes if pipe.check_valve}
    for others, cause in ((loading.closed, "also in `closed`"), (check_valves, "a check valve")):
        if both := [link for link in loading.open if link in others]:
            yield Fault(
                f"{label}: {both[0]} cannot be in `open`, because it is {cause}",
                subject=(*subject, "open"),
            )
    tanks = {tank.id for tank in network.tanks}
    yield from table_faults(loading.tank_fill_at, tanks, "tank", SHARE, (*subject, "tank_fill_at"))
    yield from _case_faults(network, loading, subject)
    yield from pressure_driven_faults(loading.pressure_driven, label, subject)
    if loading.limits is not None:
        yield from _limit_faults(network, loading.limits, label, (*subject, "limits"))


def _case_faults(network: Network, loading: Loading, subject: Subject) -> Iterator[Fault]:
    """Yield the faults in a loading's hours, fires and outages."""
    label = f"loading {loading.name}"
    kinds = [key for key in ("hours", "fire_flow", "outages") if getattr(loading, key)]
    is_timed_fire = kinds == ["hours", "fire_flow"] and not loading.sustained
    if len(kinds) > 1 and not is_timed_fire:
        period = "sustained" if loading.sustained else "hours"
        cause = f"it may have only one of {period}, fire_flow and outages; make a loading for each"
        yield Fault(f"{label}: {cause}", subject=(*subject, kinds[1]))
    if loading.sustained and loading.hours != SUSTAINED_HOURS:
        cause = "`sustained` stands for four weeks, in place of `hours`; give only one of them"
        yield Fault(f"{label}: {cause}", subject=(*subject, "hours"))
    junctions = {node.id for node in network.junctions}
    flows = (*subject, "fire_flow_at")
    yield from table_faults(loading.fire_flow_at, junctions, "junction", POSITIVE, flows)
    links = {*network.select(), *(pump.id for pump in network.pumps)}
    listed = {"hydrants": (junctions, "junction"), "outages": (links, "pipe or pump")}
    for key, (known, kind) in listed.items():
        if not isinstance(ids := getattr(loading, key), str):
            yield from unknown_id_faults(ids, known, kind, label, (*subject, key))
    if loading.fire_flow is None and (loading.fire_flow_at or loading.hydrants != HYDRANT_WORDS[0]):
        key = "fire_flow_at" if loading.fire_flow_at else "hydrants"
        yield Fault(f"{label}: {key} needs a fire_flow", subject=(*subject, key))


def _hydrant_faults(
    network: Network, general: Limits, loadings: Sequence[Loading]
) -> Iterator[Fault]:
    for position, loading in enumerate(loadings):
        if loading.fire_flow and not hydrants_of(network, loading, loading.limits or general):
            cause = f"loading {loading.name}: it has no hydrant; name some with `hydrants`"
            yield Fault(cause, subject=("loadings", position, "fire_flow"))


def _conflicting_limit_faults(
    network: Network, general: Limits, loadings: Sequence[Loading]
) -> Iterator[Fault]:
    """Yield a fault where a minimum is above its maximum."""
    elevation = {node.id: node.elevation for node in network.junctions}
    for position, loading in enumerate(loadings):
        limits = loading.limits or general
        demands = demands_at_start(network, loading)
        least, most, heads = (limits.at_junctions(key, demands) for key in _NODE_LIMITS)
        needed = {
            "min_pressure": least,
            "min_head": {j: h - elevation[j] for j, h in heads.items()},
        }
        own = loading.limits is not None
        subject: Subject = ("loadings", position, "limits") if own else ("limits",)
        yield from velocity_conflicts(limits, subject)
        for key, lows in needed.items():
            if conflicting := [j for j, low in lows.items() if low > most.get(j, low)]:
                cause = f"{key} is above max_pressure at {some_of(conflicting)}"
                yield Fault(cause, subject=(*subject, key))
