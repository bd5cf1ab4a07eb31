"""How long a run may go on, and how much of that it has used."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, TypeAlias

from netopt import clock
from netopt.engine.trace import Trace
from netopt.errors import SolveError

StoppedBy: TypeAlias = Literal["finished", "time-limit", "evaluation-limit", "interrupt", "error"]

_TICK_SECONDS = 0.1
# The largest share that still sets a limit of its own, and so ends only its block.
NEARLY_ALL = 0.99
_REPORT_SHARE = 0.1
_LEAST_REPORT_SECONDS = 1.0
_REASONS_SHARE = 0.04
_LEAST_REASONS_SECONDS = 0.5


class Stop(BaseException):
    """Raised to end the running stage. Not an `Exception`, so no strategy catches it by chance."""

    def __init__(self, reason: StoppedBy) -> None:
        super().__init__(reason)
        self.reason = reason


def deadline(seconds: float, cause: str) -> Callable[[], None]:
    """A function that raises `SolveError(cause)` if it is called after so many seconds."""
    end = clock.now() + seconds

    def check() -> None:
        if clock.now() > end:
            raise SolveError(cause)

    return check


def seconds_for_reasons(time_limit: float | None) -> float:
    """The time that a report may spend on the reasons for sizes, after a run with this limit."""
    return max(_REASONS_SHARE * (time_limit or math.inf), _LEAST_REASONS_SECONDS)


def seconds_for_report(time_limit: float | None) -> float:
    """The time that one part of a report may spend on solves, after a run with this limit."""
    return (
        math.inf if time_limit is None else max(_REPORT_SHARE * time_limit, _LEAST_REPORT_SECONDS)
    )


class Budget:
    """A limit on seconds and on hydraulic solves. Either may be infinite."""

    def __init__(
        self, seconds: float = math.inf, evaluations: float = math.inf, started: float | None = None
    ) -> None:
        self.max_seconds = seconds
        self.max_evaluations = evaluations
        self.evaluations = 0
        self.passes = 0  # other work on the whole network, which is shown but has no limit
        self.trace = Trace()  # shared and gathered as the passes are
        self.interrupted = False
        self.bound_is_met = False  # a design has met the lower bound
        self.on_tick: Callable[[], None] = lambda: None
        self._started = self._last_tick = clock.now() if started is None else started

    @property
    def seconds(self) -> float:
        return clock.now() - self._started

    @property
    def seconds_left(self) -> float:
        return self.max_seconds - self.seconds

    @property
    def evaluations_left(self) -> float:
        return self.max_evaluations - self.evaluations

    @contextmanager
    def share(self, share: float, evaluations: float = math.inf) -> Iterator[None]:
        """Limit a `with` block to this share of the budget left, and to so many solves.

        Reaching that limit ends only the block. A share of 1 sets no limit of its own.
        """
        whole = self.max_seconds, self.max_evaluations
        if share < 1:
            self.max_seconds = self.seconds + share * self.seconds_left
            allowed = min(share * self.evaluations_left, evaluations)
            self.max_evaluations = self.evaluations + allowed
        try:
            yield
        except Stop as stop:
            if share >= 1 or stop.reason not in ("time-limit", "evaluation-limit"):
                raise
        finally:
            self.max_seconds, self.max_evaluations = whole

    @property
    def is_limited(self) -> bool:
        return min(self.max_seconds, self.max_evaluations) < math.inf

    def check(self) -> None:
        """Raise `Stop` if time is up, the user has interrupted, or nothing better can be found."""
        now = clock.now()
        if now - self._last_tick > _TICK_SECONDS:
            self._last_tick = now
            self.on_tick()
        if self.interrupted:
            raise Stop("interrupt")
        if self.bound_is_met:
            raise Stop("finished")
        if now - self._started >= self.max_seconds:
            raise Stop("time-limit")

    def spend(self, evaluations: int) -> None:
        """Count solves that are about to be made, or raise `Stop` if they cannot be afforded."""
        self.check()
        if self.evaluations + evaluations > self.max_evaluations:
            raise Stop("evaluation-limit")
        self.evaluations += evaluations
