"""Random moves for a design with devices. Related devices often move together."""

import numpy as np

from netopt.plugin import Design, Floats, Run
from netopt_plugins.auto.estimates.devices import device_layout, failing_zones, pipe_count
from netopt_plugins.auto.schedules.moves import move_schedule

# The chances that a move goes to any option, and not to a near one; that it goes where a limit is
# missed; and that one more related device moves too.
_FAR_CHANCE, _FOCUS_CHANCE, _RELATED_CHANCE = 0.15, 0.6, 0.35
_SHARING_CHANCE = 0.15
# The rank of the new option, by likeness, is geometric with this parameter.
_NEAREST_CHANCE = 0.3


def _move_device(run: Run, design: Design, device: int) -> None:
    entry, rng = pipe_count(run) + device, run.rng
    if len(others := device_layout(run).alike[device][design[entry]]):
        is_far = rng.random() < _FAR_CHANCE
        rank = rng.integers(len(others)) if is_far else rng.geometric(_NEAREST_CHANCE) - 1
        design[entry] = others[rank % len(others)]


def _share_option(run: Run, design: Design, device: int) -> None:
    """Give a device's option to its like in the same zones, such as the pumps of one station.

    Pumps in parallel work against each other unless they match, so they cannot change one by one.
    """
    first, devices, options = pipe_count(run), run.space.devices, run.space.options
    label = options[first + device][design[first + device]].label
    for other in device_layout(run).related[device]:
        labels = [option.label for option in options[first + other]]
        is_built = options[first + other][design[first + other]].action != "omit"
        if devices[other].kind == devices[device].kind and label in labels and is_built:
            design[first + other] = labels.index(label)


def _draw_device(run: Run, margins: Floats | None) -> int:
    rng, zones = run.rng, device_layout(run).zones
    if margins is not None and rng.random() < _FOCUS_CHANCE:
        failing = set(failing_zones(run, margins))
        if near := [device for device, own in enumerate(zones) if own & failing]:
            return int(rng.choice(near))
    return int(rng.integers(len(zones)))


def random_move(run: Run, now: Design, pipe_chance: float, margins: Floats | None = None) -> Design:
    """A design near `now`: some related devices change, or a pipe does, or both.

    Given the `margins` of `now`, the devices are more often those where a limit is missed.
    """
    design, rng, pipes = now.copy(), run.rng, pipe_count(run)
    if pipes and rng.random() < pipe_chance:
        pipe = rng.integers(pipes)
        design[pipe] = np.clip(design[pipe] + rng.choice([-1, 1]), 0, run.space.counts[pipe] - 1)
        if design[pipe] != now[pipe] and rng.random() > _RELATED_CHANCE:
            return design
    device = _draw_device(run, margins)
    if run.space.devices[device].hour is not None:
        move_schedule(run, design, device)
        return design
    _move_device(run, design, device)
    if rng.random() < _SHARING_CHANCE:
        _share_option(run, design, device)
    related = device_layout(run).related[device] or range(len(run.space.devices))
    while rng.random() < _RELATED_CHANCE:
        _move_device(run, design, int(rng.choice(related)))
    return design
