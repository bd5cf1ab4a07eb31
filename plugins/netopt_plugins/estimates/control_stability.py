"""Whether a design's day hangs on a hair."""

from netopt.plugin import Design, Run

# EPANET and netopt agree on a day to about this share of a pipe's bore.
_NUDGE = 2e-5
# A nudge that costs more metres than this has tipped a control over.
_SMOOTH_LOSS = 5e-3


def has_stable_controls(run: Run, design: Design) -> bool:
    """Controls make a day jump with the design, and at an edge EPANET may fall the other way."""
    if all(loading.hours is None for loading in run.problem.loadings):
        return True
    pipework = run.space.pipework(design)
    nudged = (
        pipework._replace(diameters=pipework.diameters * (1 + way * _NUDGE)) for way in (-1, 1)
    )
    return all(run.solve(own).least_margin > -_SMOOTH_LOSS for own in nudged)
