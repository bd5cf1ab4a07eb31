"""Applies a design to a problem's network, to give the network as it will be built."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from attrs import evolve

from netopt.designs.options import Option, options_of
from netopt.designs.space_builder import pipes_offered
from netopt.hydraulics.graph import twin_ids
from netopt.model import Decision, Network, Pipe, Problem
from netopt.model.outcome import Choice


def chosen_option(pipe: Pipe, decision: Decision, choice: Choice) -> Option:
    """Return the pipe's option that has the choice's action and the nearest diameter."""
    offered = (option for option in options_of(pipe, decision) if option.action == choice.action)
    wanted = choice.diameter or 0
    return min(offered, key=lambda o: (abs((o.diameter or 0) - wanted), o.label != choice.label))


def chosen_options(problem: Problem, choices: Mapping[str, Choice]) -> dict[str, Option]:
    pipes = {pipe.id: pipe for pipe in problem.network.pipes}
    return {
        name: chosen_option(pipes[name], decision, choices[name])
        for decision in problem.decisions
        for name in decision.pipes
    }


def twins_of(problem: Problem) -> dict[str, str]:
    """Return the id of the duplicate of each pipe that may be duplicated."""
    duplicated = pipes_offered(problem, "duplicate")
    return dict(zip(duplicated, twin_ids(problem.network, duplicated), strict=True))


def _with_pipes_kept_closed(network: Network, pipes: Collection[str]) -> Network:
    """Copy the network so that every control and rule for these pipes closes them."""

    def closing(commands: Iterable[Any]) -> list[Any]:
        return [evolve(c, closed=True, setting=None) if c.link in pipes else c for c in commands]

    schedule = network.schedule
    rules = [
        evolve(r, then=closing(r.then), otherwise=closing(r.otherwise)) for r in schedule.rules
    ]
    initial = [command for command in schedule.initial if command.link not in pipes]
    schedule = evolve(schedule, controls=closing(schedule.controls), rules=rules, initial=initial)
    return evolve(network, controls=closing(network.controls), schedule=schedule)


def designed_network(problem: Problem, options: Mapping[str, Option]) -> Network:
    """Return the problem's network with the chosen options applied.

    Omitted pipes stay in it, always closed. Duplicates come after the other pipes.
    """
    network, twin_id = problem.network, twins_of(problem)
    optional = set(pipes_offered(problem, "omit"))
    pipes = {pipe.id: pipe for pipe in network.pipes}
    omitted = set()
    for name, option in options.items():
        pipe, (diameter, roughness) = pipes[name], option.pipe
        if diameter == 0:
            pipes[name] = evolve(pipe, closed=True, check_valve=False)
            omitted.add(name)
        else:
            closed = pipe.closed and name not in optional
            pipes[name] = evolve(pipe, diameter=diameter, roughness=roughness, closed=closed)
        if option.twin[0] > 0:
            laid = (twin_id[name], pipe.start, pipe.end, pipe.length, *option.twin)
            pipes[twin_id[name]] = Pipe(*laid, check_valve=pipe.check_valve)
    network = evolve(network, pipes=pipes.values(), file=None)
    return _with_pipes_kept_closed(network, omitted) if omitted else network


def unbuilt_pipes(problem: Problem) -> set[str]:
    """Return the decided pipes that do not exist yet: their only actions are "new" and "omit"."""
    unbuilt = (d for d in problem.decisions if set(d.actions) <= {"new", "omit"})
    return {pipe for decision in unbuilt for pipe in decision.pipes}
