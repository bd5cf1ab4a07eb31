"""The derivatives of a design's heads by the diameters of its decisions, in each loading."""

import numpy as np

from netopt.arrays import Floats
from netopt.errors import InputError
from netopt.evaluation.designs.space import Space
from netopt.evaluation.solution import Case, Solution
from netopt.hydraulics.sensitivities import Sensitivities


class DesignSensitivities:
    """Watches the cases of one design, keeps each loading's tightest, and differentiates those."""

    def __init__(self, space: Space, loadings: int, nodes: int) -> None:
        self._space, self._shape = space, (loadings, nodes)
        self._tightest: dict[int, tuple[float, Case]] = {}

    def __call__(self, case: Case) -> None:
        least = float(case.margins.min(initial=np.inf))
        if case.loading not in self._tightest or least < self._tightest[case.loading][0]:
            self._tightest[case.loading] = least, case

    def of(self, solution: Solution, weights: Floats | None) -> Floats:
        """The derivatives by loading, node and decision. With weights, they are summed over nodes.

        They are NaN if the design did not solve.
        """
        count, (_, owners, links, twins) = len(self._space), self._space.members
        if weights is not None and weights.shape != self._shape:
            raise InputError(f"the weights must have the shape {self._shape}: loadings and nodes")
        table = np.full((*self._shape[: 2 if weights is None else 1], count), np.nan)
        # A decision that lays a duplicate chooses the diameter of the duplicate.
        laid = np.where((twins >= 0) & (solution.pipework.diameters[twins] > 0), twins, links)
        for loading, (_, case) in self._tightest.items() if solution.states else ():
            linear = Sensitivities(case.system, case.pipework, case.state)
            if weights is None:
                changes = np.zeros((case.system.graph.link_count, count))
                changes[laid, owners] = 1
                table[loading] = linear.heads(changes)
            else:
                table[loading] = np.bincount(owners, linear.gradient(weights[loading])[laid], count)
        return table
