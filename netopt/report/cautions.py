"""The sentences of a result's `warnings`: what its status alone would not tell."""

from collections.abc import Iterator

from netopt.engine.day_check import DayCheck, check_day, needs_day_check
from netopt.errors import some_of
from netopt.model import Command, PressureControl, Problem
from netopt.model.loading_start import hydrants_of
from netopt.model.outcome import Margin, Outcome
from netopt.model.schedule import all_commands
from netopt.report.wording import counted, margin_text

_SHARE_OF_THE_RUN = 0.03
_LEAST_SECONDS = 0.5
_MOST_NAMED = 3
_REMEDY = "To design for the day, use --hours 24, or `hours = 24` in a loading of the problem file."


def _first(misses: list[Margin], what: str, problem: Problem) -> str:
    return (
        f"{what} (first at {misses[0].case}: {margin_text(misses[0], problem.network.units, '')})"
    )


def _failures(day: DayCheck, problem: Problem) -> Iterator[str]:
    def of(*limits: str) -> list[Margin]:
        return [miss for miss in day.first_misses if miss.limit in limits]

    if short := of("min_pressure", "min_head", "supply"):
        count = len({miss.at for miss in short})
        yield _first(short, f"pressure is lost at {counted(count, 'junction')}", problem)
    tanks = {miss.at: f"ends the day too low, at {miss.case}" for miss in of("max_tank_drop")}
    tanks |= {miss.at: f"is below its least fill at {miss.case}" for miss in of("min_tank_fill")}
    tanks |= {tank: f"is empty at {when}" for tank, when in day.dry_tanks.items() if tank in tanks}
    if tanks:
        worst_first = sorted(tanks, key=lambda tank: tank not in day.dry_tanks)
        yield some_of((f"tank {tank} {tanks[tank]}" for tank in worst_first), _MOST_NAMED)
    named = ("min_pressure", "min_head", "supply", "max_tank_drop", "min_tank_fill")
    if others := [miss for miss in day.first_misses if miss.limit not in named]:
        yield _first(others, f"{counted(len(others), 'other limit')} missed", problem)


def _of_the_day(outcome: Outcome, problem: Problem) -> str:
    seconds = max(_SHARE_OF_THE_RUN * outcome.seconds, _LEAST_SECONDS)
    day = check_day(problem, outcome.pipes, seconds)
    moments = "single hours" if any(loading.hour for loading in problem.loadings) else "time zero"
    opening = f"This design was made for {moments} only"
    if failures := "; ".join(_failures(day, problem)):
        unfinished = f" After {day.reached} it was not run: {day.obstacle}." if day.obstacle else ""
        return f"{opening}, and fails when run for a day: {failures}.{unfinished} {_REMEDY}"
    if day.obstacle:
        how_far = f"beyond {day.reached}" if day.reached else "through a day"
        return f"{opening}, and was not run {how_far}: {day.obstacle}. {_REMEDY}"
    return f"{opening}, though it holds when run for a day. {_REMEDY}"


def _of_the_loadings(problem: Problem) -> Iterator[str]:
    network = problem.network
    commands: tuple[Command | PressureControl, ...] = (
        *network.controls,
        *all_commands(network.schedule),
    )
    opened = {c.link for c in commands if not c.closed} | {p.id for p in network.pumps if p.speeds}
    for loading in problem.loadings:
        if loading.hours and (held := [link for link in loading.closed if link in opened]):
            cause = "stays closed throughout, where EPANET's controls would reopen it"
            yield f"In loading '{loading.name}', {some_of(held)} {cause}."
        if loading.fire_flow_at:
            hydrants = set(hydrants_of(network, loading, problem.limits_in(loading)))
            if idle := [junction for junction in loading.fire_flow_at if junction not in hydrants]:
                cause = "has a fire flow but no fire, as it is not among the `hydrants`"
                yield f"In loading '{loading.name}', {some_of(idle)} {cause}."
    objective = problem.objective
    if (objective.head_loss or objective.pumping) and not any(problem.loading_weights):
        yield "No running cost is counted: give a `weight` to a loading that is no fire or outage."


def cautions_for(outcome: Outcome) -> tuple[str, ...]:
    if (problem := outcome.problem) is None:
        return ()
    day = [_of_the_day(outcome, problem)] if outcome.feasible and needs_day_check(problem) else []
    return (*day, *_of_the_loadings(problem))
