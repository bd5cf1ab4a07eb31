"""The network that results from a design."""

from collections.abc import Mapping

from attrs import evolve

from netopt.designs.options import Option, options_of
from netopt.designs.tabulation import pipes_offered
from netopt.hydraulics.graph import twin_ids
from netopt.model import Decision, Network, Pipe, Problem
from netopt.model.outcome import Choice


def chosen_option(pipe: Pipe, decision: Decision, choice: Choice) -> Option:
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
    """The id that each pipe's duplicate gets."""
    duplicated = pipes_offered(problem, "duplicate")
    return dict(zip(duplicated, twin_ids(problem.network, duplicated), strict=True))


def designed_network(problem: Problem, choices: Mapping[str, Choice]) -> Network:
    """Omitted pipes stay in it, closed. Duplicates come after the other pipes."""
    network, twin_id = problem.network, twins_of(problem)
    optional = set(pipes_offered(problem, "omit"))
    pipes = {pipe.id: pipe for pipe in network.pipes}
    for name, option in chosen_options(problem, choices).items():
        pipe, (diameter, roughness) = pipes[name], option.pipe
        if diameter == 0:
            pipes[name] = evolve(pipe, closed=True, check_valve=False)
        else:
            closed = pipe.closed and name not in optional
            pipes[name] = evolve(pipe, diameter=diameter, roughness=roughness, closed=closed)
        if option.twin[0] > 0:
            laid = (twin_id[name], pipe.start, pipe.end, pipe.length, *option.twin)
            pipes[twin_id[name]] = Pipe(*laid, check_valve=pipe.check_valve)
    return evolve(network, pipes=pipes.values(), file=None)


def unbuilt_pipes(problem: Problem) -> set[str]:
    """Those that are not yet in the ground, since no action of theirs assumes that they are."""
    unbuilt = (d for d in problem.decisions if set(d.actions) <= {"new", "omit"})
    return {pipe for decision in unbuilt for pipe in decision.pipes}
