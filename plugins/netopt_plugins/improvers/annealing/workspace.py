"""Lays out the arrays that the compiled parts of the annealer work in."""

import numpy as np
from scipy.sparse import csr_array

from netopt.plugin import Run
from netopt_plugins.estimates.resistances import option_resistances
from netopt_plugins.improvers.annealing.chain import TALLY, Chain
from netopt_plugins.improvers.annealing.window import MEMBER, OFFER, SLOTS, Pipes, Window
from netopt_plugins.numerics.randomness import seed_from


def _adjacency(run: Run) -> csr_array:
    """Which open pipes meet at a node."""
    space, graph = run.space, run.tree.graph
    ends = np.concatenate([graph.starts[space.links], graph.ends[space.links]])
    touching = csr_array((np.ones(len(ends)), (np.tile(np.arange(len(space)), 2), ends)))
    return csr_array(touching @ touching.T)


def _pipes(run: Run) -> Pipes:
    space, adjacent = run.space, _adjacency(run)
    return Pipes(
        links=space.links.copy(),
        twins=space.twins.copy(),
        counts=space.counts.copy(),
        cheapest=space.cheapest,
        costs=space.costs.copy(),
        resistances=option_resistances(run),
        areas=np.maximum(np.pi / 4 * space.diameters**2, 1e-12),
        first_neighbour=adjacent.indptr.astype(np.int64),
        neighbours=adjacent.indices.astype(np.int64),
        pool=np.arange(len(space), dtype=np.int64),
        taken=np.zeros(len(space), bool),
    )


def _window(width: int, rows: int) -> Window:
    return Window(
        members=np.zeros(width, MEMBER),
        offers=np.zeros((width, SLOTS), OFFER),
        effects=np.zeros((width, SLOTS, rows), np.float32),
        rows=np.zeros(rows, np.int64),
    )


def _chain(run: Run, window: Window) -> Chain:
    return Chain(
        design=run.space.smallest,
        candidate=run.space.smallest,
        prices=np.zeros(len(run.checks)),
        margins=np.zeros(len(window.rows), np.float32),
        row_prices=np.zeros(len(window.rows), np.float32),
        seed=np.zeros(1, np.uint64),
        tally=np.zeros(1, TALLY),
    )


class Workspace:
    def __init__(self, run: Run, width: int, rows: int) -> None:
        self.pipes = _pipes(run)
        self.window = _window(width, rows)
        self.chain = _chain(run, self.window)

    def clear(self, run: Run) -> None:
        """Forget the last walk, so that none depends on which came before it."""
        self.pipes.pool[:] = np.arange(len(run.space))
        self.pipes.taken[:] = False
        self.chain.seed[:] = seed_from(run.rng)
