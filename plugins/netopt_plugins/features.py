"""The optional problem features that a shipped strategy can list in its `understands`.

It also has the other tests of a problem that several strategies make.
"""

from netopt.plugin import Run

PIPE_FEATURES = (
    "cases",
    "together",
    "min_velocity",
    "max_gradient",
    "max_pump_starts",
    "ratings",
    "measures",
)
# A strategy without "devices" gets them held fixed, if it reads diameters.
ALL_FEATURES = (*PIPE_FEATURES, "devices")


def has_period(run: Run) -> bool:
    """Whether some loading is simulated through time."""
    return any(loading.hours for loading in run.problem.loadings)


def has_priced_measure(run: Run) -> bool:
    """Whether the cost includes a measure, which may then lower it."""
    return any(criterion.weight for criterion in run.problem.measures)
