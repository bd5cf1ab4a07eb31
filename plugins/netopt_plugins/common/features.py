"""The optional problem features that a shipped strategy can list in its `understands`.

It also has the other tests of a problem that several strategies make.
"""

import numpy as np

from netopt.kernels import Records
from netopt.plugin import Bools, Quantity, Run, State

PIPE_FEATURES = (
    "cases",
    "together",
    "terms",
    "ratings",
    "measures",
)
# A strategy without "devices" gets them held fixed, if it reads diameters.
ALL_FEATURES = (*PIPE_FEATURES, "devices")


def has_period(run: Run) -> bool:
    """Whether some loading is simulated through time."""
    return any(loading.hours for loading in run.problem.loadings)


def has_priced_term(run: Run) -> bool:
    """Whether the cost includes a plugin's term."""
    return any(run.problem.objective.terms.values())


def has_priced_measure(run: Run) -> bool:
    """Whether the cost includes a goal, a measure or a plugin's term, which may then lower it."""
    is_weighted = any(criterion.weight for criterion in run.problem.measures)
    return is_weighted or has_priced_term(run) or "goal" in run.features


def limits_speed(rows: Records) -> Bools:
    """Whether each of these rows of `run.constraints` is a greatest velocity."""
    return np.asarray((rows["quantity"] == Quantity.VELOCITY) & (rows["scale"] < 0))


def merit_has_slopes(run: Run) -> bool:
    """Whether the measure that the run seeks, as its goal or for a front, can be predicted."""
    system = run.systems[0]
    at_rest = State(np.zeros(len(system.links)), system.fixed_heads, system.links["status"])
    return run.linearise_terms(0, system.pipework, at_rest).merit_slopes is not None
