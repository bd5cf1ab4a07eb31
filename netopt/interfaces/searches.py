"""The interfaces of the stages that search among designs: to build, improve, bound or trade."""

from typing import Protocol

from netopt.engine.run import Run
from netopt.evaluation.designs.space import Design
from netopt.evaluation.designs.split_design import SplitDesign


class Constructor(Protocol):
    """The protocol of the `constructor` stage, which builds a first feasible design."""

    def construct(self, run: Run, start: Design | None) -> Design | SplitDesign | None:
        """Build a feasible design.

        Parameters
        ----------
        run
            The run.
        start
            A design to begin from, which may be infeasible, or None.

        Returns
        -------
        Design, SplitDesign or None
            A feasible design, or None if it finds none.
        """


class Improver(Protocol):
    """The protocol of the `improver` stage, which searches from a design for a cheaper one."""

    def improve(self, run: Run, design: Design) -> Design | SplitDesign | None:
        """Search for the cheapest feasible design.

        Parameters
        ----------
        run
            The run.
        design
            Shape (P,). The design to begin from, which may be infeasible.

        Returns
        -------
        Design, SplitDesign or None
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
