"""Writes a result's `warnings`: what the user should know beyond its status."""

from collections.abc import Iterator

from attrs import evolve

from netopt.engine.longer_runs import (
    A_DAY,
    LongerRun,
    check_longer,
    needs_day_check,
    periods_to_run_on,
)
from netopt.errors import some_of
from netopt.io.problems.device_template import has_made_up_prices
from netopt.io.problems.template import is_made_up
from netopt.model import Loading, Problem
from netopt.model.hydraulic_results import Margin
from netopt.model.loading_start import hydrants_of, opened_links, varies
from netopt.model.network import SAME_DIAMETER
from netopt.model.outcome import GIVEN, Outcome, all_choices
from netopt.model.schedule import all_commands
from netopt.report.bill_warnings import bill_warnings
from netopt.report.diagnosis import diagnosis
from netopt.report.rating_warnings import rating_warnings
from netopt.report.wording import counted, margin_text

_SHARE_OF_THE_RUN = 0.03
_LEAST_SECONDS = 0.5
_LEAST_SECONDS_TO_RUN_ON = 1.0
_MOST_NAMED = 3
# In m/s. Utilities seldom allow more.
_FAST = 3.0
_FAST_IN_AN_INCIDENT = 5.0
_REMEDY = "For a design that lasts, use --sustained, or `sustained = true` in a loading."


def _with_first_violation(misses: list[Margin], what: str, problem: Problem) -> str:
    return (
        f"{what} (first at {misses[0].case}: {margin_text(misses[0], problem.network.units, '')})"
    )


def _failures(day: LongerRun, problem: Problem) -> Iterator[str]:
    """Describe the violations that a longer simulation of the design found."""

    def of(*limits: str) -> list[Margin]:
        return [miss for miss in day.first_misses if miss.limit in limits]

    if short := of("min_pressure", "min_head", "supply"):
        count = len({miss.at for miss in short})
        yield _with_first_violation(
            short, f"pressure is too low at {counted(count, 'junction')}", problem
        )
    tanks = {miss.at: f"ends the day too low, at {miss.case}" for miss in of("max_tank_drop")}
    tanks |= {miss.at: f"is below its minimum level at {miss.case}" for miss in of("min_tank_fill")}
    tanks |= {tank: f"is empty at {when}" for tank, when in day.dry_tanks.items() if tank in tanks}
    if tanks:
        worst_first = sorted(tanks, key=lambda tank: tank not in day.dry_tanks)
        yield some_of((f"tank {tank} {tanks[tank]}" for tank in worst_first), _MOST_NAMED)
    named = ("min_pressure", "min_head", "supply", "max_tank_drop", "min_tank_fill")
    if others := [miss for miss in day.first_misses if miss.limit not in named]:
        limits = counted(len(others), "other limit" if short or tanks else "limit")
        yield _with_first_violation(others, f"{limits} missed", problem)


def _day_warning(outcome: Outcome, problem: Problem) -> str:
    """Warn that a design for single moments may fail over a day, and say whether it does."""
    seconds = max(_SHARE_OF_THE_RUN * outcome.seconds, _LEAST_SECONDS)
    loading = evolve(A_DAY, pressure_driven=problem.loadings[0].pressure_driven)
    day = check_longer(problem, loading, all_choices(outcome), seconds)
    moments = "single hours" if any(loading.hour for loading in problem.loadings) else "time zero"
    opening = f"This design was made for {moments} only"
    if failures := "; ".join(_failures(day, problem)):
        unfinished = (
            f" The simulation stopped at {day.reached}: {day.obstacle}." if day.obstacle else ""
        )
        return f"{opening}, and fails when run for a day: {failures}.{unfinished} {_REMEDY}"
    if day.obstacle:
        how_far = f"beyond {day.reached}" if day.reached else "through a day"
        return f"{opening}, and could not be checked {how_far}: {day.obstacle}. {_REMEDY}"
    return f"{opening}, but it also meets the limits when run for a day. {_REMEDY}"


def _run_on_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """Warn if a design for stated hours fails in the days after them."""
    periods = periods_to_run_on(problem) if varies(problem.network) else []
    for loading in periods[:_MOST_NAMED]:
        seconds = max(_SHARE_OF_THE_RUN * outcome.seconds, _LEAST_SECONDS_TO_RUN_ON)
        later = check_longer(problem, loading, all_choices(outcome), seconds)
        opening = f"If loading '{loading.name}' goes on past its hours"
        if failures := "; ".join(_failures(later, problem)):
            yield f"{opening}, the design fails: {failures}. {_REMEDY}"
        elif later.obstacle:
            how_far = f"beyond {later.reached}" if later.reached else "at all"
            yield f"{opening}, the design may fail. It was not checked {how_far}: {later.obstacle}."


def _duplicate_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    network = problem.network
    may_close = {pipe.id for pipe in network.pipes if pipe.closed}
    may_close |= {control.link for control in network.controls if control.closed}
    may_close |= {command.link for command in all_commands(network.schedule) if command.closed}
    doubled = (pipe for pipe, choice in outcome.pipes.items() if choice.action == "duplicate")
    if bypassed := [pipe for pipe in doubled if pipe in may_close]:
        yield (
            "These pipes are closed at times, but their duplicates are always open:"
            f" {some_of(bypassed, _MOST_NAMED)}. If that is not wanted, take them out of the"
            " decision that may duplicate them."
        )


def _kept_closed_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """A closed pipe that may be omitted counts as not built, even if a control would open it."""
    network = problem.network
    optional = {pipe for d in problem.decisions if "omit" in d.actions for pipe in d.pipes}
    switched = optional & opened_links(network) & {p.id for p in network.pipes if p.closed}
    stay = ("keep", "reline", "repair", "duplicate")
    if shut := [p for p, own in outcome.pipes.items() if p in switched and own.action in stay]:
        yield (
            "These pipes are closed at the start and may be omitted, so no control opens them:"
            f" {some_of(shut, _MOST_NAMED)}. If that is not wanted, do not offer 'omit' for them."
        )


def _loading_warnings(problem: Problem) -> Iterator[str]:
    network = problem.network
    opened = opened_links(network) | {p.id for p in network.pumps if p.speeds}
    for loading in problem.loadings:
        if loading.hours and (held := [link for link in loading.closed if link in opened]):
            cause = "stays closed throughout, where EPANET's controls would reopen it"
            yield f"In loading '{loading.name}', {some_of(held)} {cause}."
        if loading.fire_flow_at:
            hydrants = set(hydrants_of(network, loading, problem.limits_in(loading)))
            if idle := [junction for junction in loading.fire_flow_at if junction not in hydrants]:
                cause = "has a fire flow but no fire, as it is not among the `hydrants`"
                yield f"In loading '{loading.name}', {some_of(idle)} {cause}."


def _velocity_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    """Warn of high velocities in the loadings that have no `max_velocity`."""
    network, unit = problem.network, outcome.units.velocity
    speeds: dict[str, float] = {}
    devices = {link.id for link in network.links[len(network.pipes) :]}
    for loading in problem.loadings:
        envelope = outcome.envelopes.get(loading.name)
        own = outcome.loadings[loading.name].velocity
        own = {link: top.value for link, top in envelope.max_velocity.items()} if envelope else own
        most = _FAST_IN_AN_INCIDENT if loading.has_incidents else _FAST
        limits = problem.limits_in(loading)
        unwarned = devices | limits.max_velocity_at.keys()
        for link, speed in own.items() if limits.max_velocity is None else ():
            if speed > max(most, speeds.get(link, 0.0)) and link not in unwarned:
                speeds[link] = speed
    if fast := sorted(speeds, key=lambda link: -speeds[link]):
        top = f"{unit.from_si(speeds[fast[0]]):.1f} {unit.label}"
        remedy = "To limit that, use --max-velocity, or `max_velocity` under [limits]."
        yield f"The velocity is high in pipe {some_of(fast, _MOST_NAMED)}: up to {top}. {remedy}"


def _smaller_pipe_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    unit, shrunk = outcome.units.diameter, []
    for pipe in problem.network.pipes:
        choice = outcome.pipes.get(pipe.id)
        laid = choice.diameter if choice and choice.action == "replace" else None
        if laid and laid < pipe.diameter - SAME_DIAMETER:
            sizes = f"from {unit.from_si(pipe.diameter):g} to {unit.from_si(laid):g} {unit.label}"
            shrunk.append(f"{pipe.id} {sizes}")
    if shrunk:
        remedy = "To prevent that, set `never_smaller = true` in its decision."
        yield f"The design reduces the diameter of pipe {some_of(shrunk, _MOST_NAMED)}. {remedy}"


def _problem_warnings(problem: Problem) -> Iterator[str]:
    network = problem.network
    if any(
        is_made_up(decision.catalog, network.units)
        for decision in problem.decisions
        if decision.catalog
    ):
        yield "The prices are the made-up examples from `netopt init`. Replace them with your own."
    elif names := [
        own.name for own in problem.devices if has_made_up_prices(own, network.units.length)
    ]:
        yield (
            f"The prices for {some_of(names, _MOST_NAMED)} are still the made-up examples from"
            " `netopt init`. Replace them with your own."
        )

    def limits_a_junction(loading: Loading) -> bool:
        limits, demands = problem.limits_in(loading), problem.demands_in(loading)
        demands = dict.fromkeys(demands, 1.0) if loading.has_cases else demands
        return any(
            limits.at_junctions(key, demands)
            for key in ("min_pressure", "min_head", "max_pressure")
        )

    is_driven = any(loading.pressure_driven for loading in problem.loadings)
    if is_driven and (problem.objective.goal is not None or problem.measures):
        return
    if problem.decisions and not any(map(limits_a_junction, problem.loadings)):
        yield "No limit applies to any junction. Check `min_pressure`, `applies_to` and `exempt`."


def _measure_warnings(outcome: Outcome, problem: Problem) -> Iterator[str]:
    asked = [own.name for own in problem.measures]
    asked += [outcome.front.measure] if outcome.front else []
    for name in dict.fromkeys(asked) if outcome.loadings else ():
        if name not in outcome.measures:
            yield f"The measure {name} cannot be computed here, so it cannot rate any design."


def warnings_for(outcome: Outcome) -> Iterator[str]:
    """All the warnings of a result."""
    if (problem := outcome.problem) is None:
        return
    if not outcome.feasible:
        yield from diagnosis(outcome, problem) if outcome.method != GIVEN else ()
    else:
        yield from [_day_warning(outcome, problem)] if needs_day_check(problem) else ()
        yield from _run_on_warnings(outcome, problem)
        yield from _duplicate_warnings(outcome, problem)
        yield from _kept_closed_warnings(outcome, problem)
        yield from rating_warnings(outcome, problem)
        yield from _velocity_warnings(outcome, problem)
        yield from _smaller_pipe_warnings(outcome, problem)
    yield from _measure_warnings(outcome, problem)
    yield from _problem_warnings(problem)
    yield from _loading_warnings(problem)
    yield from bill_warnings(problem)
