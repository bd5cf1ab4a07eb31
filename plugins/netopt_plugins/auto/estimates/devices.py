"""What a search needs to know of the devices: where they act, and which options are alike."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netopt.kernels import Kind
from netopt.model import (
    ConstantPower,
    DeviceDecision,
    DeviceOption,
    HeadCurve,
    LevelControl,
    Pump,
    Reservoir,
    Tank,
)
from netopt.plugin import Design, Floats, Ints, Run
from netopt_plugins.numerics.problem_cache import once_per_problem


def pipe_count(run: Run) -> int:
    """How many entries of a design are pipes. Those of the devices follow."""
    return len(run.space) - len(run.space.devices)


def held_run(run: Run, design: Design) -> Run:
    """The run of the pipes alone, with this design's devices."""
    return run.holding(design) if run.space.devices else run


class DeviceLayout(NamedTuple):
    """The pressure zone of each row of the checks and, by device, the following.

    `zones` are those that it supplies, and `upstream` has the zones from which each zone is
    supplied. `related` are the other devices in its zones. `alike[d][j]` lists its other options,
    those most like option j first.
    """

    zone_of_check: Ints
    zones: list[set[int]]
    upstream: dict[int, set[int]]
    related: list[list[int]]
    alike: list[Ints]


def _zones_of(run: Run, device: DeviceDecision, labels: Ints) -> set[int]:
    graph, nodes, links = run.tree.graph, set[str](), set[str]()
    for option in device.options:
        for element in option.elements:
            (nodes if isinstance(element, Tank | Reservoir) else links).add(element.id)
        links.update(option.closed, (control.link for control in option.controls))
        links.update(pump for pump, _ in option.speeds)
        nodes.update(c.tank for c in option.controls if isinstance(c, LevelControl))
    places = [
        *map(graph.node_ids.index, nodes),
        *(graph.ends[graph.link_ids.index(k)] for k in links),
    ]
    return set(labels[places].tolist())


def _numbers(option: DeviceOption) -> Iterator[float]:
    """The numbers by which an option is compared with the others of its device."""
    for element in option.elements:
        if isinstance(element, Pump):
            curve = element.curve
            if isinstance(curve, HeadCurve):
                yield from curve.points[len(curve.points) // 2]
            yield from [curve.watts] if isinstance(curve, ConstantPower) else ()
            yield from element.speeds or (element.speed,)
        elif isinstance(element, Tank):
            yield element.diameter or 0.0
        else:
            yield element.head if isinstance(element, Reservoir) else element.setting or 0.0
    yield from option.speeds.values()
    yield from (c.level if isinstance(c, LevelControl) else c.seconds for c in option.controls)


def _alike(device: DeviceDecision) -> Ints:
    """By option, the others from the nearest on. One without numbers is like its neighbours."""
    rows, count = [list(_numbers(option)) for option in device.options], len(device.options)
    width = max(map(len, rows))
    known = np.flatnonzero([len(row) == width for row in rows])
    nearest = known[np.abs(np.arange(count)[:, None] - known).argmin(axis=1)]
    points: Floats = np.array([rows[j] for j in nearest], float).reshape(count, width)
    points /= np.maximum(np.ptp(points, axis=0), 1e-12)
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    distances += 1e-6 * np.abs(np.arange(count)[:, None] - np.arange(count))
    return np.argsort(distances, axis=1, kind="stable")[:, 1:]


@once_per_problem
def device_layout(run: Run) -> DeviceLayout:
    system, graph, checks = run.systems[0], run.tree.graph, run.constraints
    labels = graph.components(system.is_pipe)
    nodes = np.where(
        ~checks["at_link"],
        checks["index"],
        graph.ends[np.minimum(checks["index"], graph.link_count - 1)],
    )
    upstream: dict[int, set[int]] = {}
    for link in np.flatnonzero(system.links["kind"] > Kind.EMITTER).tolist():
        upstream.setdefault(int(labels[graph.ends[link]]), set()).add(
            int(labels[graph.starts[link]])
        )
    zones = [_zones_of(run, device, labels) for device in run.space.devices]
    related = [
        [other for other, theirs in enumerate(zones) if other != device and own & theirs]
        for device, own in enumerate(zones)
    ]
    return DeviceLayout(
        labels[nodes], zones, upstream, related, list(map(_alike, run.space.devices))
    )


def failing_zones(run: Run, margins: Floats) -> list[int]:
    """The zones in which limits are missed, that with the greatest violation first."""
    by_zone = np.bincount(device_layout(run).zone_of_check, np.clip(-margins, 0, 1e3))
    return [zone for zone in np.argsort(-by_zone, kind="stable").tolist() if by_zone[zone] > 0]
