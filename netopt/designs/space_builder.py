"""Turns a problem's decisions into the tables of its space."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from netopt.arrays import Ints, read_only
from netopt.designs.cost_curves import CostCurves
from netopt.designs.options import Option, equivalent_diameter, options_of, reference_roughness
from netopt.designs.space import Members, Space
from netopt.hydraulics.system import Pipework
from netopt.model import Decision, Pipe, Problem
from netopt.model.decisions import Action
from netopt.model.groups import groups_of
from netopt.model.loss_laws import LossLaw, as_power_law


def pipes_offered(problem: Problem, action: Action) -> list[str]:
    return [pipe for d in problem.decisions if action in d.actions for pipe in d.pipes]


class _Offer(NamedTuple):
    """One choice for a group: the diameter it amounts to, its price, and each pipe's option."""

    diameter: float
    price: float
    options: Sequence[Option]


class _Group(NamedTuple):
    """`pipes` go from the longest down, and `offers` from the least capacity up."""

    pipes: Sequence[Pipe]
    roughness: float
    offers: Sequence[_Offer]


def _in_series(law: LossLaw, pipes: Sequence[Pipe], diameters: Sequence[float]) -> float:
    if min(diameters) in (0, max(diameters)):
        return min(diameters)
    exponent = as_power_law(law).diameter_exponent
    resistance = sum(p.length / d**exponent for p, d in zip(pipes, diameters, strict=True))
    return float((sum(pipe.length for pipe in pipes) / resistance) ** (1 / exponent))


def _group(law: LossLaw, pipes: Sequence[Pipe], decision: Decision) -> _Group:
    pipes = sorted(pipes, key=lambda pipe: -pipe.length)
    wall, offers = reference_roughness(pipes[0], decision), []
    # Only `never_smaller` sets pipes' options apart, and then the widest has the fewest.
    widest = max(pipes, key=lambda pipe: pipe.diameter)
    rows = (options_of(pipe, decision, least_replacement=widest.diameter) for pipe in pipes)
    for options in zip(*rows, strict=True):
        diameters = [equivalent_diameter(law, option.pipe, option.twin, wall) for option in options]
        diameter = diameters[0] if len(pipes) == 1 else _in_series(law, pipes, diameters)
        offers.append(_Offer(diameter, sum([option.price for option in options]), options))
    return _Group(pipes, wall, sorted(offers, key=lambda offer: offer[:2]))


def _standing(law: LossLaw, group: _Group) -> int:
    own = _in_series(law, group.pipes, [pipe.diameter for pipe in group.pipes]) * (1 - 1e-6)
    kept = (j for j, offer in enumerate(group.offers) if offer.options[0].action == "keep")
    return next(
        kept, min(sum(offer.diameter < own for offer in group.offers), len(group.offers) - 1)
    )


def _whole_numbers(values: Sequence[int]) -> Ints:
    return read_only(np.array(values, np.int64))


def build_space(problem: Problem, unchanged: Pipework) -> Space:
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
    width = max((len(group.offers) for group in groups), default=1)
    costs, diameters = np.full((2, len(groups), width), np.inf)
    bores, first = np.zeros((len(owners), width, 4)), 0
    for i, (pipes, _, offers) in enumerate(groups):
        diameters[i, : len(offers)] = [offer.diameter for offer in offers]
        costs[i, : len(offers)] = [problem.objective.capital * offer.price for offer in offers]
        for m, options in enumerate(zip(*(offer.options for offer in offers), strict=True), first):
            bores[m, : len(offers)] = [(*option.pipe, *option.twin) for option in options]
        first += len(pipes)

    def links_and_twins(names: Sequence[str]) -> tuple[Ints, Ints]:
        return _whole_numbers([position[n] for n in names]), _whole_numbers(
            [twin_of.get(n, -1) for n in names]
        )

    def option(offer: _Offer) -> Option:
        return (
            offer.options[0]
            if len(offer.options) == 1
            else evolve(offer.options[0], price=offer.price)
        )

    leaders = tuple(group.pipes[0].id for group in groups)
    everyone = tuple(pipe.id for group in groups for pipe in group.pipes)
    return Space(
        leaders,
        tuple(tuple(map(option, group.offers)) for group in groups),
        *links_and_twins(leaders),
        members=Members(everyone, _whole_numbers(owners), *links_and_twins(everyone)),
        counts=_whole_numbers([len(group.offers) for group in groups]),
        costs=read_only(costs),
        diameters=read_only(diameters),
        roughness=read_only(np.array([group.roughness for group in groups], float)),
        cost_curves=CostCurves(diameters, costs),
        bores=bores,
        unchanged=np.array(unchanged),
        standing=_whole_numbers([_standing(law, group) for group in groups]),
    )
