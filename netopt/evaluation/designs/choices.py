"""Converts a design between option indices, which strategies use, and choices by pipe id."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from netopt.errors import Fault, raise_any
from netopt.evaluation.designs.options import Option, has_grown_from
from netopt.evaluation.designs.space import Design, Space, plain_design
from netopt.model.decisions import Action
from netopt.model.devices import DeviceOption, stored_form
from netopt.model.outcome import Choice, Given
from netopt.model.validation import unknown_id_faults


def choice_of(option: Option) -> Choice:
    return Choice(option.action, option.diameter, label=option.label, year=option.year)


def choices_of(space: Space, design: Design) -> dict[str, Choice]:
    """Convert a design from option indices to a choice for each pipe id, and each device's name."""
    chosen = (options[j] for options, j in zip(space.options, design.tolist(), strict=True))
    choices = list(map(choice_of, chosen))
    return {name: choices[i] for name, i in entries_of(space).items()}


def entries_of(space: Space) -> dict[str, int]:
    """The entry of a design that decides each pipe, by id, and each device, by name."""
    first = len(space) - len(space.devices)
    pipes = dict(zip(space.members.pipes, space.members.owners.tolist(), strict=True))
    return pipes | {device.name: i for i, device in enumerate(space.devices, first)}


def pipes_and_devices(space: Space, design: Design) -> dict[str, Any]:
    """A design as the fields `pipes` and `devices` of an outcome."""
    pipes, devices = choices_of(space, design), dict[str, dict[str, Any]]()
    options = plain_design(space, design)[len(space) - len(space.devices) :]
    for device, j in zip(space.devices, options, strict=True):
        year = pipes.pop(device.name).year
        when = {} if year is None else {"year": year}
        entries, option = devices.setdefault(device.kind, {}), device.options[j]
        if device.hour is None:
            entries[device.id] = stored_form(option) | when
        else:
            schedule = entries.setdefault(device.id, {"action": "set", "speeds": [0] * 24} | when)
            schedule["speeds"][device.hour] = option.speeds[device.id, device.hour]
    return {"pipes": pipes, "devices": devices}


def is_device_choice(option: DeviceOption, given: Given) -> bool:
    """Whether a device's option is the one given by its entry in a result, or by its label."""
    if isinstance(given, Mapping):
        return stored_form(option) | {"year": 0} == {"action": "set", **given, "year": 0}
    return option.label == ((given.label or given.action) if isinstance(given, Choice) else given)


def year_of(given: Given) -> float | None:
    return given.get("year") if isinstance(given, Mapping) else getattr(given, "year", None)


def _matching_options(space: Space, entry: int, given: Given) -> list[int]:
    """The options that fit. A work without a year is built in the first phase."""
    if (timing := space._timing) is None:
        return _matching_works(space, entry, given)
    works, year = _matching_works(timing.space, entry, given), year_of(given)
    return [
        j
        for j, option in enumerate(space.options[entry])
        if timing.plain[entry, j] in works
        and (timing.built_in[entry, j] == 0 if year is None else option.year in (year, None))
    ]


def _matching_works(space: Space, entry: int, given: Given) -> list[int]:
    if (device := entry - len(space) + len(space.devices)) >= 0:
        options = space.devices[device].options
        return [j for j, option in enumerate(options) if is_device_choice(option, given)]
    if isinstance(given, Mapping):
        return []
    sized = {j: own.label for j, own in enumerate(space.options[entry]) if _is_choice(own, given)}
    wanted = given.label if isinstance(given, Choice) else ""
    exact = [j for j, label in sized.items() if wanted in ("", label)]
    return exact or [j for j, label in sized.items() if has_grown_from(label, wanted)]


def _is_choice(option: Option, given: Choice | str | float) -> bool:
    """Whether the option has the given action and size."""
    if not isinstance(given, Choice):
        given = (
            Choice(cast(Action, given)) if isinstance(given, str) else Choice(option.action, given)
        )
    same_size = abs((option.diameter or 0) - (given.diameter or 0)) < 1e-9
    return same_size and option.action == given.action


def design_of(space: Space, choices: Mapping[str, Given], role: str = "design") -> Design:
    """Convert choices by pipe id to option indices. `role` names the design in messages.

    A diameter without an action means the first option that lays that size.
    """
    entries = entries_of(space)
    faults = list(unknown_id_faults(choices, entries, "decided pipe", role, ()))
    design = np.full(len(space), -1)
    for pipe, i in entries.items():
        kind = "pipe" if i < len(space) - len(space.devices) else "device"
        name = f"pipe {pipe}" if kind == "pipe" else pipe
        if (given := choices.get(pipe)) is None:
            faults.append(Fault(f"{role}: {name} has no choice; give one for every decided {kind}"))
            continue
        matches = _matching_options(space, i, given)
        if not matches:
            when = "" if year_of(given) is None else f" in year {year_of(given)}"
            faults.append(Fault(f"{role}: {given}{when} is not one of the options of {name}"))
        elif design[i] < 0:
            design[i] = matches[0]
        elif design[i] not in matches:
            cause = f"pipe {pipe} must have the same choice as pipe {space.pipes[i]}"
            faults.append(Fault(f"{role}: {cause}, because they are decided together"))
    raise_any(faults)
    return design
