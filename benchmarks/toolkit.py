"""Thin wrappers of the EPANET toolkit, for comparisons that use none of netopt's own solving."""

import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from epanet import toolkit as en

from netopt.plugin import Floats

_WILD_FLOW = 1e5


@contextmanager
def opened(path: Path, accuracy: float) -> Iterator[Any]:
    """Open an EPANET project that is ready to be solved at time zero, and writes no messages."""
    project = en.createproject()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            en.open(project, str(path), f"{folder}/report", "")
            en.setreport(project, "MESSAGES NO")
            en.setstatusreport(project, en.NO_REPORT)
            en.setoption(project, en.ACCURACY, accuracy)
            en.setoption(project, en.TRIALS, 500)
            en.openH(project)
            yield project
        finally:
            en.deleteproject(project)


def solve(project: Any) -> None:
    en.initH(project, en.NOSAVE)
    en.runH(project)


def is_solved(project: Any) -> bool:
    """Whether EPANET converged and conserves water. It may stop while a valve's flow still lags."""
    surplus: defaultdict[int, float] = defaultdict(float)
    for link in range(1, en.getcount(project, en.LINKCOUNT) + 1):
        flow, (start, end) = en.getlinkvalue(project, link, en.FLOW), en.getlinknodes(project, link)
        if abs(flow) > _WILD_FLOW:
            return False
        surplus[start] -= flow
        surplus[end] += flow
    return en.getstatistic(project, en.ITERATIONS) < 200 and all(
        abs(x - en.getnodevalue(project, i, en.DEMAND)) < 0.01 for i, x in surplus.items()
    )


def nodes(project: Any) -> range:
    return range(1, en.getcount(project, en.NODECOUNT) + 1)


def node_values(project: Any, code: int, count: int) -> Floats:
    """One EPANET quantity at the first `count` nodes. The junctions come first."""
    return np.array([en.getnodevalue(project, i + 1, code) for i in range(count)])


def steps(project: Any, hours: float) -> Iterator[int]:
    """Solves each step of a period from cold, and gives its time in seconds."""
    en.settimeparam(project, en.DURATION, round(3600 * hours))
    en.initH(project, en.INITFLOW)
    yield en.runH(project)
    while en.nextH(project) > 0:
        yield en.runH(project)
