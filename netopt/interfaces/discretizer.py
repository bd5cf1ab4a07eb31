"""The interface of a discretizer.

In `netopt_plugins`, the paper's is `grosz1978/tree_rounding.py`.
Another is `alternatives/round_up.py`.
"""

from typing import Protocol

from netopt.arrays import Floats
from netopt.engine.run import Run
from netopt.evaluation.designs.space import Design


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
