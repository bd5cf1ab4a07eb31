"""Builds the design space (`Space`) from a problem's decisions."""

import weakref
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from attrs import evolve

from netopt.arrays import Ints, read_only
from netopt.evaluation.designs.cost_curves import CostCurves
from netopt.evaluation.designs.options import (
    Option,
    equivalent_diameter,
    options_of,
    reference_roughness,
)
from netopt.evaluation.designs.space import Members, Space
from netopt.evaluation.designs.stopped_leaks import stopped_leaks
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.system import Pipework
from netopt.model import Decision, Network, Pipe, Problem
from netopt.model.decisions import Action
from netopt.model.loss_laws import LossLaw, as_power_law
from netopt.model.pipes_together import groups_of


def pipes_offered(problem: Problem, action: Action) -> list[str]:
    """Return the ids of the pipes whose decision allows this action."""
    return [pipe for d in problem.decisions if action in d.actions for pipe in d.pipes]


class _GroupOption(NamedTuple):
    """One option of a group of pipes: its equivalent diameter, its price, each pipe's option."""

    diameter: float
    price: float
    options: Sequence[Option]


class _Group(NamedTuple):
    """Pipes that share one choice, longest first, and their options, least capacity first."""

    pipes: Sequence[Pipe]
    roughness: float
    group_options: Sequence[_GroupOption]


def _in_series(law: LossLaw, pipes: Sequence[Pipe], diameters: Sequence[float]) -> float:
    """Return the one diameter that loses as much head as these pipes do in series."""
    if min(diameters) in (0, max(diameters)):
        return min(diameters)
    exponent = as_power_law(law).diameter_exponent
    resistance = sum(p.length / d**exponent for p, d in zip(pipes, diameters, strict=True))
    return float((sum(pipe.length for pipe in pipes) / resistance) ** (1 / exponent))


def _group(law: LossLaw, pipes: Sequence[Pipe], decision: Decision) -> _Group:
    """Combine the options of pipes that are decided together."""
    pipes = sorted(pipes, key=lambda pipe: -pipe.length)
    roughness, group_options = reference_roughness(pipes[0], decision), []
    # With `never_smaller`, all pipes get only the replacements that suit the widest.
    widest = max(pipes, key=lambda pipe: pipe.diameter)
    rows = (options_of(pipe, decision, least_replacement=widest.diameter) for pipe in pipes)
    for options in zip(*rows, strict=True):
        diameters = [
            equivalent_diameter(law, option.pipe, option.twin, roughness) for option in options
        ]
        diameter = diameters[0] if len(pipes) == 1 else _in_series(law, pipes, diameters)
        group_options.append(
            _GroupOption(diameter, sum([option.price for option in options]), options)
        )
    return _Group(
        pipes, roughness, sorted(group_options, key=lambda group_option: group_option[:2])
    )


def _as_built_option(law: LossLaw, group: _Group) -> int:
    """Return the index of the option "keep", or else of the first as wide as the group's pipes."""
    own = _in_series(law, group.pipes, [pipe.diameter for pipe in group.pipes]) * (1 - 1e-6)
    kept = (
        j
        for j, group_option in enumerate(group.group_options)
        if group_option.options[0].action == "keep"
    )
    return next(
        kept,
        min(
            sum(group_option.diameter < own for group_option in group.group_options),
            len(group.group_options) - 1,
        ),
    )


def _whole_numbers(values: Sequence[int]) -> Ints:
    return read_only(np.array(values, np.int64))


class _Built(NamedTuple):
    """A design space, with what it was built from besides its network."""

    space: Space
    decisions: Sequence[Decision]
    capital: float


# The latest space of each network that still exists, by the network's `id`. The report needs the
# run's space several times, and to build it takes a second for 10,000 pipes.
_latest: dict[int, _Built] = {}


def build_space(problem: Problem, unchanged: Pipework) -> Space:
    """Build a problem's design space. `unchanged` is the pipework of the network as it is."""
    key, capital = id(problem.network), problem.objective.capital
    built = _latest.get(key)
    if built is None:
        weakref.finalize(problem.network, _latest.pop, key, None)
    elif built.decisions is problem.decisions and built.capital == capital:
        return evolve(built.space, unchanged=np.array(unchanged))
    space = _new_space(problem, unchanged)
    _latest[key] = _Built(space, problem.decisions, capital)
    return space


def _new_space(problem: Problem, unchanged: Pipework) -> Space:
    network, law = problem.network, problem.network.loss_law
    position = {pipe.id: k for k, pipe in enumerate(network.pipes)}
    duplicated = pipes_offered(problem, "duplicate")
    twin_of = {pipe: k for k, pipe in enumerate(duplicated, start=len(network.links))}
    groups = [
        _group(law, [network.pipes[position[name]] for name in names], decision)
        for decision in problem.decisions
        for names in groups_of(network, decision)
    ]
    owners = [i for i, group in enumerate(groups) for _ in group.pipes]
    width = max((len(group.group_options) for group in groups), default=1)
    costs, diameters, ratings = np.full((3, len(groups), width), np.inf)
    option_pipework, first = np.zeros((len(owners), width, 4)), 0
    for i, (pipes, _, group_options) in enumerate(groups):
        diameters[i, : len(group_options)] = [
            group_option.diameter for group_option in group_options
        ]
        costs[i, : len(group_options)] = [
            problem.objective.capital * group_option.price for group_option in group_options
        ]
        ratings[i, : len(group_options)] = [
            own.options[0].max_pressure or np.inf for own in group_options
        ]
        for m, options in enumerate(
            zip(*(group_option.options for group_option in group_options), strict=True), first
        ):
            option_pipework[m, : len(group_options)] = [
                (*option.pipe, *option.twin) for option in options
            ]
        first += len(pipes)

    def links_and_twins(names: Sequence[str]) -> tuple[Ints, Ints]:
        twins = [twin_of.get(n, -1) for n in names]
        return _whole_numbers([position[n] for n in names]), _whole_numbers(twins)

    def option(group_option: _GroupOption) -> Option:
        return (
            group_option.options[0]
            if len(group_option.options) == 1
            else evolve(group_option.options[0], price=group_option.price)
        )

    longest = tuple(group.pipes[0].id for group in groups)
    all_pipes = tuple(pipe.id for group in groups for pipe in group.pipes)
    return Space(
        longest,
        tuple(tuple(map(option, group.group_options)) for group in groups),
        *links_and_twins(longest),
        members=Members(all_pipes, _whole_numbers(owners), *links_and_twins(all_pipes)),
        counts=_whole_numbers([len(group.group_options) for group in groups]),
        costs=read_only(costs),
        diameters=read_only(diameters),
        roughness=read_only(np.array([group.roughness for group in groups], float)),
        ratings=read_only(ratings),
        cost_curves=CostCurves(diameters, costs),
        option_pipework=option_pipework,
        unchanged=np.array(unchanged),
        as_built=_whole_numbers([_as_built_option(law, group) for group in groups]),
    )


def with_leaks_stopped(space: Space, network: Network, graph: Graph) -> Space:
    """Let the options of a space of pipes stop the leaks of this network."""
    entries = dict(zip(space.members.pipes, space.members.owners.tolist(), strict=True))
    return evolve(space, leaks=stopped_leaks(network, graph, entries, space.options))


def with_devices(space: Space, problem: Problem) -> Space:
    """Add an entry for each of the problem's devices, after those of the pipes."""
    if not (devices := problem.devices):
        return space
    counts = [*space.counts.tolist(), *(len(device.options) for device in devices)]
    costs = np.full((len(counts), max(*counts, space.costs.shape[1])), np.inf)
    costs[: len(space), : space.costs.shape[1]] = space.costs
    options, none = [], (0.0, 0.0)
    for i, device in enumerate(devices, len(space)):
        costs[i, : counts[i]] = [problem.objective.capital * own.cost for own in device.options]
        options.append(
            tuple(
                Option(cast(Action, x.action), None, x.cost, none, none, x.label)
                for x in device.options
            )
        )
    return evolve(
        space,
        pipes=(*space.pipes, *(device.name for device in devices)),
        options=(*space.options, *options),
        counts=_whole_numbers(counts),
        costs=read_only(costs),
        as_built=_whole_numbers([*space.as_built.tolist(), *(own.default for own in devices)]),
        devices=devices,
    )
