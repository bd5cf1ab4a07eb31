"""How the annealer shares out a budget, and what it takes where there is none."""

import math
from typing import NamedTuple

from netopt.plugin import Evaluation, Run
from netopt_plugins.improvers.annealing.wide.walker import WIDTH
from netopt_plugins.numerics.budget_progress import BudgetProgress, is_limited

# Starting another process takes a second or so, which a short run does not win back.
_LEAST_SHARED_SECONDS = 3.0
_LEAST_SHARED_EFFORT = 1e6
# With no budget, a core makes the fewest solves that these allow. Effort is solves times links.
_LEAST_SOLVES = 500
_SOLVES_PER_PAIR_OF_PIPES = 60
_SOLVES_PER_PIPE = 550
_MOST_EFFORT = 1.5e8
# In wide windows it is designs that count. Beside its links, a design takes the effort of these.
_MOST_WIDE_EFFORT = 1.6e8
_EFFORT_PER_CASE = 100
_EFFORT_PER_PERIOD = 15_000
_EFFORT_PER_PREDICTION = 0.17
_MOST_PREDICTED_CHECKS = 2500
_DESIGNS_PER_PAIR_OF_PIPES = 2
_LEAST_DESIGNS = 20
_DESIGNS_FOR_ANY_PROBLEM = 300
# With fewer designs than this for each core, one long walk does better than a population.
_LEAST_DESIGNS_TO_BREED = 2000
# The last descent tries about this many designs for each open pipe, within a share of the budget.
_DESCENT_DESIGNS_PER_PIPE = 4
_MOST_DESCENT_SHARE = 0.12
_DESCENT_EFFORT = 4e7


class Plan(NamedTuple):
    """Where it `ends_itself`, the run has no limit to do so, and the descent gets its own."""

    pace: BudgetProgress
    jobs: int
    breeds: bool
    ends_itself: bool
    descent_share: float
    descent_solves: float


def _outlay(run: Run, start: Evaluation) -> tuple[int, float]:
    """The solves that a design takes and, under a time limit, the seconds."""
    solves, seconds, pipework = run.evaluations, run.seconds_left, start.solution.pipework
    run.solve(pipework._replace(diameters=1.01 * pipework.diameters))
    return run.evaluations - solves, seconds - run.seconds_left if seconds < math.inf else 0.0


def _default_evaluations(run: Run, solves_per_design: int) -> float:
    """For each core, up to about a minute's worth."""
    pipes, links = len(run.space), run.tree.graph.link_count
    if not run.features:
        by_pairs = _SOLVES_PER_PAIR_OF_PIPES * pipes**2 + _LEAST_SOLVES
        return min(by_pairs, _SOLVES_PER_PIPE * pipes, _MOST_EFFORT / links)
    effort: float = solves_per_design * (links + _EFFORT_PER_CASE)
    effort += _EFFORT_PER_PERIOD * sum(
        loading.hours is not None for loading in run.problem.loadings
    )
    effort += (
        _EFFORT_PER_PREDICTION * min(pipes, WIDTH) * min(len(run.checks), _MOST_PREDICTED_CHECKS)
    )
    useful = _DESIGNS_PER_PAIR_OF_PIPES * pipes**2 + _DESIGNS_FOR_ANY_PROBLEM
    return solves_per_design * max(min(_MOST_WIDE_EFFORT / effort, useful), _LEAST_DESIGNS)


def plan_for(run: Run, start: Evaluation, evaluations: int | None) -> Plan:
    solves, seconds = _outlay(run, start)
    links = run.tree.graph.link_count
    unlimited = not is_limited(run)
    default = _default_evaluations(run, solves) if unlimited else math.inf
    enough = min(evaluations or default, run.evaluations_left) * links > _LEAST_SHARED_EFFORT
    jobs = run.jobs if enough and run.seconds_left > _LEAST_SHARED_SECONDS else 1
    pace = BudgetProgress(run, evaluations=evaluations or default * jobs)
    designs = min(pace.evaluations / solves, jobs * pace.seconds / max(seconds, 1e-9))
    share = min(_DESCENT_DESIGNS_PER_PIPE * len(run.space) * jobs / designs, _MOST_DESCENT_SHARE)
    return Plan(
        pace,
        jobs,
        breeds=not run.features or designs / jobs >= _LEAST_DESIGNS_TO_BREED,
        ends_itself=unlimited or evaluations is not None,
        descent_share=share,
        descent_solves=share * evaluations if evaluations else _DESCENT_EFFORT / links,
    )
