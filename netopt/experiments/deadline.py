"""Keeps watch over a run in its worker, so that one that hangs holds up no other."""

import faulthandler
import sys
import sysconfig
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from netopt import clock
from netopt.experiments.trial import TrialInput, run_trial
from netopt.result import Result

_GRACE_SECONDS = 10.0
_SILENT_SECONDS = 600.0
_POLL_SECONDS = 0.2
_NOT_THE_CAUSE = (sysconfig.get_path("stdlib"), str(Path(clock.__file__).parent / "engine"))


class Deadline(NamedTuple):
    """Compiling does not count. One that `renews` starts again whenever the run shows life."""

    seconds: float
    renews: bool = False

    @classmethod
    def for_limit(cls, time_limit: float | None) -> "Deadline":
        if time_limit is None:
            return cls(_SILENT_SECONDS, renews=True)
        return cls(2 * time_limit + _GRACE_SECONDS)


class Overdue(str):
    """Why a run was given up. It is still going, so its process is of no further use."""


def _name(place: traceback.FrameSummary) -> str:
    """Code from a script or a notebook has no file in the worker."""
    return place.name if place.filename.startswith("<") else Path(place.filename).name


class _TrialThread(threading.Thread):
    def __init__(self, trial_input: TrialInput, deadline: Deadline) -> None:
        super().__init__(daemon=True)
        self._input, self._deadline = trial_input, deadline
        self._now: Callable[[], float] = time.perf_counter
        self._since = self._now()
        self.outcome: Result | str = "it was ended from within"

    def run(self) -> None:
        self._now = clock.of_this_thread()
        self.outcome = run_trial(self._input, self._on_progress)

    def _on_progress(self, *_: object) -> None:
        if self._deadline.renews:
            self._since = self._now()

    @property
    def seconds_left(self) -> float:
        return self._since + self._deadline.seconds - self._now()

    def overdue(self) -> Overdue:
        frame = sys._current_frames().get(self.ident or 0)
        stack = traceback.extract_stack(frame) if frame else []
        places = [place for place in stack if not place.filename.startswith(_NOT_THE_CAUSE)]
        where = f", at line {places[-1].lineno} of {_name(places[-1])}" if places else ""
        what = "showed no sign of life for" if self._deadline.renews else "passed its deadline of"
        return Overdue(f"it {what} {self._deadline.seconds:g} s{where}")


def run_with_deadline(
    trial_input: TrialInput, deadline: Deadline, owns_process: bool
) -> Result | str:
    """Compiled code may never let the watch run again, so a process of netopt's own then exits."""
    run = _TrialThread(trial_input, deadline)
    run.start()
    try:
        while run.is_alive():
            if (left := run.seconds_left) < 0:
                return run.overdue()
            if owns_process:
                faulthandler.dump_traceback_later(left + _GRACE_SECONDS, exit=True)
            run.join(_POLL_SECONDS)
    finally:
        if owns_process:
            faulthandler.cancel_dump_traceback_later()
    return run.outcome
