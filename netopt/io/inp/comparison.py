"""Compares a design with the network that is read back from its .inp file."""

import math
from collections import defaultdict

from attrs import astuple, evolve, has

from netopt.model import Network


def _agree(first: object, second: object) -> bool:
    """Whether two values are the same, but for the digits that a file does not hold."""
    if first == second:
        return True
    if has(kind := type(first)) and isinstance(first, kind) and isinstance(second, kind):
        return _agree(astuple(first), astuple(second))
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_agree, first, second))
    if isinstance(first, float | int) and isinstance(second, float | int):
        return math.isclose(first, second, rel_tol=1e-9, abs_tol=1e-9)
    return False


def differing_pipes(written: Network, designed: Network) -> list[str]:
    """The pipes that the file does not have as they were designed."""
    pipes = {pipe.id: pipe for pipe in written.pipes}
    return [pipe.id for pipe in designed.pipes if not _agree(pipes.get(pipe.id), pipe)]


def _devices(network: Network) -> dict[str, list[object]]:
    """The parts that decide how each device works, by its name in a message."""
    parts: dict[str, list[object]] = defaultdict(list)
    for source in network.sources:
        parts[f"{type(source).__name__.lower()} {source.id}"].append(source)
    # Whatever opens a closed link also gives it a speed or a setting.
    for pump in network.pumps:
        speed = 0.0 if pump.closed else pump.speed
        parts[f"pump {pump.id}"].append(evolve(pump, speed=speed, efficiency=None))
    for valve in network.valves:
        parts[f"valve {valve.id}"].append(evolve(valve, setting=None) if valve.closed else valve)
    # The order of controls matters only among those of one link.
    for control in (*network.controls, *network.schedule.controls):
        parts[f"the controls of {control.link}"].append(control)
    parts["the rules"] += network.schedule.rules
    return parts


def differing_devices(written: Network, designed: Network) -> list[str]:
    """The devices and controls that the file does not have as they were designed."""
    read, wanted = _devices(written), _devices(designed)
    return [name for name in read | wanted if not _agree(read.get(name), wanted.get(name))]
