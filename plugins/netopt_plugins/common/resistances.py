"""Tables of the hydraulic resistance of each option of each decided pipe."""

import numpy as np

from netopt.plugin import Floats, Pipework, Run, Status, System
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


def member_tables(run: Run) -> tuple[Floats, Floats]:
    """The resistance and the cross-section area, by link of `space.members` and option.

    Each link is combined with its duplicate, where the option builds one.
    """
    space, system = run.space, run.systems[0]
    _, _, links, twins = space.members
    exponents, resistances, areas = system.links["flow_exponent"][links], [], []
    for option in range(space.costs.shape[1]):
        pipework = space.pipework(np.minimum(option, space.largest))
        own, bores = resistances_at(system, *pipework), np.pi / 4 * pipework.diameters**2
        capacity = own[links] ** (-1 / exponents) + (twins >= 0) * own[twins] ** (-1 / exponents)
        with np.errstate(divide="ignore"):
            resistances.append(capacity**-exponents)
        areas.append(np.maximum(bores[links] + (twins >= 0) * bores[twins], 1e-12))
    return np.column_stack(resistances), np.column_stack(areas)
