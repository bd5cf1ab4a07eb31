"""The interface of a continuous optimizer.

In `netopt_plugins`, the paper's is `grosz1978/penalty.py`.
Others are `alternatives/slsqp.py` and `alternatives/sequential_lp/`.
"""

from typing import Protocol

from netopt.arrays import Floats
from netopt.engine.run import Run


class ContinuousOptimizer(Protocol):
    """The protocol of the `continuous` stage, which optimizes diameters as real numbers."""

    def optimize(self, run: Run) -> Floats | None:
        """Find the cheapest feasible diameters, without keeping to the catalog's sizes.

        Parameters
        ----------
        run
            The run. Loadings of many cases are replaced by their tightest cases, without the limits
            on tanks.

        Returns
        -------
        Floats or None
            Shape (P,), in m: a diameter for each decided pipe, within `run.space.bounds`. None if
            it finds no feasible diameters.
        """
