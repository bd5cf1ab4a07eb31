"""Confirms a design before a search gives it to the run.

It must be feasible for the whole period, and a tiny change of its diameters must not make a control
act at another time.
"""

import math

from netopt.plugin import Design, Evaluation, Run
from netopt_plugins.common.features import has_period
from netopt_plugins.common.horizon import horizon_of

# EPANET and netopt agree on a day to about this share of a pipe's diameter.
_TINY_CHANGE = 2e-5
# If that change costs more metres than this, a control has fired at another time.
_SMOOTH_LOSS = 5e-3


def has_stable_controls(run: Run, design: Design) -> bool:
    """Whether the design stays feasible with slightly other diameters, as it must in EPANET too."""
    if not has_period(run):
        return True
    pipework, horizon = run.space.pipework(design), horizon_of(run)
    # A sustained loading ends at any violation, so there even a small one may hide a large one.
    loss = _SMOOTH_LOSS if horizon.whole == math.inf else 0.0
    named = None if run.features & {"measures", "devices", "ratings"} == {"measures"} else design
    for way in (-1, 1):
        changed = pipework._replace(diameters=pipework.diameters * (1 + way * _TINY_CHANGE))
        solution = horizon.solve_whole(run, changed, named)
        if solution.shortfall and solution.least_margin <= -loss:
            return False
    return True


def confirmed(run: Run, trial: Evaluation, always: bool = False) -> bool:
    """Hand the run a design that would be its best. False if it proves unstable or infeasible.

    With `always`, the run gets it even if it has a better one, as a Pareto front needs.
    """
    if not always and (best := run.best) and best.rank <= trial.rank:
        return True
    if trial.feasible and not has_stable_controls(run, trial.design):
        return False
    solution = run.evaluate(trial.design, cold=trial.feasible).solution
    # The trial may have been judged without the measures.
    return not trial.feasible or solution.shortfall <= solution.measure_shortfall
