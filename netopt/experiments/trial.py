"""One run of a comparison: its inputs, how it is made, and its outcome."""

import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from attrs import evolve, frozen

from netopt.engine.settings import RunSettings
from netopt.errors import NetoptError
from netopt.model import Criterion, Problem
from netopt.registry.installed import installed
from netopt.registry.method import Method
from netopt.result import Result, result_of


@frozen
class Trial:
    """One finished run of a comparison: an item of `Comparison.runs`.

    Attributes
    ----------
    problem, method : str
        Their names.
    seed : int
        The seed of the random numbers.
    result : Result or None
        The run's result, or None if it failed.
    error : str
        Why it failed. It is empty if it did not.
    reused : bool
        Whether it was loaded from an earlier comparison.
    volume : float or None
        The volume of its Pareto front, if the comparison had a `measure`.
    hypervolume : float or None
        The standard hypervolume of that front: the area that it dominates, in cost times measure.
    """

    problem: str
    method: str
    seed: int
    result: Result | None
    error: str = ""
    reused: bool = False
    volume: float | None = None
    hypervolume: float | None = None

    @property
    def cost(self) -> float | None:
        """The total cost of the run's design, or None if it found no feasible one."""
        return self.result.cost.total if self.result and self.result.cost else None

    @property
    def may_repeat(self) -> bool:
        """Whether another seed might give the same run.

        It is false if the run used its seed or stopped at the time limit.
        """
        result = self.result
        return result is not None and not result.used_seed and result.stopped_by != "time-limit"


def _search_trace(result: Result) -> list[object]:
    """All that a run did and found, without its times."""
    improvements = [step[1:] for step in result.history]
    stages = [(step.cost, step.evaluations, step.passes) for step in result.steps]
    return [result.front, result.pipes, result.devices, result.evaluations, improvements, stages]


def finished(trials: Sequence[Trial]) -> list[Trial]:
    """The runs that did not fail. One that failed is missing data."""
    return [trial for trial in trials if trial.result]


def are_deterministic(trials: Sequence[Trial]) -> bool:
    """Whether two or more runs with different seeds finished, and were all the same.

    A method may have random numbers of its own, so only a second seed can show this.
    """
    traces = [_search_trace(trial.result) for trial in trials if trial.result and trial.may_repeat]
    return len(traces) == len(finished(trials)) > 1 and all(trace == traces[0] for trace in traces)


class TrialInput(NamedTuple):
    """The inputs of one run, complete so that a worker reads no file.

    `traded` is the measure of the front, if one is sought.
    """

    problem: Problem
    method: Method
    settings: RunSettings
    traded: Criterion | None = None


def run_trial(trial_input: TrialInput, progress: Callable[..., None]) -> Result | str:
    """Make one run. Give its result, without the problem, or else an error message."""
    from netopt.engine.method_runner import run_method

    installed()  # so that loading the plugins is not timed
    try:
        outcome, failure = run_method(*trial_input[:3], progress, traded=trial_input.traded)
        if failure:
            raise failure
        return evolve(result_of(outcome), problem=None)
    except NetoptError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
