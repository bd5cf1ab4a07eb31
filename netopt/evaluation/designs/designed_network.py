"""Applies a design to a problem's network, to give the network as it will be built."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from netopt.evaluation.designs.choices import is_device_choice
from netopt.evaluation.designs.options import Option, has_grown_from, options_of
from netopt.evaluation.designs.space_builder import pipes_offered
from netopt.hydraulics.graph import twin_ids
from netopt.model import Decision, Network, Pipe, Problem
from netopt.model.decisions import LEAKING_ACTIONS
from netopt.model.device_network import with_links_closed, with_options
from netopt.model.devices import DeviceOption
from netopt.model.elements import leaks
from netopt.model.outcome import Choice, Given


def chosen_option(pipe: Pipe, decision: Decision, choice: Choice) -> Option:
    """Return the pipe's option that has the choice's action and the nearest diameter."""
    offered = (option for option in options_of(pipe, decision) if option.action == choice.action)
    wanted = choice.diameter or 0

    def distance(option: Option) -> tuple[float, bool, bool]:
        is_alike = has_grown_from(option.label, choice.label)
        return abs((option.diameter or 0) - wanted), option.label != choice.label, not is_alike

    return min(offered, key=distance)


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


def chosen_devices(problem: Problem, choices: Mapping[str, Given]) -> list[DeviceOption]:
    """Return the option of each of the problem's devices, from choices by name."""
    return [
        next(option for option in device.options if is_device_choice(option, choices[device.name]))
        for device in problem.devices
    ]


def designed_network(
    problem: Problem, options: Mapping[str, Option], devices: Sequence[DeviceOption] = ()
) -> Network:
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
            omitted.add(name)
        else:
            closed = pipe.closed and name not in optional
            pipes[name] = evolve(pipe, diameter=diameter, roughness=roughness, closed=closed)
        if option.action not in LEAKING_ACTIONS and leaks(pipe):
            pipes[name] = evolve(pipes[name], leak_area=0.0, leak_expansion=0.0)
        if option.twin[0] > 0:
            laid = (twin_id[name], pipe.start, pipe.end, pipe.length, *option.twin)
            pipes[twin_id[name]] = Pipe(*laid, check_valve=pipe.check_valve)
    laws = (loading.pressure_driven for loading in problem.loadings)
    law = next(filter(None, laws), network.pressure_driven)
    network = evolve(network, pipes=pipes.values(), pressure_driven=law, file=None)
    network = with_options(network, devices) if devices else network
    shut = (link for option in devices for link in option.closed)
    # Pipes are closed last, since new controls decide anew how their links start.
    return with_links_closed(network, omitted | {twin_id[k] for k in shut if k in twin_id})


def unbuilt_pipes(problem: Problem) -> set[str]:
    """Return the decided pipes that do not exist yet: their only actions are "new" and "omit"."""
    unbuilt = (d for d in problem.decisions if set(d.actions) <= {"new", "omit"})
    return {pipe for decision in unbuilt for pipe in decision.pipes}
