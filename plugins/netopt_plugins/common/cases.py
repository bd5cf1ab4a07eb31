"""What several strategies need to know of a problem's cases, and of its working set."""

from netopt.plugin import Run

# A sustained period may be simulated for 26 weeks.
LONGEST_HOURS = 26 * 168


def is_sustained(run: Run) -> bool:
    """Whether the limits must hold day after day."""
    return any(loading.sustained for loading in run.problem.loadings)


def has_few_incidents(run: Run) -> bool:
    """Whether the working set has only some of the fires or outages."""
    return any(group.places for group in run.working_set.groups)


def is_cut_short(run: Run) -> bool:
    """Whether the working set ends a period early, which changes its running costs."""
    loadings = run.problem.loadings
    own = (group for group in run.working_set.groups if group.multiplier is None)
    return any(0 < (group.hours or 0) < (loadings[group.loading].hours or 0) for group in own)
