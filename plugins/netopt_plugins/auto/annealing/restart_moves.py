"""The annealer's restart moves: ways to start a new chain from the good designs so far.

A move takes the run, a parent, the elite (the best designs so far) and the least number of pipes
that a chain works on. It gives a start, the pipes to anneal and a first temperature, or None.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from netopt.plugin import Design, Evaluation, Ints, Run
from netopt_plugins.auto.estimates.renewal import pipes_worth_changing
from netopt_plugins.numerics.budget_progress import between
from netopt_plugins.numerics.problem_cache import once_per_problem

Restart = tuple[Design, Ints, float]
RestartMove = Callable[[Run, Evaluation, Sequence[Evaluation], int], Restart | None]

# Ranges of first temperatures: enough to forget a region's sizes, and to fit two designs together.
_REHEATING = (0.13, 2.0)
_RECOMBINING = (0.04, 0.4)
# A region has from so many pipes, or a quarter of all if that is fewer, up to this share of all.
_SMALL_REGION = 48
_LARGEST_REGION_SHARE = 0.9
# Of its region, the share round the centre that a crossover takes from the second parent.
_CROSSED_SHARE = 2 / 3


@once_per_problem
def _node_adjacency(run: Run) -> csr_array:
    return csr_array(abs(run.tree.incidence.T @ run.tree.incidence))


def _region(run: Run, centre: int, among: Ints) -> Ints:
    """A random number of these pipes, from the nearest to the centre outwards."""
    graph, links = run.tree.graph, run.space.links
    hops = dijkstra(_node_adjacency(run), indices=graph.starts[links[centre]], unweighted=True)
    distances = hops[graph.starts[links[among]]] + hops[graph.ends[links[among]]]
    sizes = min(_SMALL_REGION, 0.375 * len(among)), _LARGEST_REGION_SHARE * len(among)
    return among[np.argsort(distances, kind="stable")[: round(between(*sizes, run.rng.random()))]]


def reheat(run: Run, parent: Evaluation, elite: Sequence[Evaluation], least: int) -> Restart:
    """Anneal one region of the parent again, from a high temperature."""
    pipes = pipes_worth_changing(run, parent)
    region = _region(run, run.rng.choice(pipes), pipes)
    return parent.design, region, between(*_REHEATING, run.rng.random())


def crossover(
    run: Run, parent: Evaluation, elite: Sequence[Evaluation], least: int
) -> Restart | None:
    """Take one region's sizes from another good design, and anneal round it."""
    design, other = parent.design.copy(), elite[int(run.rng.integers(len(elite)))].design
    if not len(differing := np.flatnonzero(design != other)):
        return None
    pipes = np.union1d(pipes_worth_changing(run, parent), differing)
    region = _region(run, run.rng.choice(differing), pipes)
    crossed = region[: round(_CROSSED_SHARE * len(region))]
    design[crossed] = other[crossed]
    return design, region, between(*_RECOMBINING, run.rng.random())


def differences(
    run: Run, parent: Evaluation, elite: Sequence[Evaluation], least: int
) -> Restart | None:
    """Anneal together the pipes on which the elite differ, which lie too far apart for a window.

    It applies only to a problem that has no feature, and more pipes than a window.
    """
    pipes = np.flatnonzero(np.ptp([own.design for own in elite], axis=0))
    if not len(pipes) or least >= len(run.space) or run.features:
        return None
    return parent.design, pipes, between(*_RECOMBINING, run.rng.random())


RESTART_MOVES: dict[str, RestartMove] = {
    move.__name__: move for move in (reheat, crossover, differences)
}
