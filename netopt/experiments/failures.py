"""Finds the runs of a comparison that ended in an error, or that claim a false proof."""

from collections.abc import Iterator, Sequence

from netopt.experiments.summary import is_below
from netopt.experiments.trial import Trial
from netopt.report.wording import number


def _claim(trial: Trial) -> float | None:
    """The lower bound that a run claims: infinite if it says that no design is feasible."""
    if (result := trial.result) is None:
        return None
    return float("inf") if result.status == "infeasible" else result.lower_bound


def failures(trials: Sequence[Trial]) -> Iterator[str]:
    """Describe each run that ended in an error, or whose proof another run's design refutes."""
    by_cost = sorted((t for t in trials if t.cost is not None), key=lambda t: -(t.cost or 0))
    least = {trial.problem: trial.cost for trial in by_cost}
    for trial in trials:
        name, claim = f"{trial.problem}, {trial.method}, seed {trial.seed}", _claim(trial)
        if not trial.result:
            yield f"{name}: {trial.error}"
        elif claim is not None and trial.result.proof and is_below(least.get(trial.problem), claim):
            said = "is feasible" if claim == float("inf") else f"costs under {number(claim)}"
            yield (
                f"{name}: {trial.result.proof.by} claims that no design {said},"
                f" yet one costs {number(least[trial.problem])}"
            )
