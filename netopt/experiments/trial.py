"""One run of a comparison: what it is, and how it went."""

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
    """A finished run: its `result`, or else the `error` that ended it.

    It is `reused` if it was made by an earlier comparison. `volume` is that of its front, if any.
    """

    problem: str
    method: str
    seed: int
    result: Result | None
    error: str = ""
    reused: bool = False
    volume: float | None = None

    @property
    def cost(self) -> float | None:
        return self.result.cost.total if self.result and self.result.cost else None

    @property
    def may_repeat(self) -> bool:
        """Whether another seed might give the same. Under a time limit, that is unknown."""
        result = self.result
        return result is not None and not result.used_seed and result.stopped_by != "time-limit"


def _search_trace(result: Result) -> list[object]:
    improvements = [step[1:] for step in result.history]
    stages = [(step.cost, step.evaluations, step.passes) for step in result.steps]
    return [result.front, result.pipes, result.evaluations, improvements, stages]


def are_deterministic(trials: Sequence[Trial]) -> bool:
    """A method may have a random source of its own, so only a second seed can show this."""
    traces = [_search_trace(trial.result) for trial in trials if trial.result and trial.may_repeat]
    return len(traces) == len(trials) > 1 and all(trace == traces[0] for trace in traces)


class TrialInput(NamedTuple):
    """All that a worker needs, so that it reads no file."""

    problem: Problem
    method: Method
    settings: RunSettings
    traded: Criterion | None = None


def run_trial(trial_input: TrialInput, progress: Callable[..., None]) -> Result | str:
    """The result without its problem, or why there is none."""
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
