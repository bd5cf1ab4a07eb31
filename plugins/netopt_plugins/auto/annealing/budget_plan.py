"""Plans the annealer's use of a budget, and chooses one where the run has none."""

import math
from typing import NamedTuple

from netopt.plugin import Evaluation, Run
from netopt_plugins.auto.annealing.predictors.adjoint.predictor import WIDTH
from netopt_plugins.auto.estimates.renewal import works_of
from netopt_plugins.numerics.budget_progress import BudgetProgress, is_limited

# Starting another process takes a second or so, which a short run does not win back.
_LEAST_SHARED_SECONDS = 3.0
_LEAST_SHARED_EFFORT = 1e6
# With no budget, a core makes the fewest solves that these allow. Effort is solves times links.
_LEAST_SOLVES = 500
_SOLVES_PER_PAIR_OF_PIPES = 60
_SOLVES_PER_PIPE = 550
_MOST_EFFORT = 1.5e8
# With many cases it is designs that count. Beside its links, a design takes these efforts.
_MOST_EFFORT_WITH_CASES = 1.6e8
_EFFORT_PER_CASE = 100
_EFFORT_PER_PERIOD = 15_000
_EFFORT_PER_PREDICTION = 0.17
_MOST_PREDICTED_CHECKS = 2500
_DESIGNS_PER_PAIR_OF_PIPES = 2
_LEAST_DESIGNS = 20
_DESIGNS_FOR_ANY_PROBLEM = 300
# With fewer designs than this for each core, one long chain does better than a population.
_LEAST_DESIGNS_FOR_ROUNDS = 2000
# The last descent tries about this many designs for each pipe, within a share of the budget.
_DESCENT_DESIGNS_PER_PIPE = 4
_MOST_DESCENT_SHARE = 0.12
_DESCENT_EFFORT = 4e7
# It gets more if that is too little to check that each work is needed.
_DESIGNS_PER_WORK = 3
_MOST_DROPS_SHARE = 0.4
# With measures, a core makes this many solves for each pipe, within this effort.
_MEASURED_SOLVES_PER_PIPE = 1500
_MOST_MEASURED_EFFORT = 1e8


class Plan(NamedTuple):
    """The annealer's budget, and how it is shared among the cores and with the last descent."""

    budget: BudgetProgress
    jobs: int
    designs: float
    has_rounds: bool
    uses_whole_budget: bool
    descent_share: float
    descent_solves: float

    def until(self, end: float) -> dict[str, float]:
        """The seconds and solves from now until this share of the search is done."""
        budget = self.budget
        share = max(end * (1 - self.descent_share) - budget.done, 1e-9)
        return {"seconds": share * budget.seconds, "evaluations": share * budget.evaluations}

    def descent_budget(self, run: Run) -> BudgetProgress | None:
        """None where the run's own limit ends the descent."""
        return None if self.uses_whole_budget else BudgetProgress(run, 1, self.descent_solves)


def _effort_of_a_design(run: Run, start: Evaluation) -> tuple[int, float]:
    """The solves that a design takes and, under a time limit, the seconds."""
    solves, seconds, pipework = run.evaluations, run.seconds_left, start.solution.pipework
    changed = pipework._replace(diameters=1.01 * pipework.diameters)
    run.solve(changed, design=start.design if run.space.devices else None, cases=run.working_set)
    return run.evaluations - solves, seconds - run.seconds_left if seconds < math.inf else 0.0


def _default_evaluations(run: Run, solves_per_design: int) -> float:
    """For each core, up to about a minute's worth."""
    pipes, links = len(run.space), run.tree.graph.link_count
    if not run.features - {"measures"}:
        by_pairs = _SOLVES_PER_PAIR_OF_PIPES * pipes**2 + _LEAST_SOLVES
        return min(by_pairs, _SOLVES_PER_PIPE * pipes, _MOST_EFFORT / links)
    effort: float = solves_per_design * (links + _EFFORT_PER_CASE)
    effort += _EFFORT_PER_PERIOD * sum(bool(loading.hours) for loading in run.problem.loadings)
    predictions = min(pipes, WIDTH) * min(len(run.constraints), _MOST_PREDICTED_CHECKS)
    effort += _EFFORT_PER_PREDICTION * predictions
    useful = _DESIGNS_PER_PAIR_OF_PIPES * pipes**2 + _DESIGNS_FOR_ANY_PROBLEM
    return solves_per_design * max(min(_MOST_EFFORT_WITH_CASES / effort, useful), _LEAST_DESIGNS)


def plan_for(run: Run, start: Evaluation, evaluations: int | None, share: float = 1.0) -> Plan:
    """A plan for this share of the run's budget, or of so many solves."""
    solves, seconds = _effort_of_a_design(run, start)
    links = run.tree.graph.link_count
    default = math.inf if is_limited(run) else _default_evaluations(run, solves) / share
    effort = share * min(evaluations or default, run.evaluations_left) * links
    is_long = effort > _LEAST_SHARED_EFFORT and share * run.seconds_left > _LEAST_SHARED_SECONDS
    jobs = run.jobs if is_long else 1
    budget = BudgetProgress(run, share, evaluations or default * jobs)
    designs = min(budget.evaluations / solves, jobs * budget.seconds / max(seconds, 1e-9))
    descent = min(_DESCENT_DESIGNS_PER_PIPE * len(run.space) * jobs / designs, _MOST_DESCENT_SHARE)
    drops = _DESIGNS_PER_WORK * int(works_of(run, start.design).sum()) * jobs / designs
    descent = max(descent, min(drops, _MOST_DROPS_SHARE))
    return Plan(
        budget,
        jobs,
        designs,
        has_rounds=not run.features - {"measures"} or designs / jobs >= _LEAST_DESIGNS_FOR_ROUNDS,
        uses_whole_budget=is_limited(run) and evaluations is None,
        descent_share=descent,
        descent_solves=descent * evaluations if evaluations else _DESCENT_EFFORT / links,
    )


def measured_budget(run: Run, evaluations: float | None, rounds: int) -> dict[str, float]:
    """The seconds and solves of each round of a search with measures."""
    if evaluations is None and not is_limited(run):
        by_effort = _MOST_MEASURED_EFFORT / run.tree.graph.link_count
        evaluations = run.jobs * min(_MEASURED_SOLVES_PER_PIPE * len(run.space), by_effort)
    budget = BudgetProgress(run, 0.98, evaluations or math.inf)
    return {"seconds": budget.seconds / rounds, "evaluations": budget.evaluations / rounds}
