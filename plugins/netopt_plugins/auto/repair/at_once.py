"""Repairs a design by all the works that are predicted to help, without a trial of each."""

from netopt.plugin import Design, Run
from netopt_plugins.auto.estimates.adjoint.solved_cases import SolvedCases
from netopt_plugins.auto.repair.candidates import by_predicted_effect, larger_options
from netopt_plugins.auto.repair.rounds import with_works
from netopt_plugins.common.confirmation import confirmed
from netopt_plugins.numerics.budget_progress import BudgetProgress

# Predictions understate what a limit needs, so each round of a repair asks for more than the last.
NEED_FACTORS = (1.5, 3.0, 6.0, 12.0, 24.0, 48.0)
_MOST_REFUTATIONS = 8


def with_predicted_works(run: Run, solved: SolvedCases, need_factor: float) -> Design | None:
    """The design with the works that should remove so many times its violations, if any would."""
    if not solved.evaluation.solution.states:
        return None
    options = larger_options(run, solved, run.space.largest)
    works = list(by_predicted_effect(run, solved, options, [need_factor], is_untried=True))
    return with_works(solved.evaluation.design, works) if works else None


def repair_at_once(run: Run, design: Design, budget: BudgetProgress) -> bool:
    """Repair a design, and again for each new case that it fails. Return whether it then holds."""
    for _ in range(_MOST_REFUTATIONS):
        solved = SolvedCases(run, design)
        for need_factor in NEED_FACTORS:
            if solved.evaluation.feasible or budget.done >= 1:
                break
            if (larger := with_predicted_works(run, solved, need_factor)) is None:
                break
            solved = SolvedCases(run, design := larger)
        if not solved.evaluation.feasible:
            return False
        if confirmed(run, solved.evaluation, always=True):
            return True
    return False
