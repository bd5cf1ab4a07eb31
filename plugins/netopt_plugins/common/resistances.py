"""Tables of the hydraulic resistance of each option of each decided pipe."""

from typing import NamedTuple

import numpy as np

from netopt.plugin import Floats, Ints, Pipework, Run, Status, System
from netopt_plugins.numerics.problem_cache import once_per_problem


def resistances_at(system: System, diameters: Floats, roughness: Floats) -> Floats:
    """Each link's r in h = r · q^a, fitted near 1 m/s. It is infinite where there is no pipe."""
    flows, all_open = np.maximum(diameters**2, 1e-12), np.full(len(diameters), Status.OPEN, np.int8)
    bores = np.where(diameters > 0, diameters, 1.0)
    losses = system.losses(Pipework(bores, roughness), flows, all_open).loss
    return np.where(diameters > 0, losses / flows ** system.links["flow_exponent"], np.inf)


@once_per_problem
def option_resistances(run: Run) -> Floats:
    """The resistance of the equivalent single pipe, by decided pipe and option."""
    space = run.space
    designs = (np.minimum(option, space.largest) for option in range(space.diameters.shape[1]))
    pipeworks = (space.continuous_pipework(space.diameters_of(design)) for design in designs)
    return np.column_stack([resistances_at(run.systems[0], *p)[space.links] for p in pipeworks])


class MemberTables(NamedTuple):
    """By link of `space.members` and option: the link and its duplicate, taken as one pipe.

    `flow_areas` has a last axis for the link and its duplicate. Their joint flow, divided by it,
    gives the velocity of each. It is infinite for a pipe that is not built. `built` counts those
    of the two that are.
    """

    resistances: Floats
    areas: Floats
    flow_areas: Floats
    built: Ints


def member_tables(run: Run) -> MemberTables:
    space, system = run.space, run.systems[0]
    pairs = np.column_stack([space.members.links, space.members.twins])
    exponents = system.links["flow_exponent"][pairs[:, :1]]
    resistances, areas, flow_areas = [], [], []
    for option in range(space.costs.shape[1]):
        pipework = space.pipework(np.minimum(option, space.largest))
        capacities = (pairs >= 0) * resistances_at(system, *pipework)[pairs] ** (-1 / exponents)
        bores = (pairs >= 0) * (np.pi / 4 * pipework.diameters[pairs] ** 2)
        joint = capacities.sum(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            resistances.append(joint**-exponents)
            flow_areas.append(np.where(bores > 0, bores / (capacities / joint), np.inf))
        areas.append(np.maximum(bores.sum(axis=1), 1e-12))
    by_side = np.stack(flow_areas, axis=1)
    built = np.isfinite(by_side).sum(axis=2)
    return MemberTables(np.hstack(resistances), np.column_stack(areas), by_side, built)
