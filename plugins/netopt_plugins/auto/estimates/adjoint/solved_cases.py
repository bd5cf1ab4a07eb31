"""A design's solved cases, kept so that a search can predict from them."""

from copy import copy
from itertools import groupby

import numpy as np

from netopt.plugin import Case, Design, Run
from netopt_plugins.common.running_costs import evaluation_of

_MOST_BYTES = 200 * 1024**2
_MOST_CASES = 20_000


def _least_margin(case: Case) -> float:
    return float(case.margins.min(initial=np.inf))


class SolvedCases:
    """A design with its solved `cases` of the working set, in bounded memory.

    There is a list for each simulation of a period, and one for each other loading.

    Of too many fires or outages, those with the most to spare are dropped. A period with too many
    steps is cut into equal spans, and keeps its ends and the tightest step of each span.
    """

    def __init__(self, run: Run, design: Design) -> None:
        self.cases: list[list[Case]] = []
        self._is_timed = [bool(own.hours) for own in run.problem.loadings]
        graph = run.tree.graph
        rows = len(run.constraints) // len(run.systems)
        case_bytes = 8 * (3 * graph.link_count + 3 * graph.node_count + rows)
        self._room = max(min(_MOST_BYTES // case_bytes, _MOST_CASES), 4)
        # A step at which a control acts has its own table of links.
        self._steps = max(
            min(_MOST_BYTES // (case_bytes + run.systems[0].links.nbytes), _MOST_CASES), 4
        )
        named = design if run.features & {"devices", "ratings"} else None
        solution = run.solve(
            run.space.pipework(design), watch=self._keep, design=named, cases=run.working_set
        )
        self.evaluation = evaluation_of(run, design, solution)

    def of_pipes(self, count: int) -> "SolvedCases":
        """The same cases, for a run that holds the devices: its design has only so many entries."""
        pipes = copy(self)
        pipes.evaluation = self.evaluation._replace(design=self.evaluation.design[:count])
        return pipes

    def _keep(self, case: Case) -> None:
        is_timed, before = self._is_timed[case.loading], self.cases[-1][0] if self.cases else None
        if before is None or before.loading != case.loading or (is_timed and not case.seconds):
            self.cases.append([])
        cases = self.cases[-1]
        cases.append(case)
        if is_timed and len(cases) > self._steps:
            span = 2 * case.seconds / self._steps
            spans = groupby(cases[1:-1], lambda step: step.seconds // span)
            cases[1:-1] = [min(steps, key=_least_margin) for _, steps in spans]
        elif not is_timed and len(cases) > self._room:
            cases.sort(key=_least_margin)
            del cases[self._room // 2 + 1 :]
