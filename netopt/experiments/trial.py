"""One run of a comparison: what it is, and how it went."""

import traceback
from pathlib import Path
from typing import NamedTuple

from attrs import evolve, frozen

from netopt.engine.settings import RunSettings
from netopt.errors import NetoptError
from netopt.model import Problem
from netopt.registry.installed import installed
from netopt.registry.method import Method
from netopt.result import Result, result_of


@frozen
class Trial:
    """A finished run: its `result`, or else the `error` that ended it."""

    problem: str
    method: str
    seed: int
    result: Result | None
    error: str = ""

    @property
    def is_deterministic(self) -> bool:
        """Whether every other seed would give the same. Under a time limit, that is unknown."""
        result = self.result
        return result is not None and not result.used_seed and result.stopped_by != "time-limit"


class Order(NamedTuple):
    """All that a worker needs, so that it reads no file."""

    problem: Problem
    method: Method
    settings: RunSettings


def carry_out(order: Order) -> Result | str:
    """The result without its problem, or why there is none."""
    from netopt.engine.lifecycle import run_method

    installed()  # so that loading the plugins is not timed
    try:
        outcome, failure = run_method(*order)
        if failure:
            raise failure
        return evolve(result_of(outcome), problem=None)
    except NetoptError as error:
        return str(error)
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"
