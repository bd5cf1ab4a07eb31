"""The report's "Design basis" section: the problem's limits, loadings and decisions in words."""

from collections.abc import Iterator, Mapping

from attrs import evolve

from netopt.errors import some_of
from netopt.model import Catalog, Criterion, Decision, Limits, Loading, Objective, Problem, Units
from netopt.model.loading_start import hydrants_of, outages_of, varies, with_start_of_period
from netopt.model.requirements import as_criterion
from netopt.model.schedule import HOUR, time_text
from netopt.model.terms.wording import given_unit, is_maximum, with_labels
from netopt.model.units import Unit
from netopt.registry.terms import stated_costs, stated_limits
from netopt.report.wording import counted, money, number

ACTION_WORDS = {
    "new": "built new",
    "omit": "left out",
    "keep": "kept",
    "replace": "replaced",
    "duplicate": "duplicated",
    "reline": "relined",
    "repair": "repaired",
}
_TOGETHER_WORDS = {"all": "all of them", "by-tag": "each tag", "by-run": "each unbranched run"}
_MOST_NAMED = 6
_PERCENT = Unit("%", 0.01)
# Every problem has these, and they mean nothing without a period and a tank.
_TOLD_WITH_A_PERIOD = ("min_tank_fill", "max_tank_drop")


def quantity(value: float, unit: Unit) -> str:
    """Format an SI value in the user's unit, with its label."""
    return f"{unit.from_si(value):,.6g} {unit.label}".strip()


def _at_places(values: Mapping[str, float], unit: Unit) -> str:
    return some_of(
        (f"{quantity(value, unit)} at {place}" for place, value in values.items()), _MOST_NAMED
    )


def _limit_phrases(limits: Limits, units: Units) -> dict[str, str]:
    phrases = {}
    for term, general, places in stated_limits(limits):
        if term.name in _TOLD_WITH_A_PERIOD:
            continue
        unit = given_unit(term, units)
        words = f"{term.words} {'at most' if is_maximum(term) else 'at least'}"
        if term.accepts == "share" and not unit.label:
            unit = _PERCENT
        if general is not None:
            phrases[term.name] = f"{words} {quantity(general, unit)}"
        if places:
            phrases[f"{term.name}_at"] = f"{words} {_at_places(places, unit)}"
    if limits.may_be_cut_off:
        phrases["may_be_cut_off"] = f"{some_of(limits.may_be_cut_off, _MOST_NAMED)} may be cut off"
    everywhere = limits.applies_to == "all-junctions"
    phrases["applies_to"] = "at every junction" if everywhere else "at junctions that draw water"
    phrases["exempt"] = (
        f"except {some_of(limits.exempt, _MOST_NAMED)}" if limits.exempt else "none exempt"
    )
    return phrases


def _criterion_text(criterion: Criterion) -> str:
    asked = {
        "at least": criterion.min,
        "at most": criterion.max,
        "priced at": criterion.weight or None,
    }
    listed = ", ".join(f"{k} {x:,g}" for k, x in asked.items() if x is not None)
    return f"{criterion.name} {listed}"


def limits_text(problem: Problem) -> str:
    phrases = _limit_phrases(problem.limits, problem.network.units)
    scope, exempt = phrases.pop("applies_to"), phrases.pop("exempt")
    where = f". Pressure limits apply {scope}" + (f", {exempt}" if problem.limits.exempt else "")
    text = "; ".join(phrases.values()) + where + "." if phrases else "none."
    asked = "; ".join(_criterion_text(own) for own in problem.measures if own.is_binding)
    return f"{text} Measures: {asked}." if asked else text


def _tank_limits(problem: Problem, loading: Loading) -> str:
    if not problem.network.tanks:
        return ""
    limits = problem.limits_in(loading)
    text = f", in which tanks stay above {limits.min_tank_fill:.0%} of their range"
    if own := [f"{fill:.1%} in {tank}" for tank, fill in limits.min_tank_fill_at.items()]:
        text += f" ({some_of(own, _MOST_NAMED)})"
    if not loading.sustained and limits.max_tank_drop < 1:
        text += f" and end at most {limits.max_tank_drop:.0%} of it lower"
    return text


def _cases(problem: Problem, loading: Loading) -> str:
    """Describe which cases a loading has: time steps, fires, outages or just one."""
    network, flow, limits = problem.network, problem.network.units.flow, problem.limits_in(loading)
    start = f"hour {time_text(round(loading.hour * HOUR))}" if loading.hour else "time zero"
    if loading.is_period:
        length = "four weeks" if loading.sustained else f"{loading.hours:g} hours"
        return f"Every step of {length} from {start}{_tank_limits(problem, loading)}"
    when = f" at {start}" if varies(network) or bool(loading.hour) else ""
    if loading.during:
        when = f", at any whole hour of up to a week of '{loading.during}'"
    elif loading.hours:
        when += f", for {loading.hours:g} hours{_tank_limits(problem, loading)}"
    if loading.fire_flow is not None:
        hydrants = counted(len(hydrants_of(network, loading, limits)), "hydrant")
        others = f" ({_at_places(loading.fire_flow_at, flow)})" if loading.fire_flow_at else ""
        fire = quantity(loading.fire_flow, flow) + others
        return f"A fire of {fire} at each of {hydrants} in turn{when}"
    if loading.outages:
        links = outages_of(network, loading)
        has_pumps = any(pump.id in links for pump in network.pumps)
        pipes = counted(len(links), "link" if has_pumps else "pipe")
        if len(links) == 1:
            return f"{'Pump' if has_pumps else 'Pipe'} {links[0]} out of service{when}"
        return f"Each of {pipes} out of service in turn{when}"
    return f"The network{when or ' as in its file'}"


def _conditions(loading: Loading, flow: Unit, has_phases: bool) -> Iterator[str]:
    """Describe how a loading changes the demands, tanks and links."""
    if loading.has_range and has_phases:
        least, most = loading.from_multiplier, loading.demand_multiplier
        yield f"demands from {least:.0%} to {most:.0%} of each phase's"
    elif loading.has_range:
        yield f"demands times {loading.from_multiplier:g} to {loading.demand_multiplier:g}"
    elif loading.demand_multiplier != 1:
        yield f"demands times {loading.demand_multiplier:g}"
    if loading.demand_at:
        yield f"demands of {_at_places(loading.demand_at, flow)}"
    if loading.extra_demand_at:
        yield f"an extra {_at_places(loading.extra_demand_at, flow)}"
    if loading.tank_fill is not None:
        yield f"tanks {loading.tank_fill:.0%} full"
    yield from (f"tank {tank} {fill:.0%} full" for tank, fill in loading.tank_fill_at.items())
    yield from (
        f"{some_of(links)} {state}"
        for state in ("closed", "open")
        if (links := getattr(loading, state))
    )


def loading_text(problem: Problem, loading: Loading) -> str:
    units, loading = problem.network.units, with_start_of_period(loading, problem.loadings)
    general, own = (
        _limit_phrases(limits, units) for limits in (problem.limits, problem.limits_in(loading))
    )
    changed = [phrase for key, phrase in own.items() if general.get(key) != phrase]
    changed += [f"no {key}" for key in general if key not in own]
    conditions = _conditions(loading, units.flow, bool(problem.phases))
    text = "; ".join([_cases(problem, loading), *conditions])
    if law := loading.pressure_driven:
        least, full = (quantity(own, units.pressure) for own in (law.minimum, law.required))
        text += f"; a demand is served in full at {full}, and not at all at {least}"
    return f"{text}. Its own limits: {'; '.join(changed)}." if changed else f"{text}."


def decision_text(problem: Problem, decision: Decision) -> str:
    words = [ACTION_WORDS[action] for action in dict.fromkeys(decision.actions)]
    choices = " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
    parts = [f"{counted(len(decision.pipes), 'pipe')}: {choices}"]
    length, currency = problem.network.units.length, problem.currency
    if decision.catalog:
        parts.append(f"sizes from '{decision.catalog.name}'")
        if any(size.roughness is None for size in decision.catalog.sizes):
            parts.append("a size with no roughness of its own takes the pipe's")
    if decision.reline and "reline" in decision.actions:
        price = money(decision.reline.cost * length.size, currency)
        parts.append(f"relining at {price} per {length.label}")
    if decision.repair and "repair" in decision.actions:
        price = money(decision.repair.cost * length.size, currency)
        parts.append(f"leaks repaired at {price} per {length.label}")
    if decision.split:
        shortest = decision.min_segment
        least = f" of at least {quantity(shortest, length)}" if shortest else ""
        parts.append(f"a pipe may be laid in two segments{least}")
    if decision.never_smaller:
        parts.append("never replaced by a smaller pipe")
    if decision.cost_per_pipe:
        parts.append(
            f"{money(decision.cost_per_pipe, currency)} extra for each pipe that is worked on"
        )
    if decision.cost_per_length:
        price = money(decision.cost_per_length * length.size, currency)
        parts.append(f"laying at {price} per {length.label}")
    if decision.together:
        parts.append(f"one choice for {_TOGETHER_WORDS[decision.together]}")
    return "; ".join(parts) + "."


def device_texts(problem: Problem) -> list[str]:
    """Describe the decisions on devices. Those that have the same options share a sentence."""
    groups: dict[tuple[str, ...], list[str]] = {}
    for device in problem.devices:
        if device.hour is not None:
            speeds = tuple(f"speed {x.label}" if x.label != "0" else "off" for x in device.options)
            groups.setdefault(speeds, []).extend(
                [f"pump {device.id} in each hour"] * (not device.hour)
            )
            continue
        offers = (f"{x.label} ({money(x.cost)})" if x.cost else x.label for x in device.options)
        groups.setdefault(tuple(offers), []).append(device.name)
    return [
        f"{some_of(names, _MOST_NAMED)}: one of {some_of(offers, 2 * _MOST_NAMED)}."
        for offers, names in groups.items()
    ]


def objective_text(problem: Problem) -> str:
    """Describe the terms of the objective. Empty if it is only the price of the pipes."""
    units, objective = problem.network.units, problem.objective
    terms = {"times the price of the pipes": objective.capital}
    for term, weight, _ in stated_costs(objective):
        unit = given_unit(term, units)
        words = f"{unit.label} of {term.words}" if term.unit else f"times {term.words}"
        words = f"per {with_labels(term._subject, units)}" if term._subject else words
        terms[words] = unit.from_si(weight or 0)
    terms |= {
        "hours of energy at each pump's tariff": objective.tariff_hours * bool(objective.tariffs),
        "fixed": objective.fixed_cost,
    }
    is_plain = evolve(objective, budget=None, maximize=None, minimize=None) == Objective()
    costs = "; ".join(f"{weight:,.6g} {words}" for words, weight in terms.items() if weight)
    return " ".join(filter(None, [goal_text(problem), "" if is_plain else f"{costs}."]))


def goal_text(problem: Problem) -> str:
    """Say what is sought and within what budget. Empty if it is the least cost, with no budget."""
    objective = problem.objective
    budget = "" if objective.budget is None else f"{number(objective.budget, 0)} {problem.currency}"
    within = budget and f" within a budget of {budget.strip()}"
    if objective.goal is None:
        return within and f"The least cost{within}."
    way = "highest" if objective.minimize is None else "lowest"
    return f"The {way} {as_criterion(objective.goal).name}{within}."


def catalogs_of(problem: Problem) -> list[Catalog]:
    return list(
        dict.fromkeys(decision.catalog for decision in problem.decisions if decision.catalog)
    )
