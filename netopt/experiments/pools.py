"""Where runs are carried out: in local processes, or on a Dask cluster."""

import queue
import uuid
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Protocol

import cloudpickle

from netopt.errors import InputError, missing_extra
from netopt.experiments.trial import Order, carry_out
from netopt.processes import start_worker
from netopt.result import Result

Outcome = Result | str

_DIED = "its worker process died"


class Pool(Protocol):
    def submit(self, ticket: int, order: Order) -> None: ...
    def next_done(self) -> tuple[int, Outcome]: ...
    def close(self) -> None: ...


def _wait_for(done: "queue.Queue[Any]") -> Any:
    while True:  # in short waits, since on Windows a long one does not notice Ctrl-C
        try:
            return done.get(timeout=0.2)
        except queue.Empty:
            continue


class LocalPool:
    """Each process has its own executor, so one that dies takes only its own run with it."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._idle: list[Any] = []
        self._busy: dict[int, Any] = {}
        self._waiting: list[tuple[int, Order]] = []
        self._done: queue.Queue[tuple[int, Future[Outcome]]] = queue.Queue()

    def submit(self, ticket: int, order: Order) -> None:
        self._waiting.append((ticket, order))

    def _start(self, ticket: int, order: Order) -> None:
        worker = self._busy[ticket] = self._idle.pop() if self._idle else start_worker()
        worker.submit(carry_out, order).add_done_callback(lambda f: self._done.put((ticket, f)))

    def next_done(self) -> tuple[int, Outcome]:
        while self._waiting and len(self._busy) < self._jobs:
            self._start(*self._waiting.pop(0))
        ticket, future = _wait_for(self._done)
        worker, error = self._busy.pop(ticket), future.exception()
        if error is None:
            self._idle.append(worker)
            return ticket, future.result()
        worker.shutdown(kill_workers=True)
        return ticket, _DIED if isinstance(error, BrokenExecutor) else repr(error)

    def close(self) -> None:
        for worker in (*self._idle, *self._busy.values()):
            worker.shutdown(kill_workers=True)


def _carry_out_once(packed: bytes, name: str) -> Outcome:
    """Dask hands a dead worker's task to another, which it might kill too; so it runs once."""
    from distributed import Event

    started = Event(name)
    if started.is_set():
        return _DIED
    started.set()
    return carry_out(cloudpickle.loads(packed))


class DaskPool:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise missing_extra("A scheduler", "distributed", "dask") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
        self._futures: dict[int, Any] = {}
        self._done: queue.Queue[int] = queue.Queue()

    def submit(self, ticket: int, order: Order) -> None:
        name = f"netopt-{uuid.uuid4().hex}"
        future = self._client.submit(
            _carry_out_once, cloudpickle.dumps(order), f"{name}-started", key=name
        )
        self._futures[ticket] = future
        future.add_done_callback(lambda _: self._done.put(ticket))

    def next_done(self) -> tuple[int, Outcome]:
        ticket = _wait_for(self._done)
        try:
            return ticket, self._futures.pop(ticket).result()
        except Exception as error:  # whatever the cluster reports costs this run alone
            return ticket, f"{type(error).__name__}: {error}"

    def close(self) -> None:
        self._client.close()
