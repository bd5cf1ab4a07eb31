"""Gives each work of a design space a year: one option for each phase in which it may be built."""

from collections.abc import Iterator

import numpy as np
from attrs import evolve

from netopt.arrays import Floats, read_only
from netopt.evaluation.designs.space import Space, Timing
from netopt.model import DeviceDecision, Problem
from netopt.model.phases import discount


def waiting_option(device: DeviceDecision) -> int | None:
    """The option that a device has until its work is done, or None if that cannot wait."""
    options, default = device.options, device.options[device.default]
    for action in ("keep", "omit"):
        if own := [j for j, option in enumerate(options) if option.action == action]:
            return own[0]
    is_plain = not (default.cost or default.elements or default.controls or default.closed)
    return device.default if is_plain and device.hour is None else None


def _waiting_options(space: Space) -> Iterator[int | None]:
    for options in space.options[: len(space) - len(space.devices)]:
        actions = [option.action for option in options]
        yield next((actions.index(own) for own in ("keep", "omit") if own in actions), None)
    yield from map(waiting_option, space.devices)


def _timed(count: int, waiting: int | None, phases: int) -> list[tuple[int, int]]:
    """One entry's pairs of an option and a phase. A later work counts as less capacity."""
    return [
        (option, phase)
        for option in range(count)
        for phase in reversed(range(1 if waiting in (None, option) else phases))
    ]


def with_phases(space: Space, problem: Problem) -> Space:
    """The space of a problem with phases, from that of the same problem without them."""
    phases, waiting = problem.phases, list(_waiting_options(space))
    rows = [_timed(*own, len(phases)) for own in zip(space.counts.tolist(), waiting, strict=True)]
    counts, width = np.array(list(map(len, rows)), np.int64), max(map(len, rows), default=1)
    table = np.array([row + row[-1:] * (width - len(row)) for row in rows], np.int64).reshape(
        -1, width, 2
    )
    plain, built_in = table[:, :, 0].copy(), table[:, :, 1].copy()
    is_offered, pipes = np.arange(width) < counts[:, None], len(space.diameters)
    discounts = np.array([discount(problem.objective, phase) for phase in phases])

    def by_option(values: Floats, factors: Floats | float = 1.0) -> Floats:
        own = factors * np.take_along_axis(values, plain[: len(values)], axis=1)
        return read_only(np.where(is_offered[: len(values)], own, np.inf))

    options = tuple(
        tuple(own[j] if j == idle else evolve(own[j], year=phases[n].year) for j, n in row)
        for own, row, idle in zip(space.options, rows, waiting, strict=True)
    )
    of_members, leaks = plain[space.members.owners, :, None], space._leaks
    timing = Timing(space, plain, built_in, np.array([own or 0 for own in waiting], np.int64))
    return evolve(
        space,
        options=options,
        counts=read_only(counts),
        costs=by_option(space.costs, discounts[built_in]),
        diameters=by_option(space.diameters),
        ratings=by_option(space.ratings),
        option_pipework=np.take_along_axis(space._option_pipework, of_members, axis=1),
        as_built=timing.at_once(space.as_built),
        leaks=leaks
        and leaks._replace(stops=np.take_along_axis(leaks.stops, plain[:pipes], axis=1)),
        timing=timing,
    )
