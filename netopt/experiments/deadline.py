"""Enforces a deadline on each run of a comparison, so that a hung run blocks no other."""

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
    """The seconds after which a run is abandoned, not counting time spent compiling.

    If it `renews`, the count starts again whenever the run reports progress.
    """

    seconds: float
    renews: bool = False

    @classmethod
    def for_limit(cls, time_limit: float | None) -> "Deadline":
        """The default deadline for runs with this time limit."""
        if time_limit is None:
            return cls(_SILENT_SECONDS, renews=True)
        return cls(2 * time_limit + _GRACE_SECONDS)


class Overdue(str):
    """The error message of a run that passed its deadline.

    The run is still going, so its process cannot be used again.
    """


def _name(place: traceback.FrameSummary) -> str:
    """The file name of a stack frame, or its function's name for code from a script or notebook."""
    return place.name if place.filename.startswith("<") else Path(place.filename).name


class _TrialThread(threading.Thread):
    """A thread that makes one run, while the worker's main thread watches the time."""

    def __init__(self, trial_input: TrialInput, deadline: Deadline) -> None:
        super().__init__(daemon=True)
        self._input, self._deadline = trial_input, deadline
        self._now: Callable[[], float] = time.perf_counter
        self._since = self._now()
        self.outcome: Result | str = "its thread stopped without a result"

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
        """Say that the run is late, and at which line of code it is."""
        frame = sys._current_frames().get(self.ident or 0)
        stack = traceback.extract_stack(frame) if frame else []
        places = [place for place in stack if not place.filename.startswith(_NOT_THE_CAUSE)]
        where = f", at line {places[-1].lineno} of {_name(places[-1])}" if places else ""
        what = "made no progress for" if self._deadline.renews else "passed its deadline of"
        return Overdue(f"it {what} {self._deadline.seconds:g} s{where}")


def run_with_deadline(
    trial_input: TrialInput, deadline: Deadline, owns_process: bool
) -> Result | str:
    """Make one run, and give its result, or an error message if it fails or is late.

    Compiled code may never let the watching thread run again. So if netopt `owns_process`, the
    process exits soon after the deadline.
    """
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
