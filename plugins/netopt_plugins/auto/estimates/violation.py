"""A measure of a design's violation that falls steadily as the design improves.

`Solution.shortfall` takes only each limit's worst case. That does not change when a tank runs dry
later than before, and the heads behind a dry tank make it huge.
"""

import math

import numpy as np

from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases

# In metres. A limit that is missed by more counts as missed by this much.
GREATEST_MISS = 50.0


def violation_of(solved: SolvedCases) -> float:
    """The sum over the limits of the worst miss and of the mean miss, in metres."""
    solution = solved.evaluation.solution
    if solution.shortfall in (0, math.inf):
        return solution.shortfall
    total = 0.0
    for cases in solved.cases:
        misses = np.clip([-case.margins for case in cases], 0, GREATEST_MISS).sum(axis=1)
        seconds = [case.seconds for case in cases]
        total += np.diff(seconds) @ misses[:-1] / seconds[-1] if seconds[-1] else misses.mean()
    worst = np.maximum(-solution.margins, 0)
    return float(total + solution.shortfall - np.maximum(worst - GREATEST_MISS, 0).sum())
