"""The protocols that a strategy implements, one for each stage of a method.

A strategy is a frozen attrs class with a `name` and its stage's one method. Its fields are its
options, and its docstring's first line is its summary. It keeps no state between runs. Those that
take a run may also have `rejects(run)`, to say why they cannot take its problem.
"""

from typing import Protocol

from netopt.arrays import Floats
from netopt.designs.space import Design
from netopt.engine.run import Run
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.solver_contract import HydraulicSolver as HydraulicSolver
from netopt.hydraulics.tree import Tree


class TreeBuilder(Protocol):
    """The protocol of the `tree` stage, which chooses the network's spanning tree."""

    def build(self, graph: Graph) -> Tree:
        """Build a spanning tree that joins every junction to one source.

        Parameters
        ----------
        graph
            The network's layout.

        Returns
        -------
        Tree
            A tree of that same graph.
        """


class ContinuousOptimizer(Protocol):
    """The protocol of the `continuous` stage, which optimizes diameters as real numbers."""

    def optimize(self, run: Run) -> Floats | None:
        """Find the cheapest feasible diameters, without keeping to the catalog's sizes.

        Parameters
        ----------
        run
            The run. Loadings of many cases are replaced by their critical cases, without the limits
            on tanks.

        Returns
        -------
        Floats or None
            Shape (P,), in m: a diameter for each decided pipe, within `run.space.bounds`. None if
            it finds no feasible diameters.
        """


class Discretizer(Protocol):
    """The protocol of the `discretizer` stage, which rounds continuous diameters to a design."""

    def discretize(self, run: Run, diameters: Floats) -> Design:
        """Choose a design near the continuous diameters.

        Parameters
        ----------
        run
            The run.
        diameters
            Shape (P,), in m. The continuous diameter of each decided pipe.

        Returns
        -------
        Design
            Shape (P,). The index of the option for each decided pipe. It need not be feasible.
        """


class Constructor(Protocol):
    """The protocol of the `constructor` stage, which builds a first feasible design."""

    def construct(self, run: Run, start: Design | None) -> Design | None:
        """Build a feasible design.

        Parameters
        ----------
        run
            The run.
        start
            A design to begin from, which may be infeasible, or None.

        Returns
        -------
        Design or None
            A feasible design, or None if it finds none.
        """


class Improver(Protocol):
    """The protocol of the `improver` stage, which searches from a design for a cheaper one."""

    def improve(self, run: Run, design: Design) -> Design | None:
        """Search for the cheapest feasible design.

        Parameters
        ----------
        run
            The run.
        design
            Shape (P,). The design to begin from, which may be infeasible.

        Returns
        -------
        Design or None
            The best feasible design found, or None if it finds none.
        """


class LowerBound(Protocol):
    """The protocol of the `bound` stage, which proves a cost that no feasible design is below."""

    def bound(self, run: Run) -> None:
        """Prove lower bounds, and report each higher one to `run.prove` at once.

        The budget may end the stage at any time. With no time limit, its passes should keep within
        `run.evaluations_left`. If it `rejects` a problem, the run goes on without it.

        Parameters
        ----------
        run
            The run.
        """


class FrontTracer(Protocol):
    """The protocol of the `front` stage, which searches for the Pareto front."""

    def trace(self, run: Run) -> None:
        """Evaluate designs that trade cost against merit.

        Parameters
        ----------
        run
            The run. It keeps on `run.front` each evaluated design that no other dominates.
        """
