"""Confirms a design before a search gives it to the run.

A search finds whatever its cases leave open. So beyond what the run asks, a design must hold with a
tiny change of its diameters, which may make a control act at another time. And where service is to
be sustained, it must hold for 26 weeks, whether or not a tank is falling.
"""

from collections.abc import Sequence

import numpy as np

from netopt.plugin import CaseGroup, Design, Evaluation, Pipework, Run
from netopt_plugins.common.cases import LONGEST_HOURS, is_sustained

# EPANET and netopt agree on a day to about this share of a pipe's diameter.
_TINY_CHANGE = 2e-5
# If that change costs more metres than this, a control has fired at another time.
_SMOOTH_LOSS = 5e-3
_WHOLE_PERIODS = LONGEST_HOURS / 672


def _periods(run: Run) -> list[CaseGroup]:
    """Each period at its own demand, and at the other listed ones of its range."""
    groups = []
    for position, loading in enumerate(run.problem.loadings):
        if loading.is_period:
            groups.append(CaseGroup(position))
        if loading.is_period and loading.has_range:
            ends = loading.from_multiplier or 0.0, loading.demand_multiplier
            groups += [CaseGroup(position, x) for x in np.linspace(*ends, 5)[:-1].tolist()]
    return groups


def _long_runs(run: Run) -> list[CaseGroup]:
    """The sustained periods, for 26 weeks. The audit does that for those with a range."""
    if not run.problem.network.tanks:
        return []
    loadings = enumerate(run.problem.loadings)
    lasting = (n for n, own in loadings if own.sustained and not own.has_range)
    return [CaseGroup(n, hours=LONGEST_HOURS) for n in lasting]


def solves_to_confirm(run: Run) -> float:
    """About how many solves it takes to confirm a design."""
    working = run.working_set
    repeats = 2 * bool(_periods(run)) + _WHOLE_PERIODS * bool(_long_runs(run))
    if any(loading.during for loading in run.problem.loadings):
        repeats /= 4  # most of the listed cases are not repeated
    return (1 + repeats) * working.listed_solves + working.audit_solves


def is_robust(run: Run, design: Design, pipework: Pipework | None = None) -> bool:
    """Whether the design holds with slightly other diameters, as it must in EPANET, and lasts."""
    if not (periods := _periods(run)):
        return True
    pipework, lasts = pipework or run.space.pipework(design), is_sustained(run)
    # A sustained loading ends at any violation, so there even a small one may hide a large one.
    loss = 0.0 if lasts else _SMOOTH_LOSS
    for way in (-1, 1):
        changed = pipework._replace(diameters=pipework.diameters * (1 + way * _TINY_CHANGE))
        solution = run.solve(changed, design=design, until_miss=lasts, cases=periods)
        if solution.shortfall and solution.least_margin <= -loss:
            return False
    if not (long_runs := _long_runs(run)):
        return True
    return not run.solve(pipework, design=design, until_miss=True, cases=long_runs).shortfall


def last_confirmed(run: Run, steps: Sequence[Evaluation]) -> Evaluation | None:
    """Of ever cheaper designs, confirm the last or else one ever further before it."""
    back = 1
    while not confirmed(run, steps[-back]):
        if back == len(steps):
            return None
        back = min(2 * back, len(steps))
    return steps[-back]


def confirmed(run: Run, trial: Evaluation, always: bool = False) -> bool:
    """Hand the run a design that would be its best. False if it proves unstable or infeasible.

    With `always`, the run gets it even if it has a better one, as a Pareto front needs.
    """
    if not always and (best := run.best) and best.rank <= trial.rank:
        return True
    if trial.feasible and not is_robust(run, trial.design):
        return False
    solution = run.evaluate(trial.design, cold=trial.feasible).solution
    # The trial may have been judged without the measures.
    return not trial.feasible or solution.shortfall <= solution.measure_shortfall
