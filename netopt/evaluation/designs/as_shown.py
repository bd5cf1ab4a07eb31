"""Gives the plain problem and design whose hydraulics a result holds, for reports and checks."""

from typing import Any, cast

from attrs import evolve

from netopt.evaluation.designs.joints import split_pipes, with_joints
from netopt.evaluation.designs.phased_space import waiting_option
from netopt.model import Problem
from netopt.model.devices import stored_form
from netopt.model.outcome import Choice, Outcome, shown_phase


def choices_in_phase(outcome: Outcome, problem: Problem, position: int) -> dict[str, Any]:
    """The fields `pipes` and `devices` with only the works that are built by this phase."""
    now = problem.phases[position].year
    actions = {pipe: own.actions for own in problem.decisions for pipe in own.pipes}
    pipes = {
        pipe: own
        if (own.year or 0) <= now
        else Choice("keep" if "keep" in actions[pipe] else "omit")
        for pipe, own in outcome.pipes.items()
    }
    devices = {kind: dict(own) for kind, own in outcome.devices.items()}
    for device in problem.devices:
        waiting = waiting_option(device)
        if waiting is not None and devices[device.kind][device.id].get("year", 0) > now:
            devices[device.kind][device.id] = stored_form(device.options[waiting])
    return {"pipes": pipes, "devices": devices}


def as_shown(outcome: Outcome, problem: Problem) -> tuple[Outcome, Problem]:
    """The outcome as that of a plain problem: the phase that it shows, or one with its joints."""
    if split_pipes(outcome.pipes):
        plain, pipes = with_joints(problem, outcome.pipes)
        whole = cast(dict[str, Choice], pipes)
        return evolve(outcome, problem=plain, pipes=whole, _trials={}), plain
    if not problem.phases:
        return outcome, problem
    position = shown_phase(outcome.phases) if outcome.phases else len(problem.phases) - 1
    plain, choices = problem.in_phase(position), choices_in_phase(outcome, problem, position)
    misses = tuple(own for own in outcome.misses if own.limit != "max_budget")
    return evolve(outcome, problem=plain, misses=misses, **choices), plain
