"""A design's solved cases, kept to predict from."""

import numpy as np

from netopt.plugin import Case, Design, Evaluation, Run

_MOST_BYTES = 200 * 1024**2
# EPANET and netopt agree on a day to about this share of a pipe's bore.
_NUDGE = 2e-5
# A nudge that costs more metres than this has tipped a control over.
_SMOOTH_LOSS = 5e-3


class Trace:
    """`cases` go by loading. Of too many fires or outages, the slackest are dropped."""

    def __init__(self, run: Run, design: Design) -> None:
        self.cases: list[list[Case]] = [[] for _ in run.systems]
        graph = run.tree.graph
        self._room = _MOST_BYTES // (8 * (3 * graph.link_count + 3 * graph.node_count))
        solution = run.solve(run.space.pipework(design), watch=self._keep)
        cost = run.space.capital(design) + run.problem.objective.fixed_cost
        self.evaluation = Evaluation(
            design.copy(), cost + solution.head_loss_cost + solution.pumping_cost, solution
        )

    def _keep(self, case: Case) -> None:
        cases = self.cases[case.loading]
        cases.append(case)
        if len(cases) > self._room and not case.seconds:
            cases.sort(key=lambda kept: kept.margins.min(initial=np.inf))
            del cases[self._room // 2 + 1 :]


def is_clear_of_edges(run: Run, design: Design) -> bool:
    """Controls make a day jump with the design, and at an edge EPANET may fall the other way."""
    if all(loading.hours is None for loading in run.problem.loadings):
        return True
    pipework = run.space.pipework(design)
    nudged = (
        pipework._replace(diameters=pipework.diameters * (1 + way * _NUDGE)) for way in (-1, 1)
    )
    return all(run.solve(own).least_margin > -_SMOOTH_LOSS for own in nudged)
