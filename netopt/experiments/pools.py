"""Worker pools that make the runs of a comparison: local processes, or a Dask cluster."""

import logging
import queue
import time
import uuid
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Protocol

import cloudpickle

from netopt.errors import InputError, missing_extra
from netopt.experiments.deadline import Deadline, Overdue, run_with_deadline
from netopt.experiments.trial import TrialInput
from netopt.processes import start_worker, stop_worker
from netopt.result import Result

Outcome = Result | str

_DIED = "its worker process died"
# Short, since on Windows a long wait does not notice Ctrl-C.
_WAIT_SECONDS = 0.2


class Pool(Protocol):
    """A set of workers that make runs. A `ticket` is the number that identifies a run."""

    def submit(self, ticket: int, trial_input: TrialInput) -> None: ...
    def close(self) -> None: ...

    def next_done(self) -> tuple[int, Outcome] | None:
        """The ticket and outcome of the next finished run, or None after a short wait."""

    def under_way(self) -> list[int]:
        """The tickets of the runs that are being waited for."""


class LocalPool:
    """A pool of processes on this computer.

    Each process has its own executor, so one that dies fails only its own run.
    """

    def __init__(self, jobs: int, deadline: Deadline) -> None:
        self._jobs, self._deadline = jobs, deadline
        self._idle: list[Any] = []
        self._busy: dict[int, Any] = {}
        self._waiting: list[tuple[int, TrialInput]] = []
        self._done: queue.Queue[tuple[int, Future[Outcome]]] = queue.Queue()

    def submit(self, ticket: int, trial_input: TrialInput) -> None:
        self._waiting.append((ticket, trial_input))

    def _start(self, ticket: int, trial_input: TrialInput) -> None:
        worker = self._busy[ticket] = self._idle.pop() if self._idle else start_worker()
        future = worker.submit(run_with_deadline, trial_input, self._deadline, True)
        future.add_done_callback(lambda f: self._done.put((ticket, f)))

    def next_done(self) -> tuple[int, Outcome] | None:
        while self._waiting and len(self._busy) < self._jobs:
            self._start(*self._waiting.pop(0))
        try:
            ticket, future = self._done.get(timeout=_WAIT_SECONDS)
        except queue.Empty:
            return None
        worker, error = self._busy.pop(ticket), future.exception()
        if error is None and not isinstance(future.result(), Overdue):
            self._idle.append(worker)
            return ticket, future.result()
        stop_worker(worker)
        if error is None:
            return ticket, future.result()
        return ticket, _DIED if isinstance(error, BrokenExecutor) else repr(error)

    def under_way(self) -> list[int]:
        return list(self._busy)

    def close(self) -> None:
        for worker in (*self._idle, *self._busy.values()):
            stop_worker(worker)


def _run_once(packed: bytes, deadline: Deadline, name: str) -> Outcome:
    """Make a run on a Dask worker, unless an earlier attempt killed its worker.

    Dask hands a dead worker's task to another worker, which the task might kill too.
    """
    from distributed import Event

    started = Event(name)
    if started.is_set():
        return _DIED
    started.set()
    return run_with_deadline(cloudpickle.loads(packed), deadline, False)


class DaskPool:
    """A pool of workers on a Dask cluster.

    Its runs fail once the cluster has had no worker for `patience` seconds.
    """

    def __init__(self, address: str, deadline: Deadline, patience: float) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("A scheduler", "distributed", "dask") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        self._address, self._deadline, self._patience = address, deadline, patience
        self._futures: dict[int, Any] = {}
        self._done: queue.Queue[int] = queue.Queue()
        self._empty_since: float | None = None

    def submit(self, ticket: int, trial_input: TrialInput) -> None:
        name, packed = f"netopt-{uuid.uuid4().hex}", cloudpickle.dumps(trial_input)
        future = self._client.submit(_run_once, packed, self._deadline, f"{name}-started", key=name)
        self._futures[ticket] = future
        future.add_done_callback(lambda _: self._done.put(ticket))

    def next_done(self) -> tuple[int, Outcome] | None:
        try:
            ticket = self._done.get(timeout=_WAIT_SECONDS)
        except queue.Empty:
            return self._give_one_up() if self._seconds_empty() > self._patience else None
        if ticket not in self._futures:  # it was given up
            return None
        try:
            return ticket, self._futures.pop(ticket).result()
        except Exception as error:  # whatever the cluster reports costs this run alone
            return ticket, f"{type(error).__name__}: {error}"

    def _seconds_empty(self) -> float:
        if self._client.status == "running" and self._client.nthreads():
            self._empty_since = None
            return 0.0
        if self._empty_since is None:
            self._empty_since = time.monotonic()
            logging.getLogger("netopt").warning(
                "The cluster at %s has no worker. Waiting %g s for one.",
                self._address,
                self._patience,
            )
        return time.monotonic() - self._empty_since

    def _give_one_up(self) -> tuple[int, Outcome]:
        ticket, _ = self._futures.popitem()
        return ticket, f"the cluster had no worker for {self._patience:g} s"

    def under_way(self) -> list[int]:
        return list(self._futures)

    def close(self) -> None:
        self._client.close()
