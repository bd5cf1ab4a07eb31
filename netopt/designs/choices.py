"""Converts a design between option indices, which strategies use, and choices by pipe id."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from netopt.designs.options import Option
from netopt.designs.space import Design, Space
from netopt.errors import Fault, raise_any
from netopt.model.decisions import Action
from netopt.model.outcome import Choice
from netopt.model.validation import unknown_id_faults


def choices_of(space: Space, design: Design) -> dict[str, Choice]:
    """Convert a design from option indices to a choice for each pipe id."""
    chosen = (options[j] for options, j in zip(space.options, design.tolist(), strict=True))
    choices = [Choice(option.action, option.diameter, label=option.label) for option in chosen]
    return {
        p: choices[i]
        for p, i in zip(space.members.pipes, space.members.owners.tolist(), strict=True)
    }


def _is_choice(option: Option, given: Choice | str | float) -> bool:
    if not isinstance(given, Choice):
        given = (
            Choice(cast(Action, given)) if isinstance(given, str) else Choice(option.action, given)
        )
    same_size = abs((option.diameter or 0) - (given.diameter or 0)) < 1e-9
    return same_size and option.action == given.action and given.label in ("", option.label)


def design_of(
    space: Space, choices: Mapping[str, Choice | str | float], role: str = "design"
) -> Design:
    """Convert choices by pipe id to option indices. `role` names the design in messages.

    A diameter without an action means the first option that lays that size.
    """
    members = space.members
    faults = list(unknown_id_faults(choices, set(members.pipes), "decided pipe", role, ()))
    design = np.full(len(space), -1)
    for pipe, i in zip(members.pipes, members.owners.tolist(), strict=True):
        if (given := choices.get(pipe)) is None:
            faults.append(
                Fault(f"{role}: pipe {pipe} has no choice; give one for every decided pipe")
            )
            continue
        matches = [j for j, option in enumerate(space.options[i]) if _is_choice(option, given)]
        if not matches:
            faults.append(Fault(f"{role}: {given} is not one of the options of pipe {pipe}"))
        elif design[i] < 0:
            design[i] = matches[0]
        elif design[i] not in matches:
            cause = f"pipe {pipe} must have the same choice as pipe {space.pipes[i]}"
            faults.append(Fault(f"{role}: {cause}, because they are decided together"))
    raise_any(faults)
    return design
